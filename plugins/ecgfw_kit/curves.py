"""Smoothing, interpolation, peaks and medians of sampled curves.

A curve runs along the last axis of an array, so most functions treat all leads at once. A *place*
is an index into a curve that may have a fraction. Beyond its ends, a curve keeps its end values.
Only NumPy is used, because importing SciPy's filters takes longer than analysing an ECG.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

import ecgfw
from ecgfw import FloatArray

__all__ = [
    "SD_PER_MAD",
    "Floats",
    "Indices",
    "Mask",
    "Vertex",
    "around",
    "cubic_at",
    "filtered",
    "filtered_around",
    "filtered_in_blocks",
    "first_below",
    "gaussian",
    "grid_ms",
    "linear_at",
    "median_of_known",
    "places_of",
    "resample",
    "rms",
    "running_median",
    "sliding",
    "smooth",
    "summits",
    "unit",
    "vertex",
]

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

SD_PER_MAD = 1.4826
"""The standard deviation (SD) of normal noise, divided by its median absolute deviation."""

_GAUSSIAN_REACH_SD = 3.5
_QUICKEST_KERNEL, _LONG_CURVE = 11, 20_000
_BLOCK = 24  # The filtered samples that one row of a matrix product gives.
_TINY = 1e-12
# The weights of the samples at −1, 1 and 2 from the one below a place: each row belongs to a
# power of the place's fraction.
_THROUGH_FOUR = np.array([[0, 0, 0], [-2, 6, -1], [3, 3, 0], [-1, -3, 1]]) / 6
_B_SPLINE = np.array([[1, 1, 0], [-3, 3, 0], [3, 3, 0], [-1, -3, 1]]) / 6
# The filter after which a B-spline passes through the samples.
_TO_B_SPLINE = (np.sqrt(3) - 2) ** np.abs(np.arange(-7, 8))
_TO_B_SPLINE /= _TO_B_SPLINE.sum()
_SMOOTHED_ABOVE_HZ = 1500.0
_SORTED_AT_ONCE = 2**20


def filtered(curves: Floats, kernel: Floats) -> FloatArray:
    """Replace each sample by a weighted sum of those around it, without delay.

    Args:
        curves: The samples, along the last axis.
        kernel: The weights, from the earliest sample to the latest; an odd number of them.

    Raises:
        ValueError: The kernel has an even length, and so no centre.
    """
    reach, odd = divmod(len(kernel), 2)
    if not odd:
        raise ValueError(f"a kernel needs an odd number of weights, not {len(kernel)}")
    if not curves.size:
        return np.zeros(curves.shape)
    if curves.ndim > 1 and curves.shape[-1] > _LONG_CURVE:  # Large temporary arrays are slow.
        result = np.empty(curves.shape)
        for i, curve in enumerate(curves):
            result[i] = filtered(curve, kernel)
        return result
    before, after = curves[..., :1].repeat(reach, -1), curves[..., -1:].repeat(reach, -1)
    padded = np.concatenate([before, curves, after], axis=-1, dtype=float)
    # NumPy is much quicker with short kernels, so one of a few times that length goes in pieces.
    piece = _QUICKEST_KERNEL if len(kernel) <= 3 * _QUICKEST_KERNEL else len(kernel)
    in_one_row = np.correlate(padded.ravel(), kernel[:piece], "full")[min(piece, len(kernel)) - 1 :]
    for first in range(piece, len(kernel), piece):
        part = np.correlate(padded.ravel()[first:], kernel[first : first + piece])
        in_one_row[: len(part)] += part
    return np.asarray(in_one_row.reshape(padded.shape)[..., : curves.shape[-1]])


def sliding(kernel: Floats, count: int) -> Floats:
    """Return the matrix whose product with a curve weighs it by a kernel at `count` places.

    Column `i` holds the kernel from row `i` down. Further axes of the kernel, such as leads, come
    first in the result too.
    """
    padded = np.zeros((*kernel.shape[:-1], kernel.shape[-1] + 2 * count - 2))
    padded[..., count - 1 : count - 1 + kernel.shape[-1]] = kernel
    return sliding_window_view(padded, count, axis=-1)[..., ::-1].copy()


@lru_cache(maxsize=64)
def _banded(kernel: bytes, offsets: tuple[int, ...], dtype: Any) -> tuple[Indices, Floats]:
    """Return the samples that a filter needs at some offsets, and its weights for each offset."""
    own, first, last = np.frombuffer(kernel), min(offsets), max(offsets)
    needed = np.arange(first - len(own) // 2, last + len(own) // 2 + 1)
    return needed, sliding(own, last - first + 1)[:, np.subtract(offsets, first)].astype(dtype)


def filtered_around(curves: Floats, kernel: Floats, at: Indices, offsets: Indices) -> FloatArray:
    """Return what `around` finds in the `filtered` curves, and filter no other sample.

    Args:
        curves: The samples, along the last axis. They must hold no NaN.
        kernel: The weights, from the earliest sample to the latest; an odd number of them.
        at: The indices around which the filtered samples are wanted.
        offsets: What is added to each index. The result is … × indices × offsets.
    """
    dtype = np.promote_types(curves.dtype, np.float32)  # Single precision stays so.
    needed, weights = _banded(np.asarray(kernel, float).tobytes(), tuple(offsets.tolist()), dtype)
    near = curves.take(at[:, None] + needed, axis=-1, mode="clip")
    found = near.reshape(-1, len(needed)) @ weights
    return np.asarray(found.reshape(*curves.shape[:-1], len(at), len(offsets)))


def filtered_in_blocks(curves: Floats, kernel: Floats, every: int = 1) -> FloatArray:
    """Return every `every`th sample of the `filtered` curves, which must hold no NaN.

    One matrix product serves all blocks of samples, and is twice as quick with a long kernel.
    """
    length, step = curves.shape[-1], _BLOCK * every
    blocks = filtered_around(curves, kernel, np.arange(0, length, step), np.arange(0, step, every))
    joined = blocks.reshape(*curves.shape[:-1], blocks.shape[-2] * _BLOCK)
    return joined[..., : math.ceil(length / every)]


@lru_cache(maxsize=64)
def gaussian(sd: float, reach: int | None = None) -> FloatArray:
    """Return a bell-shaped kernel that sums to 1. Its `reach` is 3.5 `sd` samples by default."""
    reach = reach or max(round(_GAUSSIAN_REACH_SD * sd), 1)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    bell /= bell.sum()
    bell.setflags(write=False)
    return np.asarray(bell)


def smooth(curves: Floats, sd: float) -> FloatArray:
    """Filter curves with a Gaussian whose standard deviation is `sd` samples."""
    return filtered(curves, gaussian(sd))


def places_of(signals: ecgfw.Signals, time_ms: Floats) -> FloatArray:
    """Return the places at which the times `time_ms` fall among the samples of `signals`."""
    return np.asarray((time_ms - signals.start_ms) * (signals.fs_hz / 1000))


def around(curves: Floats, at: Indices, offsets: Indices) -> FloatArray:
    """Return the samples of `curves` at each of the indices `at` plus each of the `offsets`.

    The result is … × indices × offsets.
    """
    return np.asarray(curves.take(at[:, None] + offsets, axis=-1, mode="clip"), dtype=float)


def linear_at(curves: Floats, places: Floats) -> FloatArray:
    """Interpolate `curves` at `places` by straight lines.

    In the result, the axes of `places` replace the last axis of `curves`.
    """
    last = curves.shape[-1] - 1
    places = np.minimum(np.maximum(places, 0), last)
    below = places.astype(np.intp)
    left, right = curves[..., below], curves[..., np.minimum(below + 1, last)]
    return np.asarray(left + (right - left) * (places - below))


def cubic_at(curves: Floats, places: Floats, *, spline: bool = False) -> FloatArray:
    """Interpolate by the cubic through the four nearest samples. A flat stretch stays flat.

    Args:
        curves: The samples, along the last axis.
        places: Where to interpolate. In the result, their axes replace the last axis of `curves`.
        spline: Use a cubic spline, which heeds eight samples on either side. It keeps waves that
            span only a few samples better, as the spectrum of a series of beats needs.
    """
    below = np.floor(places)
    fraction, index = places - below, below.astype(np.intp)
    knots = filtered(curves, _TO_B_SPLINE) if spline else np.asarray(curves, dtype=float)
    own = knots.take(index, axis=-1, mode="clip")
    a, b, c, d = (_B_SPLINE if spline else _THROUGH_FOUR).reshape(4, 3, *[1] * places.ndim)
    weights, result = a + fraction * (b + fraction * (c + fraction * d)), own.copy()
    for offset, weight in zip((-1, 1, 2), weights, strict=True):
        step = knots.take(index + offset, axis=-1, mode="clip")
        step -= own  # Weighing the differences keeps a flat stretch exactly flat.
        step *= weight
        result += step
    return np.asarray(result)


def grid_ms(signals: ecgfw.Signals, start_ms: float, stop_ms: float) -> FloatArray:
    """Return the whole milliseconds from `start_ms` to `stop_ms` that `signals` cover.

    On this grid an index is also a duration, so no rule depends on the sampling rate.
    """
    first, last = max(start_ms, signals.time_ms[0]), min(stop_ms, signals.time_ms[-1])
    return np.arange(math.ceil(first), math.floor(last) + 1, dtype=float)


def resample(signals: ecgfw.Signals, curves: Floats, time_ms: Floats) -> FloatArray:
    """Interpolate `curves`, which share the time axis of `signals`, at `time_ms` from `grid_ms`.

    Above 1500 Hz they are smoothed first, so that fast noise does not fold down into the result.
    """
    if signals.fs_hz > _SMOOTHED_ABOVE_HZ:
        curves = smooth(curves, signals.fs_hz / 2000)
    return cubic_at(curves, places_of(signals, time_ms))


class Vertex(NamedTuple):
    """The top of a parabola, for each curve."""

    place: FloatArray
    height: FloatArray


def vertex(curves: Floats, at: Indices | int | None = None) -> Vertex:
    """Find one peak of each curve between samples, by the parabola through three.

    Args:
        curves: One curve, or one in each row.
        at: The index of each curve's peak, or one for all; by default the highest sample.

    Returns:
        Places within half a sample of `at`, and the heights there. A peak at an end stays there.
    """
    at = curves.argmax(axis=-1) if at is None else at
    length = curves.shape[-1]
    flat = np.arange(0, curves.size, length).reshape(curves.shape[:-1]) + at
    step = (at > 0) & (at < length - 1)
    before, top, after = curves.take(flat - step), curves.take(flat), curves.take(flat + step)
    slope, bend = (after - before) / 2, 2 * top - before - after
    shift = slope / np.maximum(bend, 2 * np.abs(slope) + _TINY)
    return Vertex(at + shift, top + shift * (slope - bend * shift / 2))


def summits(curve: Floats) -> list[int]:
    """Return the indices of one curve's local maxima, the ends left out."""
    inner = curve[1:-1]
    return [int(i) + 1 for i in np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]))]


