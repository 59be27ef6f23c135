"""The leads that detectors and selectors look at, and simple operations on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit.curves import Floats, Indices, filtered_in_blocks, linear_at
from ecgfw_kit.leads import recorded_leads

Kernel = Callable[[float], FloatArray]

TINY = 1e-12
_LOWEST_RATE_HZ = 170.0


def global_leads(recording: ecgfw.Recording) -> FloatArray:
    """Return X, Y and Z, or failing those the recorded leads."""
    if recording.leads[-3:] == ecgfw.XYZ:  # Where the pipeline puts them; this spares a copy.
        return recording.samples[-3:]
    return recording.take(ecgfw.XYZ if recording.has("VM") else recorded_leads(recording))


def median(values: Floats, share: float = 0.5) -> FloatArray:
    """Return the median, or another quantile, along the last axis."""
    # This runs dozens of times on small arrays. NumPy's own would add 11% to the time per ECG.
    ordered = values.copy()
    ordered.sort()
    low, beyond = divmod(share * (values.shape[-1] - 1), 1)
    ranked = ordered.T  # Of a single row this gives a number, which is quicker than an array.
    value = ranked[int(low)]
    found: FloatArray = (value + beyond * (ranked[int(low) + 1] - value) if beyond else value).T
    return found


def centred(waves: FloatArray) -> FloatArray:
    """Subtract the mean along the last axis."""
    return np.asarray(
        waves - (waves @ np.ones(waves.shape[-1], waves.dtype) / waves.shape[-1])[..., None]
    )


def power(waves: FloatArray) -> FloatArray:
    """Return the mean square along the last axis."""
    return np.asarray(np.vecdot(waves, waves) / waves.shape[-1])


def slopes(waves: FloatArray) -> FloatArray:
    """Return the central differences along the last axis, and 0 at its ends."""
    change = np.zeros(waves.shape)
    change[..., 1:-1] = waves[..., 2:] - waves[..., :-2]
    return change


@dataclass(frozen=True)
class Traces:
    """Leads × samples at 170–340 Hz in single precision: enough to find and compare beats."""

    samples: Floats
    step_ms: float
    start_ms: float

    @classmethod
    def of(cls, recording: ecgfw.Recording) -> Self:
        """Take the recorded leads, averaging or interpolating samples to reach the rate."""
        rows = np.array([*map(recording.lead, recorded_leads(recording))], np.float32)
        length, step_ms = len(rows[0]), 1000 / recording.fs_hz
        if recording.fs_hz < _LOWEST_RATE_HZ:
            factor = math.ceil(_LOWEST_RATE_HZ / recording.fs_hz)
            finer = linear_at(rows, np.arange((length - 1) * factor + 1) / factor)
            return cls(finer, step_ms / factor, recording.start_ms)
        factor = min(int(recording.fs_hz / _LOWEST_RATE_HZ), length)
        whole = rows[:, : length - length % factor]
        means = reduce(np.add, (whole[:, i::factor] for i in range(factor))) * (1 / factor)
        start_ms = recording.start_ms + step_ms * (factor - 1) / 2
        return cls(means, step_ms * factor, start_ms)

    def filtered(self, kernel: Kernel, scale_ms: float, every: int = 1) -> Self:
        """Apply a filter, and keep every `every`th sample."""
        samples = filtered_in_blocks(self.samples, kernel(scale_ms / self.step_ms), every)
        return type(self)(samples, every * self.step_ms, self.start_ms)

    def holding(self, samples: Floats) -> Self:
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
