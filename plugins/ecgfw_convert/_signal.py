"""A recording of any length as the writers need it: in blocks, and as 16-bit counts."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import ecgfw

MISSING = -32768
LARGEST_COUNT = 32767
_BLOCK_SAMPLES = 2**17
_GAINS = tuple(float(f"{digit}e{power}") for power in range(-2, 4) for digit in (1, 2, 5))
_OWN_UNIT = re.compile(r"(.*) \[(.+)\]")


class Signal:
    """Every channel of an opened recording."""

    def __init__(self, source: ecgfw.Source) -> None:
        self._source = source
        start = source.window(0, 1000)
        self.leads, self.fs_hz, self.notes = start.leads, start.fs_hz, start.notes
        self.length = round(source.duration_ms * self.fs_hz / 1000)

    def blocks(self, multiple_of: int = 1) -> Iterator[ecgfw.FloatArray]:
        """Yield channels × samples, stretch after stretch."""
        size, step_ms = max(_BLOCK_SAMPLES // multiple_of, 1) * multiple_of, 1000 / self.fs_hz
        for first in range(0, self.length, size):
            yield self._source.window(
                (first - 0.5) * step_ms, (first + size - 0.5) * step_ms
            ).samples

    def counts(self, multiple_of: int = 1) -> Iterator[NDArray[np.int16]]:
        """Yield the blocks times `gains`, with `MISSING` for a missing sample."""
        gains = np.array(self.gains)[:, None]
        for block in self.blocks(multiple_of):
            yield np.where(np.isfinite(block), np.rint(block * gains), MISSING).astype("<i2")

    @cached_property
    def gains(self) -> list[float]:
        """For each channel, the most counts per unit with which nothing is clipped."""
        peaks = [np.where(np.isfinite(b), np.abs(b), 0).max(axis=1) for b in self.blocks()]
        gains = []
        for lead, peak in zip(self.leads, np.max(peaks, axis=0), strict=True):
            if not (fitting := [gain for gain in _GAINS if peak * gain <= LARGEST_COUNT]):
                raise ecgfw.UsageError(f"{lead} reaches {peak:g}, too much for 16 bits; write CSV.")
            gains.append(fitting[-1])
        return gains

    @property
    def channels(self) -> list[tuple[str, str]]:
        """Each channel's name and unit, in printable ASCII."""
        plain = [re.sub("[^ -~]", "_", lead.replace("µ", "u")) for lead in self.leads]
        found = [_OWN_UNIT.fullmatch(lead) for lead in plain]
        return [(f[1], f[2]) if f else (lead, "mV") for lead, f in zip(plain, found, strict=True)]
