"""CSV: `time_s`, then a column per channel."""

import csv
from pathlib import Path

import numpy as np

import ecgfw
from ecgfw_convert._signal import Signal


def write(signal: Signal, path: Path) -> None:
    """Write times to the microsecond and values to seven digits. A missing sample stays empty."""
    line, done = ",".join(["%.6f", *["%.7g"] * len(signal.leads)]) + "\r\n", 0
    with (
        ecgfw.atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        csv.writer(stream).writerow(map(ecgfw.format_cell, ("time_s", *signal.leads)))
        for block in signal.blocks():
            time_s = (done + np.arange(block.shape[1])) / signal.fs_hz
            done += block.shape[1]
            # Rounding first keeps the arithmetic of derived leads from leaving 1e-17 for zero.
            for row in np.vstack([time_s, block.round(9) + 0.0]).T:
                stream.write((line % tuple(row.tolist())).replace("nan", ""))
