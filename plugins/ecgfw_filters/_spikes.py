"""Tells pacing spikes from QRS complexes and from noise.

A spike leaves the trace and comes back within a few ms, out of a quiet background. That sets it
apart from the tip of an R wave, which slopes lead up to, and from a step, which does not come
back. Muscle noise and electrode pops can look the same, so a small one counts only if it recurs:
pointing the same way in the leads, and followed by the same waves.
"""

from typing import Any, NamedTuple

import numpy as np

from ecgfw import FloatArray
from ecgfw_kit.curves import Indices, Mask, around, median_of_known, rms, unit

_RISE_MS = 4.0
_FLANK_MS = (8.0, 40.0)
_NOISE_EVERY_MS = 14.0
_NOISE_FACTOR = 4.0
# A lead with more than this many times the typical lead's noise is scaled down to that.
_NOISIEST_LEAD = 2.0
_BACK_MS, _BACK_SHARE = 10.0, 0.6
_ABRUPT_SHARE = 0.5
_OWN_MS, _OWN_SHARE = 20.0, 0.55
_RUN_UP_MS, _RUN_UP_SHARE = (-24.0, -7.0), 0.1
_TIP_MS, _TIP_SHARE = (-6.0, 6.0), 0.85
_CAPTURED_MS = (24.0, 140.0)
_SEQUEL_MS = np.arange(36.0, 300.0, 12.0)
# Contrasts: a spike's height over the largest movement on its flanks.
_FAINT, _CLEAR, _PLAIN = 2.2, 4.0, 8.0
_LARGE_MV, _LONE_MV = 0.2, 0.5
_CAPTURE_MS, _CAPTURE_MV = 110.0, 0.2
# Cosines.
_SAME_DIRECTION, _SIMILAR_SEQUEL, _SAME_SEQUEL, _ONE_ELECTRODE = 0.85, 0.7, 0.9, 0.95
_FEWEST_TWINS = 3
_STRETCH_MS = 15000.0
# How a disturbance at the right arm, left arm, left leg or a chest electrode shows in I, II, V1–V6.
_ELECTRODES = np.vstack(
    [[-1, -1] + [-1 / 3] * 6, [1, 0] + [-1 / 3] * 6, [0, 1] + [-1 / 3] * 6, np.eye(8)[2:]]
)


class _Impulses(NamedTuple):
    tip: Indices
    height_mv: FloatArray
    excursion_mv: FloatArray
    contrast: FloatArray
    direction: FloatArray
    """Impulses × leads, of length 1."""
    sequel: FloatArray
    """Impulses × leads × the samples at `_SEQUEL_MS`."""

    def where(self, mask: Mask) -> "_Impulses":
        fields: list[Any] = [field[mask] for field in self]
        return _Impulses(*fields)


def _impulses(samples: FloatArray, per_ms: float, smallest_mv: float) -> _Impulses | None:
    """Find where the trace turns back sharply, unless no such turn stands out clearly."""
    lag, every = max(2, round(_RISE_MS * per_ms)), round(_NOISE_EVERY_MS * per_ms)
    change = samples[:, lag:] - samples[:, :-lag]
    noise = np.abs(change[:, ::every]).mean(axis=1) + 1e-6
    limit = _NOISIEST_LEAD * median_of_known(noise)
    for lead in (noise > limit).nonzero()[0]:
        change[lead] *= limit / noise[lead]
    moved = rms(change)
    # The lesser of the rise and the fall, each as far as it lies along the other.
    turn = np.einsum("ij,ij->j", change[:, :-lag], change[:, lag:]) / -len(change)
    height = turn / (np.maximum(moved[:-lag], moved[lag:]) + 1e-9)
    least_mv = max(smallest_mv, _NOISE_FACTOR * float(median_of_known(moved[::every])))
    at = (height > least_mv).nonzero()[0]
    if not len(at):
        return None
    at = at[around(height, at, np.arange(1 - 2 * lag, 2 * lag)).argmax(axis=1) == 2 * lag - 1]

    flank = np.arange(max(lag, round(_FLANK_MS[0] * per_ms)), round(_FLANK_MS[1] * per_ms))
    before = around(moved, at, -flank).max(axis=1)
    if not (height[at] > _CLEAR * before).any():
        return None
    # A paced QRS follows at once, so after the spike a steady slope is allowed.
    bend = rms(around(change, at, flank + 2 * lag) - around(change, at, flank + lag))
    contrast = height[at] / (np.maximum(before, np.median(bend, axis=1) / 2) + 1e-6)
    excursion_mv, comes_back = _excursion(at + lag, samples, per_ms)
    return _Impulses(
        tip=at + lag,
        height_mv=height[at],
        excursion_mv=excursion_mv,
        contrast=contrast,
        direction=unit((change[:, at] - change[:, at + lag]).T),
        sequel=around(samples, at + lag, np.rint(_SEQUEL_MS * per_ms).astype(int)).swapaxes(0, 1),
    ).where(comes_back & (contrast > _FAINT))


