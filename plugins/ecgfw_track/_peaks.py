"""Decides which peaks of the spatial velocity are beats."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ecgfw
from ecgfw_kit.curves import Floats, Indices, Mask, around, running_median, unit
from ecgfw_track._arrays import neighbours

_RR_REACH_BEATS = 5
_CLUTTER_REACH_PEAKS, _CLUTTER_REACH_MS, _CLUTTER_RANK = 16, 4000.0, 4

# A peak this soon after a beat, and this much slower, is its T wave; likewise a P wave before it.
_T_WAVE_MS, _T_WAVE_SHARE = 380.0, 0.5
_P_WAVE_MS, _P_WAVE_SHARE = 280.0, 0.5

# A beat is familiar if one of its neighbours has its shape.
_SHAPE_MS, _SHAPE_SHIFT_MS = 90.0, 12.0
_SHAPE_REACH_BEATS, _SAME_SHAPE = 8, 0.85
# A strange peak inside one ordinary RR interval is noise, unless it towers over the clutter.
_SPLIT_RR, _TOWERING = 1.3, 6.0

# Below the threshold, a peak still counts if it stands alone, or if it fills a pause.
_ALONE_SHARE, _ALONE_ABOVE_CLUTTER = 0.6, 2.2
_PAUSE_SHARE, _PAUSE_ABOVE_CLUTTER = 0.4, 1.2
_PAUSE_RR, _CLEAR_OF_BEATS_RR, _LONGEST_PAUSE_MS = 1.6, 0.6, 5000.0
_SECOND_LOOKS = 3
_DWARFED_SHARE, _DWARFED_ABOVE_NOISE = 0.4, 4.0


class Peaks(NamedTuple):
    """The candidates for beats."""

    at: Indices
    time_ms: Floats
    height: Floats
    strength: Floats
    """Height over threshold."""
    noise: Floats


def local_peaks(curves: ecgfw.Signals, refractory_ms: float) -> Peaks:
    """Find the maxima of the velocity that no higher one nearby overshadows."""
    velocity, step_ms = curves.lead("velocity"), 1000 / curves.fs_hz
    rises = np.diff(velocity, prepend=-np.inf, append=-np.inf) > 0
    at = np.flatnonzero(rises[:-1] & ~rises[1:])
    height, highest = velocity[at], np.ones(len(at), dtype=bool)
    for lag in range(1, len(at)):
        near = (at[lag:] - at[:-lag]) * step_ms < refractory_ms
        if not near.any():
            break
        highest[lag:] &= ~(near & (height[:-lag] >= height[lag:]))
        highest[:-lag] &= ~(near & (height[lag:] > height[:-lag]))
    at, height = at[highest], height[highest]
    # Whole ms keep every comparison of times the same wherever the window starts. The odd
    # fraction keeps the samples of the usual rates clear of where the rounding steps.
    time_ms = np.floor(curves.time_ms[at] + 0.123)
    return Peaks(
        at, time_ms, height, height / curves.lead("threshold")[at], curves.lead("noise")[at]
    )


def clutter(peaks: Peaks, beats: Mask) -> Floats:
    """Give each peak the height of the taller peaks around it that are no beats."""
    heights = neighbours(np.where(beats, 0, peaks.height), _CLUTTER_REACH_PEAKS)
    apart_ms = np.abs(neighbours(peaks.time_ms, _CLUTTER_REACH_PEAKS) - peaks.time_ms[:, None])
    ranked = np.sort(np.where(apart_ms < _CLUTTER_REACH_MS, heights, 0), axis=1)
    return np.asarray(np.maximum(ranked[:, -_CLUTTER_RANK], peaks.noise))


def usual_rr_ms(beat_ms: Floats, at_ms: Floats) -> Floats:
    """Give the RR interval around each time. Intervals are paired, which evens out bigeminy."""
    if len(beat_ms) < 3:
        return np.full(len(at_ms), np.nan)
    pairs_ms = running_median((beat_ms[2:] - beat_ms[:-2]) / 2, _RR_REACH_BEATS)
    return np.asarray(np.interp(at_ms, beat_ms[1:-1], pairs_ms))


def _distances_ms(beat_ms: Floats, at_ms: Floats) -> tuple[Floats, Floats]:
    """Give the time since the last beat and to the next."""
    padded = np.concatenate([[-np.inf], beat_ms, [np.inf]])
    after = beat_ms.searchsorted(at_ms)
    return at_ms - padded[after], padded[after + 1] - at_ms


def slow_waves(peaks: Peaks, beats: Mask) -> Mask:
    """Mask the beats that are the T wave of the one before, or the P wave of the next."""
    which = np.flatnonzero(beats)
    gap_ms, height = np.diff(peaks.time_ms[which]), peaks.height[which]
    slow = np.zeros_like(beats)
    slow[which[1:]] |= (gap_ms < _T_WAVE_MS) & (height[1:] < _T_WAVE_SHARE * height[:-1])
    slow[which[:-1]] |= (gap_ms < _P_WAVE_MS) & (height[:-1] < _P_WAVE_SHARE * height[1:])
    return slow


def _cut(slopes: ecgfw.Signals, at: Indices, reach_ms: float) -> Floats:
    """Return peaks × leads × samples."""
    reach = round(reach_ms * slopes.fs_hz / 1000)
    return around(slopes.samples, at, np.arange(-reach, reach + 1)).swapaxes(0, 1)


def familiar(slopes: ecgfw.Signals, at: Indices) -> Mask:
    """Mask the complexes whose shape comes again among their neighbours."""
    # With the leads as the last axis, each shifted complex is one unbroken row.
    wide = _cut(slopes, at, _SHAPE_MS + _SHAPE_SHIFT_MS).swapaxes(1, 2)
    shift, (_, length, leads) = round(_SHAPE_SHIFT_MS * slopes.fs_hz / 1000), wide.shape
    rows = wide.reshape(len(at), length * leads)
    shapes = unit(sliding_window_view(rows, (length - 2 * shift) * leads, axis=1)[:, ::leads])
    found = np.zeros(len(at), dtype=bool)
    for lag in range(1, _SHAPE_REACH_BEATS + 1):
        alike = (np.vecdot(shapes[lag:], shapes[:-lag, shift, None]) > _SAME_SHAPE).any(axis=1)
        found[lag:] |= alike
        found[:-lag] |= alike
    return found


def intruders(peaks: Peaks, beats: Mask, slopes: ecgfw.Signals) -> Mask:
    """Mask the beats of a strange shape without which the rhythm is regular."""
    known = beats.copy()
    known[beats] = familiar(slopes, peaks.at[beats])
    since_ms, until_ms = _distances_ms(peaks.time_ms[known], peaks.time_ms)
    rr_ms = usual_rr_ms(peaks.time_ms[known], peaks.time_ms)
    modest = peaks.height < _TOWERING * clutter(peaks, beats)
    return beats & ~known & (since_ms + until_ms < _SPLIT_RR * rr_ms) & modest


def dwarfed(peaks: Peaks, beats: Mask, slopes: ecgfw.Signals) -> Mask:
    """Mask the narrow beats that stay below the threshold because huge ectopic ones raise it."""
    since_ms, until_ms = _distances_ms(peaks.time_ms[beats], peaks.time_ms)
    found = (peaks.strength > _DWARFED_SHARE) & (peaks.height > _DWARFED_ABOVE_NOISE * peaks.noise)
    found &= ~beats & (since_ms > _T_WAVE_MS) & (until_ms > _P_WAVE_MS)
    found &= since_ms + until_ms < _LONGEST_PAUSE_MS
    if not found.any():
        return found
    shapes = _cut(slopes, peaks.at, _SHAPE_MS)
    bends, lengths = (np.linalg.norm(each, axis=(1, 2)) for each in (np.diff(shapes), shapes))
    sharpness = bends / (lengths + 1e-12)
    found &= sharpness > np.interp(peaks.time_ms, peaks.time_ms[beats], sharpness[beats])
    either = found | beats
    found[either] &= familiar(slopes, peaks.at[either])
    return found


def overlooked(peaks: Peaks, beats: Mask) -> Mask:
    """Mask the strongest peak between two beats, where that is a beat below the threshold."""
    beat_ms, above = peaks.time_ms[beats], peaks.height / (clutter(peaks, beats) + 1e-12)
    since_ms, until_ms = _distances_ms(beat_ms, peaks.time_ms)
    rr_ms, gap_ms = usual_rr_ms(beat_ms, peaks.time_ms), since_ms + until_ms
    alone = (
        (peaks.strength > _ALONE_SHARE)
        & (above > _ALONE_ABOVE_CLUTTER)
        & (np.minimum(since_ms, until_ms) > _T_WAVE_MS)
        & (gap_ms > _SPLIT_RR * rr_ms)
    )
    in_pause = (
        (peaks.strength > _PAUSE_SHARE)
        & (above > _PAUSE_ABOVE_CLUTTER)
        & (np.minimum(since_ms, until_ms) > _CLEAR_OF_BEATS_RR * rr_ms)
        & (gap_ms > _PAUSE_RR * rr_ms)
    )
    likely = np.flatnonzero((alone | in_pause) & ~beats & (gap_ms < _LONGEST_PAUSE_MS))
    likely = likely[np.argsort(-peaks.height[likely], kind="stable")]
    _, first = np.unique(beats.cumsum()[likely], return_index=True)
    return np.isin(np.arange(len(beats)), likely[first])


def qrs_complexes(curves: ecgfw.Signals, slopes: ecgfw.Signals, refractory_ms: float) -> Indices:
    """Return the samples at which the velocity peaks in a QRS complex."""
    peaks = local_peaks(curves, refractory_ms)
    beats = peaks.strength > 1
    if beats.any():
        beats &= ~slow_waves(peaks, beats)
        beats &= ~intruders(peaks, beats, slopes)
        beats |= dwarfed(peaks, beats, slopes)
        for _ in range(_SECOND_LOOKS):
            if not (more := overlooked(peaks, beats)).any():
                break
            beats |= more
    return peaks.at[beats]
