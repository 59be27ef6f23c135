"""Tables as people save them: CSV, TSV, text and XLSX."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.readers import Stream, StreamReader, with_gaps
from ecgfw_kit.readers.fields import LeadNames, VoltageUnit, optional
from ecgfw_kit.readers.leads import (
    auxiliary_channels,
    is_other_unit,
    known_lead,
    lead_names,
    mv_per,
    mv_per_count,
    voltage,
)
from ecgfw_kit.readers.text import Opener, Rows, first_lines
from ecgfw_readers import _table_clues as clues
from ecgfw_readers import _table_sources as sources
from ecgfw_readers._lead_order import twelve_lead_order
from ecgfw_readers._table_layout import Column, Layout, find_layout
from ecgfw_readers._table_times import column_timing

_TITLE_RATE = re.compile(
    r"(?:sampl(?:e|ing)?[\s_]?(?:rate|freq\w*)|\bfs(?:_hz)?\b|abtastrate)[\s\"',;:=]*+(?:[\[(]hz[\])])?"
    r"[\s\"',;:=]*+(\d{3}[.,]\d+|\d+(?:[.,]\d{1,2})?)(?![.,]?\d)\s*(k(?=hz))?",
    re.IGNORECASE,
)
_TITLE_UNIT = re.compile(r"\bunits?\b[\s\"',;:=]*+([^\s\"',;]+)", re.IGNORECASE)
_TITLE_SCALED_UNIT = re.compile(r"\bunits?\b.{0,12}V *[x×*/] *\d", re.IGNORECASE)  # As in mV/10.
_TITLE_GAIN = re.compile(r"gain|resolution|sensitivity|scale|per ?bit|lsb", re.IGNORECASE)
# `ecgfw convert` heads its first column so, and writes mV.
_OWN_HEADER = re.compile(r"\btime_s\b")
_OWN_START = re.compile(r"time_s,.*\n\d+\.\d{6},")
_MOST_NAMELESS_LEADS = 3


class Table(StreamReader):
    """CSV, TSV, text and XLSX tables, also those of PhysioNet and EP Tracer."""

    name = "table"
    rank = 300

    class Options(ecgfw.Options):
        fs_hz: float | None = Field(
            default=None, gt=0, description="Sampling rate. It overrules the table's own."
        )
        unit: VoltageUnit = Field(
            default=None,
            description="mV, uV, V, or a count's size (4.88uV). It overrules the table's own.",
        )
        leads: LeadNames = Field(
            default=None, description="Names of the columns after the time, in place of any others."
        )

    options: Options

    def claim(self, path: Path, head: bytes) -> Path | None:
        return path if sources.looks_like_ecg(path, head) else None

    def stream(self, path: Path) -> Stream:
        opener = sources.open_table(path)
        lines = first_lines(opener)
        layout = find_layout(lines)
        if not layout.columns:
            raise ecgfw.ReadError("the file holds no rows of numbers")
        rows = _rows(opener, layout)
        time, channels = _sort_columns(layout, rows.opening)
        places = [layout.columns.index(column) for column in channels]
        opening, notes = rows.opening[:, places].T, list[str]()
        if clues.has_thousands_marks(opening):
            raise ecgfw.ReadError("the numbers have thousands separators; save them without")
        labels = self._labels(channels, opening, notes)
        fs_hz, gaps = self._timing(layout, rows, time, notes)
        top = "\n".join(lines[: layout.skip + 1])
        factors = self._factors(top, channels, labels, opening, fs_hz, notes)
        labels = [
            label if factor else f"{label} [{column.unit}]"
            for label, column, factor in zip(labels, channels, factors, strict=True)
        ]
        gains = np.array([[factor or 1.0] for factor in factors])
        stream = Stream(
            labels, fs_hz, rows.length, lambda a, b: rows.take(a, b)[places] * gains, notes=notes
        )
        return with_gaps(stream, gaps)

    def _labels(
        self, channels: list[Column], opening: ecgfw.FloatArray, notes: list[str]
    ) -> Sequence[str]:
        given, own = self.options.leads, [c.name or f"column {c.index + 1}" for c in channels]
        leads = [i for i, column in enumerate(channels) if column.role == "lead"]
        if given and len(given) in (len(channels), len(leads)):
            places = leads if len(given) == len(leads) else range(len(channels))
            renamed = [dict(zip(places, given, strict=True)).get(i, n) for i, n in enumerate(own)]
            if leads and list(map(known_lead, renamed)) != list(map(known_lead, own)):
                notes.append("table.leads was used, not the table's own names")
            return renamed
        if leads:
            notes += [f"table.leads does not fit {len(leads)} leads, and was ignored"] * bool(given)
            return own
        if not given:
            if clues.has_split_decimals(opening):
                raise ecgfw.ReadError(
                    "the second column seems to hold the decimals of the first; use the original "
                    "export, or name two leads with --set table.leads=I,II"
                )
            if len(channels) <= _MOST_NAMELESS_LEADS:
                notes.append("no column is named as a lead, so each was taken for one")
                return [column.name for column in channels]
            if len(channels) == 12 and (order := twelve_lead_order(opening)):
                notes.append(
                    f"the 12 unnamed columns were read as {', '.join(order)}, "
                    "which the limb leads confirm; see table.leads"
                )
                return order
            if len(channels) == 8:
                notes.append("the 8 unnamed columns were read as I, II, V1–V6; see table.leads")
                return ecgfw.INDEPENDENT_LEADS
        raise ecgfw.ReadError(
            f"the {len(channels)} columns name no leads and follow no known order; "
            f"give their {len(channels)} names with --set table.leads=I,II,..."
        )

    def _timing(
        self, layout: Layout, rows: Rows, time: Column | None, notes: list[str]
    ) -> tuple[float, dict[int, int]]:
        """Return the rate and the gaps. Times, where they can be used, decide what is a gap."""
        given, own, gaps = self.options.fs_hz, None, rows.gaps
        cause, guesses = "the table has no time column", list[str]()
        stated = _TITLE_RATE.findall(layout.title)
        rates = {(optional(number) or 0) * (1000 if kilo else 1) for number, kilo in stated}
        if len(rates) > 1:
            cause = "the title states several rates"
        elif rates:
            own = rates.pop()
            guesses = [f"the rate of {own:g} Hz was taken from the title; see table.fs_hz"]
        if time is not None:
            try:
                timed, gaps, doubts = column_timing(time, layout.columns.index(time), rows)
                own, guesses = (timed, doubts) if timed else (own, guesses)
                cause = "the first column only counts rows, or rises by 1 in no stated unit"
            except ecgfw.ReadError as error:
                cause = str(error)
                if own or given:
                    notes.append(f"{cause}, and was ignored")
        if own and given and not np.isclose(own, given, rtol=1e-3):
            notes.append(f"table.fs_hz was used, not the table's own rate of {own:g} Hz")
        notes += [] if given else guesses
        if fs_hz := given or own:
            return fs_hz, gaps
        unit = "" if self.options.unit else ", and any unstated unit with --set table.unit=uV"
        raise ecgfw.ReadError(f"{cause}; give the sampling rate with --set table.fs_hz=RATE{unit}")

    def _factors(
        self,
        title: str,
        channels: list[Column],
        labels: Sequence[str],
        opening: ecgfw.FloatArray,
        fs_hz: float,
        notes: list[str],
    ) -> list[float | None]:
        """Return each channel's factor to mV, or `None` for one that is no voltage."""
        others = auxiliary_channels(names := lead_names(labels))
        is_lead = np.array(
            [
                name not in others and not is_other_unit(column.unit)
                for name, column in zip(names, channels, strict=True)
            ]
        )
        units = np.array([column.unit for column in channels])
        own = [mv_per_count(unit) for unit in units]
        shared = _title_factor(title)
        stated = {factor or shared for factor, lead in zip(own, is_lead, strict=True) if lead}
        if given := mv_per_count(self.options.unit or ""):
            if stated - {None, given}:
                notes.append("table.unit was used, not the table's own unit")
            own, shared = [None if lead else f for f, lead in zip(own, is_lead, strict=True)], given
        elif None in stated:
            shared = _guessed_factor(opening[is_lead], fs_hz, any(units[is_lead]), title, notes)
        elif sizes := sorted({u for u in units[is_lead] if u and not mv_per(u)}):
            notes.append(f"'{sizes[0]}' in the header was taken for one count; see table.unit")
        return [
            factor or (None if unit and not lead else shared or 1.0)
            for factor, unit, lead in zip(own, units, is_lead, strict=True)
        ]


