"""The public data sets: recordings with the marks that their makers set."""

import csv
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

import ecgfw

_RDB_MV_PER_STEP = 0.00488
_RDB_HZ = 500.0
_RDB_CENTRE = 192
_RDB_WAVES = {1: "p", 2: "qrs", 3: "t"}
_LEAST_OVERLAP = 8
_LONGEST_BRIDGE = 120
_WAVE_SYMBOLS = {"p": "p", "t": "t", "u": "u"}
_EARLIEST_P_MS, _LATEST_T_MS = 450.0, 700.0


@dataclass(frozen=True)
class LabelledBeat:
    """One beat's QRS time and marks, in ms from the start of the recording."""

    time_ms: float
    marks: Mapping[str, float]


@dataclass(frozen=True)
class Labelled:
    """A recording and its beats' marks: one list for each lead marked, or one for all leads."""

    record: str
    recording: ecgfw.Recording
    views: Mapping[str, list[LabelledBeat]]
    joined: bool = False
    """Whether it was pieced together from beat windows, so that it has unmarked part beats."""


def reference_table(path: Path) -> dict[str, dict[str, str]]:
    """Read a data set's table of reference values, by record."""
    with path.open(encoding="utf-8", newline="") as stream:
        return {row["record"]: row for row in csv.DictReader(stream)}


def _beats(waves: list[tuple[str, dict[str, float]]]) -> list[LabelledBeat]:
    """Give each QRS the P wave just before it and the T wave just after it."""
    beats = []
    for i, (kind, qrs) in enumerate(waves):
        if kind == "qrs":
            marks = {f"qrs_{part}": at for part, at in qrs.items()}
            for j, wanted, reach_ms in ((i - 1, "p", _EARLIEST_P_MS), (i + 1, "t", _LATEST_T_MS)):
                if 0 <= j < len(waves) and waves[j][0] == wanted:
                    wave = waves[j][1]
                    if abs(wave["peak"] - qrs["peak"]) < reach_ms:
                        marks |= {f"{wanted}_{part}": at for part, at in wave.items()}
            beats.append(LabelledBeat(qrs["peak"], marks))
    return beats


def annotated_beats(record: Path, extension: str, fs_hz: float) -> list[LabelledBeat]:
    """Read WFDB annotations in which brackets enclose each wave's peak."""
    notes = wfdb.rdann(str(record), extension)
    symbols, times_ms = ["", *notes.symbol, ""], np.r_[0, notes.sample, 0] * 1000 / fs_hz
    waves = []
    for i, symbol in enumerate(symbols):
        if symbol not in ("", "(", ")"):
            wave = {"peak": times_ms[i]}
            if symbols[i - 1] == "(":
                wave["onset"] = times_ms[i - 1]
            if symbols[i + 1] == ")":
                wave["offset"] = times_ms[i + 1]
            waves.append((_WAVE_SYMBOLS.get(symbol, "qrs"), wave))
    return _beats(waves)


def ludb_record(data: Path, record: str) -> Labelled:
    """Read one record of `ludb`, with the cardiologists' marks in each lead."""
    path = data / "ludb" / record
    recording = ecgfw.read(path.with_suffix(".hea"))
    views = {
        lead: annotated_beats(path, lead.lower(), recording.fs_hz) for lead in ecgfw.STANDARD_LEADS
    }
    return Labelled(record, recording, views)


def ludb(data: Path) -> Iterator[Labelled]:
    """Yield the records of `ludb`."""
    for record in reference_table(data / "ludb" / "reference.csv"):
        yield ludb_record(data, record)


def qtdb(data: Path) -> Iterator[Labelled]:
    """Yield the two-lead records of `qtdb`."""
    for header in sorted((data / "qtdb").glob("*.hea")):
        recording = ecgfw.read(header)
        beats = annotated_beats(header.with_suffix(""), "q1c", recording.fs_hz)
        yield Labelled(header.stem, recording, {"all": beats})


