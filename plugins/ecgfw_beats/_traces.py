"""The leads that detectors and selectors look at, and simple operations on them."""

import math
import weakref
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

import ecgfw
from ecgfw import FloatArray
from ecgfw_beats._kernels import Kernel, filtered

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

TINY = 1e-12
_LOWEST_RATE_HZ = 170.0


def recorded_leads(recording: ecgfw.Recording) -> list[str]:
    """Name the leads that are not computed from others."""
    names = [name for name in recording.leads if name not in ecgfw.XYZ] or list(recording.leads)
    if recording.has("I", "II"):
        return [name for name in names if name not in ecgfw.DERIVED_LIMB_LEADS]
    return names


def global_leads(recording: ecgfw.Recording) -> FloatArray:
    """Return X, Y and Z, or failing those the recorded leads."""
    if recording.leads[-3:] == ecgfw.XYZ:  # Where the pipeline puts them; this spares a copy.
        return recording.samples[-3:]
    return recording.take(ecgfw.XYZ if recording.has("VM") else recorded_leads(recording))


def median(values: FloatArray, share: float = 0.5) -> FloatArray:
    """Return the median, or another quantile, along the last axis; quick on small arrays."""
    ordered = values.copy()
    ordered.sort()
    low, beyond = divmod(share * (values.shape[-1] - 1), 1)
    ranked = ordered.T  # Of a single row this gives a number, which is quicker than an array.
    value = ranked[int(low)]
    found: FloatArray = (value + beyond * (ranked[int(low) + 1] - value) if beyond else value).T
    return found


def within(values: FloatArray, lowest: float, highest: float) -> FloatArray:
    """Do as `np.clip` does, in half its time on small arrays."""
    return np.minimum(np.maximum(values, lowest), highest)


@lru_cache(maxsize=64)
def _shares(count: int) -> FloatArray:
    return np.full((count, 1), 1 / count)


def mean(waves: FloatArray) -> FloatArray:
    """Average along the last axis, and keep it; on short rows a product is the quickest way."""
    return waves @ _shares(waves.shape[-1])


def centred(waves: FloatArray) -> FloatArray:
    """Subtract the mean along the last axis."""
    return waves - mean(waves)


def power(waves: FloatArray) -> FloatArray:
    """Return the mean square along the last axis."""
    return np.asarray(np.vecdot(waves, waves) / waves.shape[-1])


def slopes(waves: FloatArray) -> FloatArray:
    """Return the central differences along the last axis, and 0 at its ends."""
    change = np.zeros(waves.shape)
    change[..., 1:-1] = waves[..., 2:] - waves[..., :-2]
    return change


def unit(rows: FloatArray) -> FloatArray:
    """Scale to length 1 along the last axis."""
    return np.asarray(rows / np.sqrt(np.vecdot(rows, rows) + TINY**2)[..., None])


@dataclass(frozen=True)
class Traces:
    """Leads × samples at 170–340 Hz, which is enough to find beats and to compare them."""

    samples: FloatArray
    step_ms: float
    start_ms: float

    @classmethod
    def of(cls, recording: ecgfw.Recording) -> "Traces":
        """Take the recorded leads, averaging or interpolating samples to reach the rate."""
        latest = _latest[0]
        if latest is None or latest[0]() is not recording:
            latest = _latest[0] = weakref.ref(recording), cls._made_from(recording)
        return latest[1]

    @classmethod
    def _made_from(cls, recording: ecgfw.Recording) -> Self:
        rows = recording.take(recorded_leads(recording))
        length, step_ms = len(rows[0]), 1000 / recording.fs_hz
        if recording.fs_hz < _LOWEST_RATE_HZ:
            factor = math.ceil(_LOWEST_RATE_HZ / recording.fs_hz)
            old = np.arange(length) * factor
            finer = np.array([np.interp(np.arange(old[-1] + 1), old, row) for row in rows])
            return cls(finer, step_ms / factor, recording.start_ms)
        factor = min(int(recording.fs_hz / _LOWEST_RATE_HZ), length)
        whole = rows[:, : length - length % factor]
        means = reduce(np.add, (whole[:, i::factor] for i in range(factor))) * (1 / factor)
        start_ms = recording.start_ms + step_ms * (factor - 1) / 2
        return cls(means, step_ms * factor, start_ms)

    def filtered(self, kernel: Kernel, scale_ms: float, every: int = 1) -> Self:
        """Apply a filter, and keep every `every`th sample."""
        samples = filtered(self.samples, kernel, scale_ms / self.step_ms, every)
        return type(self)(samples, every * self.step_ms, self.start_ms)

    def holding(self, samples: FloatArray) -> Self:
        """Return other samples on the same time axis."""
        return type(self)(samples, self.step_ms, self.start_ms)

    def count(self, duration_ms: float) -> int:
        """Return the number of samples in a duration, at least 1."""
        return max(1, round(duration_ms / self.step_ms))

    def span(self, first_ms: float, last_ms: float, every_ms: float = 0) -> Indices:
        """Return the sample offsets from one time to another."""
        first, last = round(first_ms / self.step_ms), round(last_ms / self.step_ms)
        return np.arange(first, last + 1, self.count(every_ms))

    def index(self, time_ms: FloatArray) -> Indices:
        """Return the samples nearest to some times."""
        return np.asarray(np.rint((time_ms - self.start_ms) / self.step_ms), dtype=np.intp)


# The detector and a selector ask for the traces of one recording in turn.
_latest: list[tuple[weakref.ref[ecgfw.Recording], Traces] | None] = [None]


def around(samples: FloatArray, at: Indices, offsets: Indices) -> FloatArray:
    """Return … × len(at) × len(offsets) samples, holding the end values outside."""
    return samples.take(at[:, None] + offsets, axis=-1, mode="clip")