def _rows(opener: Opener, layout: Layout) -> Rows:
    """Beside named leads, a fault in another column costs only that column's sample."""
    others = layout.having("other", "unnamed", "counter") if layout.having("lead") else []
    return Rows(
        opener,
        layout.dialect,
        skip=layout.skip,
        width=layout.width,
        columns=[column.index for column in layout.columns],
        optional=[column.index for column in others],
        spare=layout.spare,
    )


def _title_factor(title: str) -> float | None:
    """Return the mV in the title's unit, if it names just one voltage and no scale beside it."""
    factors = set(map(mv_per, _TITLE_UNIT.findall(title))) - {None}
    is_scaled = _TITLE_GAIN.search(title) or _TITLE_SCALED_UNIT.search(title)
    return factors.pop() if len(factors) == 1 and not is_scaled else None


def _guessed_factor(
    leads: ecgfw.FloatArray, fs_hz: float, partly_stated: bool, title: str, notes: list[str]
) -> float:
    may_guess = not (partly_stated or _TITLE_SCALED_UNIT.search(title))
    if may_guess and _OWN_HEADER.search(title) and clues.may_be_mv(leads, fs_hz):
        if not _OWN_START.match(title):
            notes.append("no unit is stated, and mV was assumed, as in ecgfw's CSV; see table.unit")
        return 1.0
    if may_guess and (unit := clues.only_unit(leads, fs_hz)):
        notes.append(f"no unit is stated, and only {unit} fits the amplitudes; see table.unit")
        return voltage(unit)
    raise ecgfw.ReadError(
        f"the unit of {'some leads' if partly_stated else 'the amplitudes'} is not known; give it "
        "with --set table.unit=uV, or mV, or the size of one count, as 4.88uV"
    )


def _sort_columns(layout: Layout, opening: ecgfw.FloatArray) -> tuple[Column | None, list[Column]]:
    """Return the time column and the channels. What only counts rows or never varies is neither."""
    times = layout.having("time", "clock")
    channels = []
    for column, values in zip(layout.columns, opening.T, strict=True):
        if column.role in ("unnamed", "other"):
            steps = np.diff(values)
            if column.index < 2 and len(steps) and steps.min() >= 0 and np.median(steps) > 0:
                times += [column] if column.role == "unnamed" and (steps != 1).any() else []
                continue
            if layout.having("lead") and not np.nan_to_num(steps).any():
                continue
        if column.role in ("lead", "unnamed", "other"):
            channels.append(column)
    if not channels:
        raise ecgfw.ReadError("no column holds a signal")
    return next(iter([*times, *layout.having("counter")]), None), channels