def first_below(curve: Floats, level: float, start: int = 0) -> float | None:
    """Return the place where one curve first comes down to a level, from the index `start` on.

    The result is `None` if it never does.
    """
    below = (curve[start:] <= level).nonzero()[0]
    if not len(below):
        return None
    i = start + int(below[0])
    return float(i if i == start else i - (level - curve[i]) / (curve[i - 1] - curve[i]))


def rms(leads: Floats) -> FloatArray:
    """Return the root mean square over the leads, which are the first axis."""
    return np.asarray(np.sqrt(np.einsum("i...,i...->...", leads, leads) / len(leads)))


def unit(vectors: Floats) -> FloatArray:
    """Scale vectors along the last axis to length 1; a vector of zeros stays as it is."""
    return np.asarray(vectors / np.sqrt(np.vecdot(vectors, vectors) + _TINY**2)[..., None])


def median_of_known(values: Floats) -> FloatArray:
    """Take the median of `values` along the last axis, ignoring NaN; it is NaN if none is left.

    Unlike `np.nanmedian` it does not warn, and on many short rows it is several times quicker.
    """
    if not (length := values.shape[-1]):
        return np.full(values.shape[:-1], np.nan)
    ordered = values.copy().reshape(-1, length)
    ordered.sort()
    median = (ordered[:, (length - 1) // 2] + ordered[:, length // 2]) / 2
    if len(lacking := np.isnan(ordered[:, -1]).nonzero()[0]):  # NaN is sorted last.
        count = np.isnan(ordered).take(lacking, axis=0).argmax(axis=1)
        median[lacking] = (ordered[lacking, (count - 1) // 2] + ordered[lacking, count // 2]) / 2
    return np.asarray(median, dtype=float).reshape(values.shape[:-1])


def running_median(curve: Floats, reach: int) -> FloatArray:
    """Take the median of each value of one curve and of `reach` values on either side of it.

    NaN is passed over, and near the ends there are fewer neighbours.
    """
    padded = np.pad(curve, (reach, reach + 1), constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * reach + 1)[:-1]
    if windows.size <= _SORTED_AT_ONCE:
        return median_of_known(windows)
    parts = np.array_split(windows, windows.size // _SORTED_AT_ONCE + 1)
    return np.concatenate([median_of_known(part) for part in parts])
