"""EDF, written block by block so that a Holter recording is never held whole."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import ecgfw
from ecgfw_convert._signal import LARGEST_COUNT, MISSING, Signal

_LONGEST_RECORD_S = 10
_RATE_ERRORS = (1e-12, 1e-6)


def write(signal: Signal, path: Path) -> None:
    """Write the file. EDF has no missing value, so the lowest count stands for one."""
    per_record = _samples_per_record(signal.length, signal.fs_hz)
    with ecgfw.atomic_path(path) as temporary, temporary.open("wb") as stream:
        stream.write(_header(signal, per_record))
        for counts in signal.counts(per_record):
            padding = ((0, 0), (0, -counts.shape[1] % per_record))
            records = np.pad(counts, padding, constant_values=MISSING)
            stream.write(records.reshape(len(counts), -1, per_record).swapaxes(0, 1).tobytes())


def _samples_per_record(length: int, fs_hz: float) -> int:
    """Choose a record whose duration eight characters can state, and that needs no padding."""

    def states_rate(size: int, error: float) -> bool:
        return math.isclose(float(_duration(size, fs_hz)), size / fs_hz, rel_tol=error)

    sizes = range(1, round(_LONGEST_RECORD_S * fs_hz) + 1)
    fitting = sorted((size for size in sizes if length % size == 0), key=lambda n: abs(n - fs_hz))
    return next(
        size
        for choices in (fitting, sizes)
        for error in _RATE_ERRORS
        for size in choices
        if states_rate(size, error)
    )


def _duration(size: int, fs_hz: float) -> str:
    return f"{size / fs_hz:.6f}".rstrip("0").rstrip(".")


def _header(signal: Signal, per_record: int) -> bytes:
    count, (names, units) = len(signal.leads), zip(*signal.channels, strict=True)
    fields: list[tuple[int, Sequence[object]]] = [
        (8, ["0"]),
        (80, ["X X X X"]),
        (80, ["Startdate X X X ecgfw"]),
        (8, ["01.01.85", "00.00.00", 256 * (count + 1)]),
        (44, [""]),
        (8, [-(-signal.length // per_record), _duration(per_record, signal.fs_hz)]),
        (4, [count]),
        (16, names),
        (80, [""] * count),
        (8, units),
        (8, [f"{end / gain:.7g}" for end in (MISSING, LARGEST_COUNT) for gain in signal.gains]),
        (8, [MISSING] * count + [LARGEST_COUNT] * count),
        (80, [""] * count),
        (8, [per_record] * count),
        (32, [""] * count),
    ]
    text = "".join(f"{value!s:{width}.{width}}" for width, values in fields for value in values)
    return text.encode("ascii")
