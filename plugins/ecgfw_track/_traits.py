"""The numbers by which a beat is classed. Each compares it with the same recording's others."""

from typing import Any, NamedTuple

import numpy as np

import ecgfw
from ecgfw_kit.curves import (
    Floats,
    Indices,
    Mask,
    filtered_in_blocks,
    linear_at,
    median_of_known,
    running_median,
)
from ecgfw_kit.leads import guide_leads
from ecgfw_run import shared
from ecgfw_track import _shapes
from ecgfw_track._arrays import bell, neighbours, sample_at, thinned
from ecgfw_track._families import DOMINANT, Families

_STEP_MS, _SMOOTHING_MS, _LOWEST_RATE_HZ = 12.0, 10.0, 125.0
_WAVE_MS = np.arange(-384.0, 385.0, _STEP_MS)
_P_BEFORE_QRS_MS = np.arange(-216.0, -11.0, _STEP_MS)
_QRS_MS, _ST_T_MS = np.arange(-72.0, 97.0, _STEP_MS), np.arange(108.0, 325.0, 2 * _STEP_MS)
# The T wave of the beat before lasts this long after its peak at 60 bpm, and hides what it covers.
_T_WAVE_MS, _FEWEST_P_STEPS = 340.0, 8

_BLOCK_BEATS, _CONTEXT_BEATS, _BLOCKS_AT_ONCE = 16, 24, 64
_SLOW_QUANTILE, _FEWEST_KNOWN = 0.85, 3
_NEAR_BEATS, _FAR_BEATS = 5, 40
_SAMPLED_BEATS = 2000
_TINY = 1e-6


class Waves(NamedTuple):
    """How each beat's waves compare with those of the dominant beats around it."""

    slow_rr_ms: Floats
    p_likeness: Floats
    """The correlation of what precedes the QRS with the usual P wave there."""
    p_distance: Floats
    """Its distance from the P wave of the slowest beats, in units of those beats' own."""
    p_slow_likeness: Floats
    qrs_distance: Floats
    qrs_scatter: Floats
    """The distance that the dominant beats themselves have, as a share of the QRS's size."""
    t_distance: Floats
    t_scatter: Floats


def cut(recording: ecgfw.Recording, time_ms: Floats) -> Floats:
    """Return beats × leads × steps of the smoothed signal, from before P to the end of T."""
    leads = thinned(recording, guide_leads(recording), _LOWEST_RATE_HZ)
    smooth = filtered_in_blocks(leads.samples, bell(_SMOOTHING_MS * leads.fs_hz / 1000))
    waves = sample_at(smooth, leads, time_ms[:, None] + _WAVE_MS).swapaxes(0, 1)
    return np.asarray((waves - waves.mean(axis=2, keepdims=True)).clip(-100, 100), np.float16)


def _at(waves: Floats, shift_ms: Floats, times_ms: Floats) -> Floats:
    """Interpolate each beat's waves at times from its own aligned peak."""
    count, leads, steps = waves.shape
    places = np.clip((shift_ms[:, None] + times_ms - _WAVE_MS[0]) / _STEP_MS, 0, steps - 1)
    starts = steps * np.arange(count * leads).reshape(count, leads, 1)
    return linear_at(waves.astype(float).ravel(), starts + places[:, None])