def rdb(data: Path) -> Iterator[Labelled]:
    """Yield the records of `rdb`: whole where `rdb_whole` has them, else joined from windows."""
    whole = _whole_spans(data / "rdb_whole" / "waves.csv")
    for record, waves in whole.items():
        recording = ecgfw.read(data / "rdb_whole" / f"{record}.hea")
        yield Labelled(record, recording, {"all": _beats(waves)})
    for path in sorted((data / "rdb").glob("*.npz")):
        with np.load(path) as stored:
            steps, masks, records = stored["steps"], stored["mask"], stored["record"]
        for record in (name for name in dict.fromkeys(records) if name not in whole):
            own = records == record
            rng = np.random.default_rng(zlib.crc32(record.encode()))
            strip, starts = _join(steps[own].cumsum(axis=2), rng)
            recording = ecgfw.Recording(
                samples=strip * _RDB_MV_PER_STEP, leads=ecgfw.INDEPENDENT_LEADS, fs_hz=_RDB_HZ
            )
            beats = [_masked_beat(*pair) for pair in zip(masks[own], starts, strict=True)]
            yield Labelled(str(record), recording, {"all": beats}, joined=True)


def _whole_spans(path: Path) -> dict[str, list[tuple[str, dict[str, float]]]]:
    """Read the waves of each record of `rdb_whole`, in order of time."""
    waves: dict[str, list[tuple[str, dict[str, float]]]] = {}
    with path.open(encoding="utf-8", newline="") as stream:
        for row in sorted(csv.DictReader(stream), key=lambda row: float(row["onset_ms"])):
            onset, offset = float(row["onset_ms"]), float(row["offset_ms"])
            span = {"onset": onset, "peak": (onset + offset) / 2, "offset": offset}
            waves.setdefault(row["record"], []).append((row["wave"].lower(), span))
    return dict(sorted(waves.items()))


def _join(
    windows: NDArray[np.int64], rng: np.random.Generator
) -> tuple[ecgfw.FloatArray, list[int]]:
    """Overlap successive windows where they share samples, and else bridge the unknown gap."""
    strip, starts, width = windows[0].astype(float), [0], windows.shape[2]
    for before, window in pairwise(windows):
        candidates = np.flatnonzero((before == window[:, :1]).all(axis=0)[:-_LEAST_OVERLAP])
        shift = next((s for s in candidates if (before[:, s:] == window[:, : -s or None]).all()), 0)
        if shift:
            strip = np.hstack([strip, window[:, width - shift :]])
        else:
            bridge = np.linspace(strip[:, -1], window[:, 0], rng.integers(2, _LONGEST_BRIDGE))
            strip = np.hstack([strip, bridge.T, window])
        starts.append(strip.shape[1] - width)
    return strip, starts


def _masked_beat(mask: NDArray[np.integer], start: int) -> LabelledBeat:
    """Read the central beat of a mask. A wave that the window cuts lacks that mark."""
    edges = np.r_[0, np.flatnonzero(np.diff(mask)) + 1, len(mask)]
    waves = []
    for first, end in pairwise(edges):
        if mask[first]:
            wave = {"peak": (first + end - 1) / 2}
            wave |= {"onset": first} if first else {}
            wave |= {"offset": end - 1} if end < len(mask) else {}
            in_ms = {part: (start + at) * 1000 / _RDB_HZ for part, at in wave.items()}
            waves.append((_RDB_WAVES[mask[first]], in_ms))
    centre_ms = (start + _RDB_CENTRE) * 1000 / _RDB_HZ
    return min(_beats(waves), key=lambda beat: abs(beat.time_ms - centre_ms))


def noise(data: Path) -> ecgfw.FloatArray:
    """Return the channels of `nstdb` at unit RMS: muscle, electrode motion, wander; two each."""
    rows = np.vstack([ecgfw.read(data / "nstdb" / f"{n}.hea").samples for n in ("ma", "em", "bw")])
    return np.asarray((rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True))
