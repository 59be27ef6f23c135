"""Arrays in MATLAB, NumPy and HDF5 files: one ECG, or a stack of many."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.archives import state_of
from ecgfw_kit.readers import Stream, StreamReader, fields
from ecgfw_kit.readers.leads import is_surface_lead, known_lead, mv_per, mv_per_count
from ecgfw_kit.tables import decode
from ecgfw_readers import _array_axes as axes
from ecgfw_readers._array_files import (
    HDF5_MAGIC,
    MATLAB_MAGIC,
    NPY_MAGIC,
    library_errors,
    variables,
)
from ecgfw_readers._lead_order import PROBED_SAMPLES, twelve_lead_order

_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf")
# The names under which people save what describes an array, without case and punctuation.
_RATE = re.compile(r"(?:fs|sfreq|srate|sampl(?:e|ing)(?:rate|freq(?:uency)?))(?:hz)?")
_UNIT = re.compile(r"(?:ecg|signal|amplitude)?units?")
_LEADS = re.compile(r"(?:lead|channel|chan|ch|sig|signal)(?:s|names?|labels?|order)|labels")
_SCALE = re.compile(r"(?:adc)?(?:gain|scale|scalefactor|scaling|resolution|lsb)")
_NAMED_UNIT = re.compile(r"(?:^|[._])([mu]v)$", re.IGNORECASE)
_LARGEST_FIELD = 512
_LISTED = 12


class Array(StreamReader):
    """MATLAB (.mat, also v7.3), NumPy (.npy, .npz) and HDF5 arrays, of one ECG or many."""

    name = "array"
    rank = 200

    class Options(ecgfw.Options):
        fs_hz: float | None = Field(
            default=None, gt=0, description="Sampling rate. It overrules the file's own."
        )
        unit: fields.VoltageUnit = Field(
            default=None,
            description="mV, uV, V, or a count's size (4.88uV). It overrules the file's own.",
        )
        leads: fields.LeadNames = Field(
            default=None, description="The leads in the array's order. It overrules the file's own."
        )
        variable: str | None = Field(
            default=None, description="The array to read, as data.ecg. With *, each that fits."
        )

    options: Options

    def claim(self, path: Path, head: bytes) -> Path | None:
        is_marked = head.startswith((NPY_MAGIC, HDF5_MAGIC, MATLAB_MAGIC))
        if not is_marked and path.suffix.lower() not in _SUFFIXES:
            return None
        try:
            with library_errors():
                found = _variables(path)
                signals = (each for each in found.values() if axes.may_be_signal(each))
                named = self.options.variable and _matching(found, self.options.variable)
                return path if named or any(map(axes.is_wave, signals)) else None
        except ecgfw.ReadError:  # It may have been an ECG.
            return path if is_marked or head[:2] in (b"", b"PK") else None

    def parts(self, path: Path) -> Sequence[str]:
        ecgs = self._ecgs(path)
        return list(ecgs) if len(ecgs) > 1 else ()

    def files(self, path: Path) -> Sequence[Path]:
        return (path if path.is_file() else path.parent,)

    def stream(self, path: Path) -> Stream:
        ecgs = self._ecgs(file := self.files(path)[0])
        if (file == path and len(ecgs) > 1) or (file != path and path.name not in ecgs):
            raise ecgfw.ReadError(
                f"the file holds {len(ecgs)} ECGs; name one, as {file.name}/{next(iter(ecgs))}"
            )
        stack, number = ecgs[path.name] if file != path else next(iter(ecgs.values()))

        def fetch(first: int, last: int) -> ecgfw.FloatArray:
            with library_errors():
                return stack.layout.take(number, first, last) * stack.mv_per_count

        return Stream(stack.leads, stack.fs_hz, stack.layout.length, fetch, notes=stack.notes)

    def _ecgs(self, path: Path) -> Mapping[str, "tuple[_Stack, int]"]:
        with library_errors():
            return _ecgs(path, state_of(path), self.options)


@dataclass(frozen=True)
class _Stack:
    """One or many ECGs, with all that is needed to read them."""

    layout: axes.Layout
    leads: Sequence[str]
    fs_hz: float
    mv_per_count: float
    notes: Sequence[str]


def _variables(path: Path) -> dict[str, Any]:
    return _opened(path, state_of(path))


@lru_cache(maxsize=1, typed=True)  # Each ECG of a stack asks for the same file in turn.
def _opened(path: Path, _state: object) -> dict[str, Any]:
    return variables(path)


@lru_cache(maxsize=1, typed=True)
def _ecgs(path: Path, _state: object, options: Array.Options) -> dict[str, tuple[_Stack, int]]:
    """Return each ECG's stack and its number in it, by the ECG's name."""
    found, ecgs = _variables(path), {}
    chosen, notes = _choose(found, options.variable)
    for name, array in chosen.items():
        stack = _described(found, name, array, options, notes)
        for number in range(count := stack.layout.count):
            own = [name] * (len(chosen) > 1) + [str(number)] * (count > 1 or len(chosen) == 1)
            ecgs[".".join(own)] = (stack, number)
    return ecgs


def _matching(found: Mapping[str, Any], pattern: str) -> list[str]:
    return [name for name in found if fnmatchcase(name, pattern.strip("/").replace("/", "."))]


def _choose(found: Mapping[str, Any], wanted: str | None) -> tuple[dict[str, Any], list[str]]:
    """Return the arrays to read, and a note if they were picked from among others."""
    signals = {name: each for name, each in found.items() if axes.may_be_signal(each)}
    chosen = _matching(signals, wanted) if wanted else list(signals)
    if not wanted and len(chosen) > 1:
        chosen = [name for name in chosen if axes.is_wave(signals[name])]
    last = {name: name.rpartition(".")[2] for name in chosen}
    leads = [name for name in chosen if known_lead(last[name]) and axes.is_vector(signals[name])]
    if len(leads) > 1 and len({name.rpartition(".")[0] for name in leads}) == 1:
        if len({math.prod(signals[name].shape) for name in leads}) > 1:
            raise ecgfw.ReadError("the arrays of the leads differ in length")
        return {leads[0]: axes.Leads({last[name]: signals[name] for name in leads})}, []
    if not wanted and len(chosen) > 1:
        chosen = [name for name in chosen if is_surface_lead(last[name])]
    if not chosen or (len(chosen) > 1 and not wanted):
        listed = ", ".join(f"{name} {each.shape}" for name, each in list(signals.items())[:_LISTED])
        raise ecgfw.ReadError(
            f"it is not clear which array is the ECG, of {listed[:500]}; name it with "
            "--set array.variable=NAME, and give any rate, unit and leads that the file does not "
            "state with array.fs_hz, array.unit and array.leads"
            if signals
            else "the file holds no array of numbers that is long enough for an ECG"
        )
    picked = not wanted and len(signals) > 1
    notes = [f"the array {chosen[0]} was read; see array.variable"] if picked else []
    return {name: signals[name] for name in chosen}, notes


def _stated(found: Mapping[str, Any], beside: str, field: re.Pattern[str]) -> list[str]:
    """Return the values of the nearest such field: on the array itself, beside it, or above it."""
    place = beside
    while True:
        for name, value in _fields_at(found, place):
            plain = re.sub(r"[\W_]", "", name.lower())
            if field.fullmatch(plain) and 0 < math.prod(value.shape) <= _LARGEST_FIELD:
                values = np.ravel(value[(slice(None),) * len(value.shape)]).tolist()
                return [(decode(v) if isinstance(v, bytes) else str(v)).strip() for v in values]
        if not place:
            return []
        place = place.rpartition(".")[0]


def _fields_at(found: Mapping[str, Any], place: str) -> list[tuple[str, Any]]:
    names = (name.rpartition(".") for name in found if name.startswith(place))
    return [(own, found[above + dot + own]) for above, dot, own in names if above == place]


def _described(
    found: Mapping[str, Any], name: str, array: Any, options: Array.Options, notes: Sequence[str]
) -> _Stack:
    """Take the rate, unit and leads from the options or the file, or ask for all that lack."""
    rates = set(_stated(found, name, _RATE))
    units = set(_stated(found, name, _UNIT) or _NAMED_UNIT.findall(name))
    own_hz = fields.optional(rates.pop()) if len(rates) == 1 else None
    # Beside a gain, the unit may be that of the values after some scaling that is not known.
    is_plain = len(units) == 1 and not _stated(found, name, _SCALE)
    own_mv = mv_per(units.pop()) if is_plain else None
    own_leads = getattr(array, "names", None) or _stated(found, name, _LEADS)
    own_leads = own_leads[0].split(",") if len(own_leads) == 1 else own_leads
    possible_counts = (1,) if axes.is_vector(array) else array.shape
    if len(own_leads) not in possible_counts or not any(map(is_surface_lead, own_leads)):
        own_leads = []
    leads = options.leads or own_leads
    layout = axes.Layout.of(array, len(leads))
    leads = leads or (["ECG"] if layout.leads == 1 and layout.count == 1 else [])
    fs_hz, mv = options.fs_hz or own_hz, mv_per_count(options.unit or "") or own_mv
    if not (fs_hz and mv and leads):
        raise _request(name, layout, bool(fs_hz), bool(mv), bool(leads))
    overruled = (
        ("fs_hz", own_hz and own_hz != fs_hz),
        ("unit", own_mv and own_mv != mv),
        ("leads", own_leads and list(map(known_lead, own_leads)) != list(map(known_lead, leads))),
    )
    notes = [*notes, *(f"array.{key} was used, not the file's own" for key, so in overruled if so)]
    return _Stack(layout, leads, fs_hz, mv, notes)


def _request(
    name: str, layout: axes.Layout, has_rate: bool, has_unit: bool, has_leads: bool
) -> ecgfw.ReadError:
    order, hint = None, f"{layout.leads} names in order" if layout.leads > 1 else "the lead's name"
    if layout.leads == len(ecgfw.STANDARD_LEADS) and not has_leads:
        order = twelve_lead_order(layout.take(0, 0, min(layout.length, PROBED_SAMPLES)))
        hint = "the limb leads fit this order" if order else hint
    wanted = {
        "sampling rate": "" if has_rate else "--set array.fs_hz=RATE",
        "unit": "" if has_unit else "--set array.unit=UNIT (mV, uV, or one count, as 4.88uV)",
        "leads": "" if has_leads else f"--set array.leads={','.join(order or ['NAMES'])} ({hint})",
    }
    return ecgfw.ReadError(
        f"the file does not state the {', '.join(key for key in wanted if wanted[key])} of "
        f"'{name}' ({layout}); give {' '.join(filter(None, wanted.values()))}"
    )