def _norm(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...ls,...ls->...", rows, rows)) + _TINY)


def _correlation(rows: Floats, template: Floats) -> Floats:
    return np.asarray(np.einsum("...ls,...ls->...", rows, template) / _norm(rows) / _norm(template))


def _median(values: Floats, which: Mask) -> Floats:
    """Take the median over some beats of each block: the second axis, which stays with length 1."""
    masked = np.where(which.reshape(which.shape + (1,) * (values.ndim - 2)), values, np.nan)
    return median_of_known(np.moveaxis(masked[:, _BLOCK_BEATS:], 1, -1))[:, None]


def _p_waves(p: Floats, seen: Mask, real: Mask, slow: Mask) -> list[Floats]:
    """Compare the slopes before each QRS. A lead counts less the more that they scatter in it."""
    usual, of_slow = _median(p, real), _median(p, slow)
    off = np.where(real[..., None, None], np.abs(p - usual), np.nan)[:, _BLOCK_BEATS:]
    scatter = median_of_known(off.swapaxes(1, 2).reshape(len(p), p.shape[2], -1))[:, None, :, None]
    weights = seen / (scatter + 0.3 * scatter.mean(axis=2, keepdims=True) + _TINY)
    p, of_slow = p * weights, of_slow * weights
    distance = _norm(p - of_slow) / np.sqrt(seen.sum(axis=(2, 3)))
    # Without the floor, any trifle would stand out in a recording that has no noise.
    least = 0.1 * median_of_known(np.where(real, _norm(of_slow), np.nan)) / np.sqrt(p.shape[3])
    return [
        _correlation(p, usual * weights),
        distance / (_median(distance, slow) + least[:, None]),
        _correlation(p, of_slow),
    ]


def _in_blocks(
    waves: Floats, shift_ms: Floats, p_ms: Floats, seen: Mask, beats: Indices, real: Mask,
    slow: Mask,
) -> Floats:  # fmt: skip
    """Compare some blocks. Each row of `beats` names a block's beats, and then its context."""
    parts = _at(waves, shift_ms, np.concatenate([p_ms, _QRS_MS, _ST_T_MS]))
    p, qrs, st_t = np.split(parts, [len(p_ms), len(p_ms) + len(_QRS_MS)], axis=2)
    level, p = p[:, :, -2:].mean(axis=2, keepdims=True), np.diff(p)
    p -= (p * seen).sum(axis=2, keepdims=True) / seen.sum(axis=2, keepdims=True)
    rows = _p_waves(p[beats], seen[beats], real, slow)
    qrs, st_t = (qrs - level)[beats], (st_t - level)[beats]
    usual_qrs = _median(qrs, real)
    for off in (qrs - usual_qrs, st_t - _median(st_t, real)):
        distance = _norm(off) / _norm(usual_qrs)
        rows += [distance, np.broadcast_to(_median(distance, real), beats.shape)]
    return np.array(rows)[:, :, :_BLOCK_BEATS].reshape(len(rows), -1)


def _blocks(own: Mask) -> tuple[Indices, Mask]:
    """List the beats of each block and then those of its context. Mask all but the padding."""
    firsts, pool = np.arange(0, len(own), _BLOCK_BEATS), np.flatnonzero(own if own.any() else ~own)
    block = firsts[:, None] + np.arange(_BLOCK_BEATS)
    near = pool.searchsorted(firsts + _BLOCK_BEATS // 2)[:, None]
    near = near + np.arange(-_CONTEXT_BEATS, _CONTEXT_BEATS)
    beats = np.hstack([np.minimum(block, len(own) - 1), pool.take(near, mode="clip")])
    return beats, np.hstack([block < len(own), (near >= 0) & (near < len(pool))])


def compare_waves(
    waves: Floats, shift_ms: Floats, onset_ms: float, rr_ms: Floats, usual_ms: Floats, own: Mask
) -> Waves:
    """Compare each beat, block by block, with the beats around it that have the `own` shape."""
    p_ms, (beats, real) = onset_ms + _P_BEFORE_QRS_MS, _blocks(own)
    hidden_ms = _T_WAVE_MS * np.sqrt(usual_ms / 1000) - rr_ms
    seen = p_ms[:-1] >= np.minimum(hidden_ms, p_ms[-_FEWEST_P_STEPS - 1])[:, None, None]
    known = real & (np.arange(real.shape[1]) >= _BLOCK_BEATS)
    timed = known & (own & np.roll(own, 1))[beats]
    timed = np.where(timed.sum(axis=1, keepdims=True) >= _FEWEST_KNOWN, timed, known)
    count, ordered = timed.sum(axis=1), np.sort(np.where(timed, rr_ms[beats], np.nan))
    rank = np.maximum(np.minimum((_SLOW_QUANTILE * count).astype(np.intp), count - 3), 0)
    slow_ms = ordered[np.arange(len(rank)), rank]
    slow = timed & (rr_ms[beats] >= slow_ms[:, None])

    def call(first: int) -> tuple[Any, ...]:
        some = slice(first, first + _BLOCKS_AT_ONCE)
        near = np.unique(beats[some])
        blocks = near.searchsorted(beats[some]), real[some], slow[some]
        return waves[near], shift_ms[near], p_ms, seen[near], *blocks

    calls = map(call, range(0, len(beats), _BLOCKS_AT_ONCE))
    found = np.hstack(list(shared(_in_blocks, calls)))[:, : len(own)]
    return Waves(slow_ms.repeat(_BLOCK_BEATS)[: len(own)], *found)


def qrs_onset_ms(shapes: Floats, shift_ms: Floats, own: Mask) -> float:
    """Estimate where the dominant QRS begins, from its peak."""
    beats = np.flatnonzero(own if own.any() else ~own)
    beats = beats[:: len(beats) // _SAMPLED_BEATS + 1]
    return _shapes.onset_ms(shapes[beats], shift_ms[beats])


def _log(ratio: Floats, most: float) -> Floats:
    """Take the logarithm of a ratio, held within a factor of `most`; an unknown one is 1."""
    return np.asarray(np.log(np.clip(np.nan_to_num(ratio, nan=1.0), 1 / most, most)))


def _by_family(values: Floats, number: Indices) -> Floats:
    """Give the beats of each family but the dominant one their median. Others keep their own."""
    found = values.copy()
    for family in range(DOMINANT + 1, number.max() + 1):
        if (members := number == family).any():
            found[members] = np.median(values[members])
    return found


def traits(
    rr_ms: Floats, usual_ms: Floats, shapes: Floats, match: _shapes.Match, kin: Families,
    waves: Waves,
) -> dict[str, Floats]:  # fmt: skip
    """Describe each beat's timing, QRS, T wave and P wave, and those of its family."""
    own, next_ms, last_ms = kin.number == DOMINANT, np.roll(rr_ms, -1), np.roll(rr_ms, 1)
    between_ms = np.where(own & np.roll(own, 1), rr_ms, np.nan)
    far_ms = running_median(between_ms, _FAR_BEATS)
    steps = np.abs(between_ms - np.roll(between_ms, 1)) / usual_ms
    span_ms, period_ms = _shapes.breadths_ms(shapes, kin.shift_ms)
    usual = own if own.any() else ~own
    common = {
        "early": _log(rr_ms / usual_ms, 2.5),
        "pause": _log(next_ms / usual_ms, 2.5),
        "p_likeness": waves.p_likeness,
        "unlike": np.log(np.clip(1 - match.correlation, 0.003, 1)),
        "size": _log(match.size, 3),
        "span": _log(span_ms / np.median(span_ms[usual]), 2.5),
        "period": _log(period_ms / np.median(period_ms[usual]), 2.5),
        "qrs_distance": np.log(np.clip(waves.qrs_distance, 0.05, 3)),
        "t_distance": np.log(np.clip(waves.t_distance, 0.05, 3)),
    }
    nearby = np.nan_to_num(neighbours(1.0 * own, _NEAR_BEATS), nan=1.0)
    return {
        **common,
        **{f"family_{name}": _by_family(values, kin.number) for name, values in common.items()},
        "than_last": _log(rr_ms / last_ms, 2.5),
        "than_far": _log(rr_ms / np.where(np.isnan(far_ms), usual_ms, far_ms), 2.5),
        "than_slow": _log(rr_ms / waves.slow_rr_ms, 2.5),
        "irregular": np.log(np.clip(np.nan_to_num(running_median(steps, _FAR_BEATS)), 0.015, 0.2)),
        "p_usual": running_median(np.where(usual, waves.p_likeness, 0.7), _FAR_BEATS),
        "p_distance": _log(waves.p_distance, 6),
        "p_slow_likeness": waves.p_slow_likeness,
        "breadth": _log(period_ms / 18, 2.5),
        "qrs_scatter": np.log(np.clip(waves.qrs_scatter, 0.05, 1)),
        "t_scatter": np.log(np.clip(waves.t_scatter, 0.05, 1)),
        "unlike_family": np.log(np.clip(1 - kin.likeness, 0.003, 1)),
        "own_shape": 1.0 * own,
        "own_shape_nearby": nearby.mean(axis=1),
        "extra": _log((rr_ms + next_ms) / usual_ms / 2, 2.5),
    }
