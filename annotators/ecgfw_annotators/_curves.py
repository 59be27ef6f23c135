"""Leads on a fixed time grid, and what the rule-based annotators do to a curve on it.

The grid has one sample per millisecond, so an index is also a duration, and no rule depends on
the rate at which the ECG was recorded.
"""

import math
from functools import cache

import numpy as np

import ecgfw
from ecgfw import FloatArray

_GAUSSIAN_REACH_SD = 3.5
# Weights of the four samples around a point, as polynomials in its phase.
_CUBIC = np.array([[-1, 2, -1], [0, -5, 3], [1, 4, -3], [0, -1, 1]]) / 2
_NEIGHBOURS = np.arange(-1, 3)[:, None]
_SCATTER_MS, _CLEAR_OF_NEXT_BEAT_MS, _SCATTER_STRIDE = (-150.0, 500.0), 100.0, 4
_SCATTER_FACTOR = 1.5
# An edge climbs from its foot to half height within 2 ms; filters make it ring a little earlier.
_EDGE_REACH_MS, _EDGE_MS, _FOOT_SHARE = 60, 2, 0.1
_RINGING_MS, _STILL_SHARE, _STILL_IN_NOISE_SD = 8, 0.05, 3.0


def grid_ms(beat: ecgfw.MedianBeat, start_ms: float, stop_ms: float) -> FloatArray:
    """Return the whole milliseconds of a stretch, as far as the beat covers it."""
    first, last = max(start_ms, beat.time_ms[0]), min(stop_ms, beat.time_ms[-1])
    return np.arange(math.ceil(first), math.floor(last) + 1, dtype=float)


def resample(beat: ecgfw.MedianBeat, rows: FloatArray, time_ms: FloatArray) -> FloatArray:
    """Interpolate rows on the beat's time axis at other times, by cubic convolution."""
    per_ms = beat.fs_hz / 1000
    if per_ms > 1.5:
        rows = smooth(rows, per_ms / 2)
    position = (time_ms - beat.start_ms) * per_ms
    left = np.floor(position)
    phase = position - left
    square = phase * phase
    weights = _CUBIC @ np.array([phase, square, square * phase])
    near = rows.take(left.astype(np.intp) + _NEIGHBOURS, axis=-1, mode="clip")
    own = near[..., 1, :]  # Weighing the differences from it keeps a flat stretch exactly flat.
    return np.asarray(own + ((near - own[..., None, :]) * weights).sum(axis=-2))


@cache
def _gaussian(sd: float) -> FloatArray:
    reach = max(round(_GAUSSIAN_REACH_SD * sd), 1)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    return np.asarray(weights / weights.sum())


def smooth(rows: FloatArray, sd: float) -> FloatArray:
    """Smooth along the last axis with a Gaussian whose SD is in samples; the ends are held."""
    weights = _gaussian(sd)
    reach, length = len(weights) // 2, rows.shape[-1]
    padded = rows.take(np.arange(-reach, length + reach), axis=-1, mode="clip")
    smoothed = np.convolve(padded.ravel(), weights)[2 * reach :]
    return smoothed.reshape(padded.shape)[..., :length]


def magnitude(rows: FloatArray) -> FloatArray:
    """Return the root mean square over leads."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", rows, rows) / len(rows)))


def slope(rows: FloatArray) -> FloatArray:
    """Return the change per sample along the last axis."""
    return np.asarray(np.gradient(rows, axis=-1))


def summits(curve: FloatArray) -> list[int]:
    """Return the local maxima, the ends left out."""
    inner = curve[1:-1]
    return [int(i) + 1 for i in np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]))]


def first_below(curve: FloatArray, level: float, start: int = 0) -> float | None:
    """Return where the curve first comes down to a level from `start` on, between samples."""
    below = (curve[start:] <= level).nonzero()[0]
    if not len(below):
        return None
    i = start + int(below[0])
    return float(i if i == start else i - (level - curve[i]) / (curve[i - 1] - curve[i]))


def recorded_leads(beat: ecgfw.MedianBeat) -> list[int]:
    """Return the rows that carry information of their own, without those derived from them."""
    derived = set(ecgfw.XYZ)
    if beat.has("I", "II"):
        derived |= set(ecgfw.DERIVED_LIMB_LEADS)
    rows = [i for i, name in enumerate(beat.leads) if name not in derived]
    return rows or list(range(len(beat.leads)))


def trust(beat: ecgfw.MedianBeat) -> FloatArray:
    """Return a column of weights for the recorded leads: 1, or less for an unusually noisy one."""
    rows = recorded_leads(beat)
    if len(beat.windows) > 2:
        stop_ms = min(_SCATTER_MS[1], (beat.next_beat_ms or np.inf) - _CLEAR_OF_NEXT_BEAT_MS)
        at = slice(beat.index(_SCATTER_MS[0]), beat.index(max(stop_ms, 0)) + 1, _SCATTER_STRIDE)
        scatter = np.nansum(np.abs(beat.windows[:, rows, at] - beat.samples[rows, at]), axis=(0, 2))
        if (allowed := _SCATTER_FACTOR * np.median(scatter)) > 0:
            return np.asarray((allowed / np.maximum(scatter, allowed))[:, None] ** 2)
    return np.ones((len(rows), 1))


def onset_at_edge(beat: ecgfw.MedianBeat, onset_ms: float) -> float:
    """Move a QRS onset to a vertical edge at or soon after it, if nothing happens before that.

    No heart makes such an edge, but simulations do, and smoothing or training on real ECGs puts
    the onset well before it.
    """
    time_ms = grid_ms(beat, onset_ms - _RINGING_MS, onset_ms + _EDGE_REACH_MS)
    if len(time_ms) < _EDGE_REACH_MS:
        return onset_ms
    leads = resample(beat, beat.samples.take(recorded_leads(beat), axis=0), time_ms)
    size = magnitude(leads - leads[:, :1])
    largest = float(size.max())
    edge = first_below(-size, -largest / 2) or 0.0
    still_mv = _STILL_SHARE * largest + _STILL_IN_NOISE_SD * (beat.noise_mv or 0)
    foot, ringing = (size[: max(round(edge) - ms, 0)] for ms in (_EDGE_MS, _RINGING_MS))
    is_edge = len(foot) and foot.max() < _FOOT_SHARE * largest and (ringing <= still_mv).all()
    return float(time_ms[0] + edge) if is_edge else onset_ms