def _excursion(tip: Indices, samples: FloatArray, per_ms: float) -> tuple[FloatArray, Mask]:
    """Return how far the trace has gone at each tip, and whether it comes back, as no step does."""
    back = round(_BACK_MS * per_ms)
    start, top, end = around(samples, tip, np.array([-back, 0, back])).transpose(2, 0, 1)
    out = top - start
    return rms(out), ((end - start) * out).sum(axis=0) < _BACK_SHARE * (out * out).sum(axis=0)


def _spike_like(found: _Impulses, samples: FloatArray, per_ms: float) -> Mask:
    """Rule out the narrow R wave of a child: it rises for longer, and nothing larger follows it."""
    abrupt = found.height_mv > _ABRUPT_SHARE * found.excursion_mv
    own = round(_OWN_MS * per_ms)
    swing = rms(np.ptp(around(samples, found.tip, np.arange(-own, own + 1)), axis=2))
    dwarfed = swing < _OWN_SHARE * rms(np.ptp(found.sequel, axis=2).T)
    return np.asarray((abrupt & dwarfed) | (found.contrast > _PLAIN))


def _is_qrs(found: _Impulses, samples: FloatArray, per_ms: float) -> Mask:
    """Mask narrow QRS complexes: the trace is under way before the tip, and no QRS follows."""

    def near(span_ms: tuple[float, float]) -> FloatArray:
        first, last = (round(ms * per_ms) for ms in span_ms)
        return around(samples, found.tip, np.arange(first, last + 1))

    def path_mv(span_ms: tuple[float, float]) -> FloatArray:
        return np.asarray(rms(np.diff(near(span_ms))).sum(axis=1))

    early = rms(np.ptp(near(_RUN_UP_MS), axis=2)) > _RUN_UP_SHARE * found.height_mv
    spread = path_mv(_TIP_MS) < _TIP_SHARE * path_mv((-_OWN_MS, _OWN_MS))
    later, lag = near(_CAPTURED_MS), round(2 * _RISE_MS * per_ms)
    steepest = rms(later[..., lag:] - later[..., :-lag]).max(axis=1)
    return np.asarray(early & spread & (steepest < found.height_mv))


def _judge(found: _Impulses, spike_like: Mask, *, standard: bool) -> tuple[Mask, Mask]:
    """Tell which impulses of one stretch of the recording are paced, and which are strays."""
    aligned = np.abs(found.direction @ found.direction.T) > _SAME_DIRECTION
    slopes = unit(np.diff(found.sequel).reshape(len(found.tip), -1))
    likeness = slopes @ slopes.T
    # Leads sampled in turn catch a spike differently each time, so the sequel alone can suffice.
    twins = (likeness > _SAME_SEQUEL) | (aligned & (likeness > _SIMILAR_SEQUEL))
    np.fill_diagonal(twins, val=True)
    count, clear = twins.sum(axis=1), (twins & spike_like & (found.contrast > _CLEAR)).sum(axis=1)
    credible = 2 * clear >= count
    sure = credible & (count >= _FEWEST_TWINS)

    plain = large = (
        credible & spike_like & (found.contrast > _PLAIN) & (found.height_mv > _LARGE_MV)
    )
    if standard:
        plain = large & (np.abs(found.direction @ unit(_ELECTRODES).T).max(axis=1) < _ONE_ELECTRODE)
    captures = rms(np.ptp(found.sequel[..., _SEQUEL_MS <= _CAPTURE_MS], axis=2).T) > _CAPTURE_MV
    repeats = (count > 1) | ((aligned & plain).sum(axis=1) >= _FEWEST_TWINS)
    sure |= plain & (repeats | (captures & (found.height_mv > _LONE_MV)))
    alike = twins | (aligned & (2 * found.height_mv[:, None] > found.height_mv))
    paced = sure | alike[:, sure].any(axis=1)
    return paced, large & ~paced


def find_spikes(
    samples: FloatArray, fs_hz: float, smallest_mv: float, *, standard: bool
) -> tuple[list[int], list[int]]:
    """Return the sample at the tip of each pacing spike, and of each large stray impulse.

    `standard` says that the leads are I, II and V1–V6.
    """
    per_ms = fs_hz / 1000
    found = _impulses(samples, per_ms, smallest_mv)
    if found is None:
        return [], []
    spike_like = _spike_like(found, samples, per_ms) & ~_is_qrs(found, samples, per_ms)
    stretches = max(1, round(samples.shape[1] / per_ms / _STRETCH_MS))
    stretch = found.tip * stretches // samples.shape[1]
    paced, stray = np.zeros((2, len(stretch)), dtype=bool)
    for own in (stretch == number for number in set(stretch)):
        paced[own], stray[own] = _judge(found.where(own), spike_like[own], standard=standard)
    return found.tip[paced].tolist(), found.tip[stray].tolist()
