"""Aligns QRS complexes, and compares each with the dominant shape of its time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ecgfw
from ecgfw_kit.curves import Floats, Indices, Mask, median_of_known, sliding, unit, vertex
from ecgfw_kit.leads import guide_leads
from ecgfw_track._arrays import sample_at, slope_per_ms, thinned

_STEP_MS, _SMOOTHING_MS, _LOWEST_RATE_HZ = 6.0, 7.0, 250.0
_HALF_STEPS, _SHIFT_STEPS = 15, 12
_WIDTH_STEPS = 2 * _HALF_STEPS + 1

_CANDIDATES = 120
_EARLY_SHARE = 0.92
_SAME_FAMILY, _SAME_BEAT = 0.85, 0.9
_BLOCK_MS, _FEWEST_IN_BLOCK, _BLOCKS_AT_ONCE = 20_000.0, 5, 16
_NOISE_LAGS = np.array([[1], [2], [3]])
_ALIGNED_AT_ONCE = 2000
_ONSET_SHARE = 0.15


class Match(NamedTuple):
    """How each beat compares with the dominant QRS."""

    shift_ms: Floats
    """From the detection to where the dominant QRS has its peak."""
    correlation: Floats
    size: Floats
    """As a multiple of the dominant QRS."""
    noise: Floats
    """What noise takes off the correlation, judged by the most alike of the three beats before."""


def cut(recording: ecgfw.Recording, time_ms: Floats) -> Floats:
    """Return beats × leads × steps of the slope around each QRS, which drift hardly touches."""
    leads = thinned(recording, guide_leads(recording), _LOWEST_RATE_HZ)
    reach = _HALF_STEPS + _SHIFT_STEPS
    at_ms = time_ms[:, None] + np.arange(-reach, reach + 1) * _STEP_MS
    slopes = slope_per_ms(leads.samples, leads.fs_hz, _SMOOTHING_MS)
    return sample_at(slopes, leads, at_ms).swapaxes(0, 1).astype(np.float32)


def _unit(shapes: Floats) -> Floats:
    """Scale each shape to length 1 over all its leads."""
    return np.asarray(shapes / (np.linalg.norm(shapes, axis=(-2, -1), keepdims=True) + 1e-12))


def _shifted(shapes: Floats, shift: Floats) -> Floats:
    """Cut the QRS out of each shape, starting a fractional number of steps into it."""
    whole = np.minimum(shift.astype(np.intp), 2 * _SHIFT_STEPS - 1)
    part = (shift - whole).astype(np.float32)[:, None, None]
    windows, beats = sliding_window_view(shapes, _WIDTH_STEPS, axis=2), np.arange(len(shapes))
    return np.asarray(windows[beats, :, whole] * (1 - part) + windows[beats, :, whole + 1] * part)


def best_shift(shapes: Floats, template: Floats) -> Floats:
    """Find how many steps into each shape the template fits best."""
    weights = sliding(template, 2 * _SHIFT_STEPS + 1).reshape(-1, 2 * _SHIFT_STEPS + 1)
    parts = np.array_split(shapes.reshape(len(shapes), -1), len(shapes) // _ALIGNED_AT_ONCE + 1)
    return np.concatenate([vertex(part @ weights).place for part in parts])


def _candidates(time_ms: Floats, whole: Mask, span_ms: tuple[float, float]) -> Indices:
    """Pick beats all over the recording that come no earlier than the next one does."""
    rr_ms = np.diff(time_ms)
    on_time = np.zeros_like(whole)
    on_time[1:-1] = rr_ms[:-1] > _EARLY_SHARE * rr_ms[1:]
    pool = next(np.flatnonzero(m) for m in (whole & on_time, whole, ~whole) if m.any())
    picks = time_ms[pool].searchsorted(np.linspace(*span_ms, _CANDIDATES))
    return np.asarray(pool[np.unique(np.minimum(picks, len(pool) - 1))])


def dominant_shape(shapes: Floats) -> Floats:
    """Return the median of the largest family among some shapes, centred on its detections."""
    windows = _unit(sliding_window_view(shapes, _WIDTH_STEPS, axis=2).swapaxes(1, 2))
    flat = windows.reshape(len(shapes), 2 * _SHIFT_STEPS + 1, -1)
    likeness = (flat @ flat[:, _SHIFT_STEPS].T).max(axis=1)
    votes = np.maximum(likeness - _SAME_FAMILY, 0).sum(axis=0)
    head = int(votes.argmax())
    family = shapes[likeness[:, head] >= min(_SAME_FAMILY, likeness[head, head])]
    shift = best_shift(family, windows[head, _SHIFT_STEPS])
    shift = np.clip(shift + _SHIFT_STEPS - np.median(shift), 0, 2 * _SHIFT_STEPS)
    return np.asarray(np.median(_shifted(family, shift), axis=0))


def _aligned(shapes: Floats, shift: Floats, edges: list[int]) -> Iterator[tuple[slice, Floats]]:
    """Yield each block between two edges, with a row for each QRS. Many are cut out at once."""
    for i in range(0, len(edges) - 1, _BLOCKS_AT_ONCE):
        first, *_, end = some = edges[i : i + _BLOCKS_AT_ONCE + 1]
        rows = _shifted(shapes[first:end], shift[first:end]).reshape(end - first, -1)
        for start, stop in pairwise(some):
            yield slice(start, stop), rows[start - first : stop - first]


def match(time_ms: Floats, shapes: Floats, whole: Mask, span_ms: tuple[float, float]) -> Match:
    """Compare the beats with a template that follows slow changes, as of posture or exercise."""
    if not len(time_ms):
        return Match(time_ms, time_ms, time_ms, time_ms)
    overall = dominant_shape(shapes[_candidates(time_ms, whole, span_ms)])
    shift = best_shift(shapes, overall)
    (correlation, size, noise), template = np.empty((3, len(shift))), overall.ravel()
    known = unit(np.array([template, template]))  # The overall shape, and the latest template.
    starts = np.flatnonzero(np.diff(time_ms // _BLOCK_MS)) + 1
    for block, aligned in _aligned(shapes, shift, [0, *starts.tolist(), len(shift)]):
        rows, beats = unit(aligned), np.arange(len(aligned))
        before = np.vecdot(rows, rows.take(beats - _NOISE_LAGS, axis=0, mode="wrap"))
        noise[block] = (1 - before.max(axis=0)) / 2
        likeness = np.vecdot(rows, known[:, None])
        family = (likeness > _SAME_BEAT) & whole[block]
        kin = family[family.sum(axis=1).argmax()]
        correlation[block] = likeness.max(axis=0)
        if kin.sum() >= _FEWEST_IN_BLOCK:
            template = median_of_known(aligned[kin].T).astype(np.float32)
            known[1] = unit(template)
            correlation[block] = np.maximum(correlation[block], np.vecdot(rows, known[1]))
        size[block] = np.sqrt(np.vecdot(aligned, aligned) / (template @ template + 1e-24))
    return Match((shift - _SHIFT_STEPS) * _STEP_MS, correlation, size, noise)


def centres(shapes: Floats) -> Floats:
    """Cut the QRS out of each shape where it was detected."""
    return shapes[:, :, _SHIFT_STEPS : _SHIFT_STEPS + _WIDTH_STEPS]


def compared(shapes: Floats, templates: Floats) -> tuple[Floats, Floats]:
    """Return, as shapes × templates, the best correlation and the shift in ms that gives it."""
    windows = _unit(sliding_window_view(shapes, _WIDTH_STEPS, axis=2).swapaxes(1, 2))
    fit = np.tensordot(windows, _unit(templates), axes=([2, 3], [1, 2]))
    return fit.max(axis=1), (fit.argmax(axis=1) - _SHIFT_STEPS) * _STEP_MS


def onset_ms(shapes: Floats, shift_ms: Floats) -> float:
    """Find where the median of some aligned shapes begins to move fast."""
    median = np.median(_shifted(shapes, shift_ms / _STEP_MS + _SHIFT_STEPS), axis=0)
    speed = np.linalg.norm(median, axis=0)
    return float(np.argmax(speed >= _ONSET_SHARE * speed.max()) - _HALF_STEPS - 1) * _STEP_MS


def breadths_ms(shapes: Floats, shift_ms: Floats) -> Floats:
    """Give each QRS's width in two ways: how far its speed is spread, and how slowly it turns."""
    found, time_ms = [], _STEP_MS * np.arange(_WIDTH_STEPS)
    for first in range(0, len(shapes), _ALIGNED_AT_ONCE):
        some = slice(first, first + _ALIGNED_AT_ONCE)
        slopes = _shifted(shapes[some], shift_ms[some] / _STEP_MS + _SHIFT_STEPS).astype(float)
        power = (slopes**2).sum(axis=1) + 1e-18
        share = power / power.sum(axis=1, keepdims=True)
        spread = np.sqrt(np.maximum(share @ time_ms**2 - (share @ time_ms) ** 2, 1))
        turning = (np.diff(slopes) ** 2).sum(axis=(1, 2)) + 1e-18
        found.append([spread, _STEP_MS * np.sqrt(power.sum(axis=1) / turning)])
    return np.hstack(found)
