"""Finds every deflection that could be a QRS complex, and describes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, starmap

import numpy as np

from ecgfw import FloatArray
from ecgfw_beats._kernels import boxcar, ricker
from ecgfw_beats._traces import TINY, Traces, centred, median
from ecgfw_kit.curves import Indices, Mask, filtered, filtered_around, gaussian, vertex

_QRS_SCALE_MS = 14.0
_ENVELOPE_MS = 70.0
_APART_MS = 110.0
_FRAME_MS = 40.0
_NOISE_MS = 1600.0
_NOISE_EVERY_MS = 250.0
_QUIET_SHARE = 0.08
_FEWEST_TO_OUTVOTE, _LARGEST_LEAD = 3, 2.0
_SMALLEST_MV = 0.008
_EDGE_MS = 50.0
_SHAPE_MS, _SHAPE_SCALE_MS, _SHAPE_EVERY_MS = 100.0, 6.0, 8.0
_BACKGROUND_MS = 600.0
_BACKGROUND_QUANTILE = 0.35


@dataclass(frozen=True)
class Candidates:
    """Deflections in order of time, in a stretch of so many leads that starts at some time."""

    leads: int
    start_ms: float
    time_ms: FloatArray
    height: FloatArray
    """RMS curvature over the leads, in mV."""
    contrast: FloatArray
    """Height over that of the quieter stretches nearby."""
    sharpness: FloatArray
    """Height over the RMS of the deflection itself: about 0.5 for a T wave, 2 for a normal QRS."""
    likeness: FloatArray
    """The correlation of each with each other one; 0 with itself."""
    inside: Mask
    """Whether the recording holds all of the deflection."""

    @cached_property
    def _likeness_of_equals(self) -> FloatArray:
        lower = self.height[:, None] < 2 * self.height
        return np.asarray(self.likeness * (lower & lower.T))

    def twins(self, likeness: float) -> Mask:
        """Mask the pairs that are at least so alike, and within a factor of two in height."""
        return self._likeness_of_equals > likeness


@lru_cache(maxsize=4)
def _frames(count: int, every: int, length: int, step: int) -> Indices:
    """Return, for every so many of `count` samples, the places probed in a stretch around it."""
    first = np.clip(np.arange(0, count, every) + (every - length) // 2, 0, count - length)
    return first[:, None] + np.arange(0, length, step)


def lead_weights(power: Traces) -> FloatArray:
    """Weigh each lead, at each moment, by the inverse of its noise power around then."""
    count, every = power.samples.shape[-1], power.count(_NOISE_EVERY_MS)
    frames = _frames(count, every, min(power.count(_NOISE_MS), count), power.count(_FRAME_MS))
    nearby = power.samples.take(frames, axis=-1)
    nearby.sort()
    noise, peak = nearby[..., nearby.shape[-1] // 2], median(nearby[..., -1])
    weights = 1 / (noise + _QUIET_SHARE**2 * (peak + median(peak.T))[..., None] + TINY)
    return np.repeat(weights / weights.sum(axis=0), every, axis=-1)[..., :count]


def capped_sum(power: FloatArray) -> FloatArray:
    """Add up the leads, keeping the largest near the next: a pop in one electrode is no beat."""
    if len(power) < _FEWEST_TO_OUTVOTE:
        return np.asarray(power.sum(axis=0))
    first, second = np.maximum(power[0], power[1]), np.minimum(power[0], power[1])
    for lead in power[2:]:
        second = np.maximum(second, np.minimum(first, lead))
        first = np.maximum(first, lead)
    return np.asarray(power.sum(axis=0) - np.maximum(first - _LARGEST_LEAD * second, 0))


def _near(curves: FloatArray, row: Indices, at: Indices, offsets: Indices) -> FloatArray:
    """Do as `around`, with each index in its own row."""
    length = curves.shape[1]
    index: Indices = (at[:, None] + offsets).clip(0, length - 1)
    return np.asarray(curves.take(index + length * row[:, None]))


def peaks(envelopes: FloatArray, reach: int) -> tuple[Indices, Indices]:
    """Return the row and the index of each sample that is the highest within `reach`."""
    is_top, rising = envelopes > _SMALLEST_MV, envelopes[:, 1:] > envelopes[:, :-1]
    is_top[:, 1:] &= rising
    is_top[:, :-1] &= ~rising
    row, at = is_top.nonzero()
    highest = _near(envelopes, row, at, np.arange(-reach, reach + 1)).max(axis=1)
    return row[kept := highest == envelopes[row, at]], at[kept]


def _power(traces: Traces) -> Traces:
    band = traces.filtered(ricker, _QRS_SCALE_MS, every=2)
    return band.holding(band.samples**2).filtered(boxcar, _ENVELOPE_MS, every=2)


def _shapes(
    traces: Traces, time_ms: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the RMS of the deflections at some times, and their correlations with each other."""
    span = traces.span(-_SHAPE_MS, _SHAPE_MS, _SHAPE_EVERY_MS)
    bell = gaussian(_SHAPE_SCALE_MS / traces.step_ms)
    waves = filtered_around(traces.samples, bell, traces.index(time_ms), span)
    waves = centred(waves) * np.sqrt(weights)[..., None]
    shapes = waves.swapaxes(0, 1).reshape(len(time_ms), len(waves) * len(span))
    products = shapes @ shapes.T
    size = np.sqrt(products.diagonal()) + TINY
    likeness = products / size / size[:, None]
    np.fill_diagonal(likeness, 0)
    return size / len(span) ** 0.5, likeness


def find_candidates(stretches: Sequence[Traces]) -> Iterator[Candidates]:
    """Take the peaks of the curvature's envelope over all leads, in stretches of one time axis."""
    powers = list(map(_power, stretches))
    power = powers[0].holding(np.stack([own.samples for own in powers], axis=1))
    weights = lead_weights(power)  # Leads × stretches × samples.
    total = capped_sum(weights * power.samples)
    envelopes = np.sqrt(filtered(total, boxcar(_ENVELOPE_MS / power.step_ms)))
    row, at = peaks(envelopes, power.count(_APART_MS))
    beside = vertex(_near(envelopes, row, at, np.arange(-1, 2)), 1).place - 1
    time_ms, height = power.start_ms + (at + beside) * power.step_ms, envelopes[row, at]

    nearby, length = power.span(-_BACKGROUND_MS, _BACKGROUND_MS), envelopes.shape[1]
    centre = np.clip(at, -nearby[0], length - nearby[-1])
    contrast = height / (median(_near(envelopes, row, centre, nearby), _BACKGROUND_QUANTILE) + TINY)
    inside = np.minimum(at, length - 1 - at) >= power.count(_EDGE_MS)
    weights, bounds = weights[:, row, at], row.searchsorted(np.arange(len(stretches) + 1))
    for traces, own in zip(stretches, starmap(slice, pairwise(bounds)), strict=True):
        size, likeness = _shapes(traces, time_ms[own], weights[:, own])
        yield Candidates(
            leads=len(weights),
            start_ms=traces.start_ms,
            time_ms=time_ms[own],
            height=height[own],
            contrast=contrast[own],
            sharpness=height[own] / size,
            likeness=likeness,
            inside=inside[own],
        )
