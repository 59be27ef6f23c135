"""From the table of beats to the rows of the output tables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_run import shared
from ecgfw_track import _clock, _families, _summary, _table
from ecgfw_track._findings import Findings, Gathered, of_series
from ecgfw_track._preset import Preset
from ecgfw_track._reading import Chunk
from ecgfw_track._rhythm import kinds_of
from ecgfw_track._values import Row


class Results:
    """What `Tracked` and `Intervals` share: the table of beats, and the rows made from it.

    Attributes:
        own_columns: The names of the first of `columns`, which no measure fills.
        clock: Tells the time of day.
        span_ms: The start and the end of what was analysed.
    """

    _source: ecgfw.Source | None = None

    def __init__(self, preset: Preset, span: Chunk, clock: _clock.Clock, edits: ecgfw.Edits):
        self._preset, self.span_ms, self.clock, self.edits = preset, span, clock, edits
        self.options = preset.options
        self.summary_columns, self.window_columns = preset.summary_columns, preset.window_columns
        self._of_beats: Findings | None = None

    def _take(self, series: ecgfw.Series, gathered: Gathered) -> None:
        """Keep the finished table, and what was gathered by each series measure that is to run."""
        self.series, self.beats, self._gathered = series, series.beats, gathered
        self._measures = [each for each in self._preset.series if each.name in gathered]
        self.own_columns = [each.name for each in (*_table.COLUMNS, *self._preset.mark_columns)]
        self.table = {name: series[name] for name in self.own_columns if name in series.columns}
        self.flags = {name: series.flags[name] for name in _table.FLAGS if name in series.flags}
        self.kinds: tuple[str, ...] = tuple(kinds_of(series.flags, len(series)).tolist())

    @property
    def columns(self) -> tuple[ecgfw.Column, ...]:
        """The columns of `rows`."""
        return self._preset.beat_columns

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should be told."""
        return ()

    def clock_time(self, time_ms: float) -> str | None:
        """Return a time in the file as ISO 8601 text, or `None` if the file has no start time."""
        return self.clock.at(time_ms)

    def _features(self, which: slice) -> tuple[list[Row], Findings]:
        """Run the measures on some beats. Without a signal, all their cells are empty."""
        empty: Row = [None] * len(self._preset.measure_columns)
        return [empty] * len(self.beats.labels[which]), Findings()

    def _concerns(self) -> list[ecgfw.Flag]:
        return list(_summary.rhythm_concerns(self.series))

    def rows(self) -> Iterator[dict[str, ecgfw.Value]]:
        """Yield each beat's row of `<stem>.beats.tsv`."""
        names, found = [column.name for column in self.columns], Findings()
        for chunk in self.span_ms.cut(1000 * self.options.chunk_s):
            part = chunk.owned(self.beats.time_ms)
            features, more = self._features(part)
            found.extend(more)
            cells = _table.cells(self.series.part(part), self.own_columns, self.clock)
            for row, measured in zip(cells, features, strict=True):
                yield dict(zip(names, (*row, *measured), strict=True))
        self._of_beats = found

    def _all_beats(self) -> Findings:
        """Return what the measures found in all the beats, running them unless `rows` has."""
        if self._of_beats is None:
            for _ in self.rows():
                pass
        return self._of_beats or Findings()

    def _call(
        self, measures: Iterable[ecgfw.SeriesMeasure], which: slice
    ) -> tuple[Preset, ecgfw.Series, Gathered]:
        """Return what `of_series` needs to run some series measures on some successive beats."""
        series, gathered = self.series, {}
        for each in measures:
            gathered[each.name] = {k: rows[which] for k, rows in self._gathered[each.name].items()}
            if not set(each.needs) <= series.columns.keys():
                series = series.replace(columns={**series.columns, **self._needed})
        return self._preset, series.part(which), gathered

    @cached_property
    def _needed(self) -> dict[str, Floats]:
        return {name: np.array(cells, float) for name, cells in self._all_beats().cells.items()}

    @cached_property
    def _quick(self) -> Findings:
        """What the series measures find that need only the table of beats."""
        known = self.series.columns.keys()
        quick = (each for each in self._measures if set(each.needs) <= known)
        return of_series(*self._call(quick, slice(None)))

    @cached_property
    def _slow(self) -> Findings:
        """What the other series measures find, for which the measures must run on every beat."""
        known, beats = self.series.columns.keys(), self._all_beats()
        slow = (each for each in self._measures if not set(each.needs) <= known)
        found = of_series(*self._call(slow, slice(None)))
        # The first of each message stands for all that differ only in their details.
        found.flags += {flag.message.partition("(")[0]: flag for flag in beats.flags[::-1]}.values()
        found.notes += _summary.common(beats.notes, int(self.beats.used.sum()), share=0.5)
        return found

    @property
    def series_tables(self) -> dict[str, dict[str, Floats]]:
        """The series measures' own tables, by the measure's name and then by column."""
        found = self._quick.tables | self._slow.tables
        tables = {
            each.name: filled(each.table_columns, found.get(each.name, {}))
            for each in self._preset.series
            if each.table_columns
        }
        for table in tables.values():
            times_ms = table.get("time_ms", table.get("start_ms"))
            if self.clock.start and times_ms is not None:
                table.setdefault("clock_time", np.array([*map(self.clock.at, times_ms)]))
        return tables

    def windows(self) -> Iterator[dict[str, ecgfw.Value]]:
        """Yield each window's row of `<stem>.windows.tsv`."""
        return map(dict, self._window_rows)

    @cached_property
    def _window_rows(self) -> list[dict[str, ecgfw.Value]]:
        rows = self._windows([*self.span_ms.cut(1000 * self.options.window_s)])
        _ = self._quick  # Any helpers are busy with the windows meanwhile.
        return list(rows)

    def _windows(self, spans: list[Chunk]) -> Iterator[dict[str, ecgfw.Value]]:
        windowed = [each for each in self._measures if each.windowed]
        calls = (self._call(windowed, window.owned(self.beats.time_ms)) for window in spans)
        return map(self._window_row, spans, shared(of_series, calls))

    def _window_row(self, window: Chunk, found: Findings) -> dict[str, ecgfw.Value]:
        own = window.owned(self.beats.time_ms)
        return {
            **dict.fromkeys(column.name for column in self.window_columns),
            "window_start_s": window.start_ms / 1000,
            "window_end_s": min(window.stop_ms, self.span_ms.stop_ms) / 1000,
            "clock_time": self.clock.at(window.start_ms),
            "message": "; ".join([*(flag.message for flag in found.flags), *found.notes]),
            "beats_found": own.stop - own.start,
            "beats_used": self.beats.labels[own].count(self.beats.averaged),
            **found.cells,
        }

    def report(self, title: str = "") -> str:
        """Return the report: one HTML page that needs no other file."""
        from ecgfw_track import _report

        hours = self._windows(self.clock.hours(self.span_ms))
        return _report.page(self, title, hours, self.families(), self._source)

    def families(self) -> list[_families.Family]:
        """Return the families of QRS shapes, each with the signal of a few of its beats."""
        return _families.shown(self.series, self._source) if self._source else []

    @property
    def summary(self) -> dict[str, ecgfw.Value]:
        """The row of `summary.csv`. For it, the measures run on every beat, unless `rows` has."""
        return self._row(self._quick, self._slow)

    @property
    def quick_summary(self) -> dict[str, ecgfw.Value]:
        """The same row, but for all that comes from running the measures on every beat."""
        return self._row(self._quick)

    def _row(self, *parts: Findings) -> dict[str, ecgfw.Value]:
        beats, span = self.beats, self.span_ms
        flags = [*self._concerns(), *(flag for part in parts for flag in part.flags)]
        if self.edits.verdict == "rejected":
            flags.append(ecgfw.Flag(name="rejected", message="rejected in review"))
        notes = [*self.notes, *_summary.losses(beats), *(n for part in parts for n in part.notes)]
        notes += [f"measure {name} is not for single beats" for name in self._preset.unsuited]
        return {
            **dict.fromkeys(c.name for c in self.summary_columns if c.name not in ("file", "stem")),
            "status": "flagged" if flags else "ok",
            "message": "; ".join(dict.fromkeys([*(flag.message for flag in flags), *notes])),
            "flags": ";".join(dict.fromkeys(flag.name for flag in flags)),
            "beats_found": len(beats),
            "beats_used": int(beats.used.sum()),
            "beats_ectopic": int(beats.labelled("non_dominant").sum()),
            "beats_flagged": int(np.any(list(self.flags.values()), axis=0).sum()),
            "duration_s": (span.stop_ms - span.start_ms) / 1000,
            **{name: cell for part in parts for name, cell in part.cells.items()},
            "clock_time": self.clock.at(span.start_ms),
            "edited": self.edits.changes_values,
            "review": self.edits.verdict,
        }


def filled(columns: Iterable[ecgfw.Column], table: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return a table with all the declared columns first, and then those for single leads."""
    length = max(map(len, table.values()), default=0)
    names = (each.name for each in columns if "<lead>" not in each.name)
    return {**{name: np.full(length, np.nan) for name in names}, **table}
