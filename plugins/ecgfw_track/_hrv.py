"""Heart-rate variability beyond means and spectra.

Each function takes one interval per beat, NaN where it is not between two normal beats, and
returns some values or raises `Unmeasurable`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

import ecgfw
from ecgfw_kit.curves import Floats, Mask, unit

FEWEST_BEATS = 30
SEGMENT_MS = 300_000.0

_LEAST_COVERED = 0.5
_BIN_MS, _BIN_ROUNDING_MS = 1000 / 128, 1e-6
_FEWEST_FOR_PATTERNS, _ENTROPY_SEGMENT_BEATS, _TOLERANCE_SD = 100, 4000, 0.2
_DFA_BEATS, _FEWEST_BOXES = {"dfa_alpha1": (4, 16), "dfa_alpha2": (16, 64)}, 4
_LEAST_SD_MS = 1e-6
_LONGEST_ANCHOR_SHARE = 1.05

_BEFORE, _AFTER, _SLOPE_BEATS, _FEWEST_VENTRICULAR = 5, 15, 5, 5
_SINUS_RANGE_MS, _LARGEST_STEP_MS, _OFF_REFERENCE_SHARE = (300.0, 2000.0), 200.0, 0.2


def known(values: Floats, what: str, fewest: int = FEWEST_BEATS) -> Floats:
    """Return the values, or the rows, that hold no NaN, if there are enough."""
    found = values[np.isfinite(values).all(axis=tuple(range(1, values.ndim)))]
    if len(found) < fewest:
        raise ecgfw.Unmeasurable(f"{fewest} {what} are needed, and there are {len(found)}")
    return found


def _successive(nn_ms: Floats, count: int) -> Floats:
    return sliding_window_view(np.append(nn_ms, np.full(count, np.nan)), count)


def triangular_index(nn_ms: Floats) -> dict[str, float]:
    """Divide the number of intervals by that in the fullest bin of 1/128 s."""
    intervals_ms = known(nn_ms, "normal intervals")
    bins = (intervals_ms + _BIN_ROUNDING_MS) // _BIN_MS
    return {"triangular_index": len(bins) / int(np.unique(bins, return_counts=True)[1].max())}


def poincare(nn_ms: Floats) -> dict[str, float]:
    """Give the scatter across and along the line of identity, of each interval against the next."""
    one, other = known(_successive(nn_ms, 2), "pairs of normal intervals").T / np.sqrt(2)
    return {"sd1_ms": float((one - other).std(ddof=1)), "sd2_ms": float((one + other).std(ddof=1))}


def segments(time_ms: Floats, nn_ms: Floats) -> list[Floats]:
    """Return the 5-minute segments that are at least half normal intervals."""
    starts = np.flatnonzero(np.diff((time_ms - time_ms[:1]) // SEGMENT_MS)) + 1
    return [p for p in np.split(nn_ms, starts) if np.nansum(p) >= _LEAST_COVERED * SEGMENT_MS]


def over_segments(parts: list[Floats]) -> dict[str, float]:
    """Give SDANN and the SDNN index of some `segments`."""
    if len(parts) < 2:
        raise ecgfw.Unmeasurable("two 5-minute segments of normal intervals are needed")
    return {
        "sdann_ms": float(np.std([np.nanmean(part) for part in parts], ddof=1)),
        "sdnn_index_ms": float(np.mean([np.nanstd(part, ddof=1) for part in parts])),
    }


def _alike(values: Floats, tolerance: float) -> NDArray[np.uint64]:
    """Give each value a row with a bit for each value, which is set if the two are alike."""
    order, count = values.argsort(), len(values)
    lowest = np.zeros((count + 1, count // 64 + 1), np.uint64)  # Row n marks the n lowest.
    lowest[np.arange(count) + 1, order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
    np.bitwise_or.accumulate(lowest, out=lowest)
    below = values[order].searchsorted(values - tolerance)
    up_to = values[order].searchsorted(values + tolerance, "right")
    return np.asarray(lowest[up_to] ^ lowest[below])


def sample_entropy(nn_ms: Floats) -> dict[str, float]:
    """Tell how seldom two like pairs of intervals go on alike (Richman and Moorman 2000)."""
    triples = known(_successive(nn_ms, 3), "triples of normal intervals", _FEWEST_FOR_PATTERNS)
    entropies = []
    for part in np.array_split(triples, -(-len(triples) // _ENTROPY_SEGMENT_BEATS)):
        tolerance_ms = _TOLERANCE_SD * np.append(part[:, 0], part[-1, 1:]).std(ddof=1)
        first, second, third = (_alike(column, tolerance_ms) for column in part.T)
        two, three = (
            int(np.bitwise_count(pairs).sum()) - len(part)
            for pairs in (first & second, first & second & third)
        )
        entropies.append(np.log(two / three) if three and tolerance_ms > _LEAST_SD_MS else np.nan)
    return {"sample_entropy": float(np.mean(entropies))}


def dfa(nn_ms: Floats, name: str) -> dict[str, float]:
    """Give one exponent of detrended fluctuation analysis (Peng et al. 1995)."""
    least, most = _DFA_BEATS[name]
    fewest = max(_FEWEST_FOR_PATTERNS, _FEWEST_BOXES * most)
    intervals_ms, sizes = known(nn_ms, "normal intervals", fewest), np.arange(least, most + 1)
    if intervals_ms.std() < _LEAST_SD_MS:
        return {name: np.nan}
    walk, powers = np.cumsum(intervals_ms - intervals_ms.mean()), []
    for size in sizes:
        boxes = walk[: len(walk) // size * size].reshape(-1, size)
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        trends = boxes @ unit(np.arange(size) - (size - 1) / 2)
        powers.append((np.vdot(boxes, boxes) - trends @ trends) / boxes.size)
    return {name: float(np.polyfit(np.log(sizes), np.log(np.maximum(powers, 1e-30)) / 2, 1)[0])}


def deceleration_capacity(nn_ms: Floats) -> dict[str, float]:
    """Average the intervals around those that are up to 5% longer than the last (Bauer 2006)."""
    rows = _successive(nn_ms, 4)
    longer = rows[:, 2] > rows[:, 1] + _LEAST_SD_MS
    anchored = rows[longer & (rows[:, 2] <= _LONGEST_ANCHOR_SHARE * rows[:, 1])]
    mean_ms = known(anchored, "slight decelerations").mean(axis=0)
    return {"deceleration_capacity_ms": float(mean_ms @ [-1, -1, 1, 1]) / 4}


def around_ventricular(rr_ms: Floats, nn_ms: Floats, ventricular: Mask) -> Floats:
    """Return the 5 intervals before and 15 after each beat that suits the turbulence standard."""
    beats = np.flatnonzero(ventricular)
    beats = beats[(beats >= _BEFORE) & (beats + _AFTER + 1 < len(rr_ms))]
    rows = nn_ms[beats[:, None] + np.r_[-_BEFORE:0, 2 : _AFTER + 2]]
    reference_ms = rows[:, :_BEFORE].mean(axis=1)
    steps_ms = np.delete(np.abs(np.diff(rows)), _BEFORE - 1, axis=1)
    steady = (rows >= _SINUS_RANGE_MS[0]) & (rows <= _SINUS_RANGE_MS[1])
    steady &= np.abs(rows / reference_ms[:, None] - 1) <= _OFF_REFERENCE_SHARE
    suits = steady.all(axis=1) & (steps_ms <= _LARGEST_STEP_MS).all(axis=1)
    suits &= rr_ms[beats] <= (1 - _OFF_REFERENCE_SHARE) * reference_ms
    suits &= rr_ms[beats + 1] >= (1 + _OFF_REFERENCE_SHARE) * reference_ms
    return np.asarray(rows[suits])


def turbulence(rows: Floats) -> dict[str, float]:
    """Give the onset and the slope of heart-rate turbulence, from `around_ventricular`."""
    rows = known(rows, "single ventricular beats in steady sinus rhythm", _FEWEST_VENTRICULAR)
    before, after = (rows[:, at : at + 2].sum(axis=1) for at in (_BEFORE - 2, _BEFORE))
    stretches = sliding_window_view(rows[:, _BEFORE:].mean(axis=0), _SLOPE_BEATS)
    return {
        "turbulence_onset_pct": 100 * float(np.mean(after / before - 1)),
        "turbulence_slope_ms": float(np.polyfit(np.arange(_SLOPE_BEATS), stretches.T, 1)[0].max()),
    }
