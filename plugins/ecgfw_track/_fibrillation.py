"""Finds atrial fibrillation: intervals that follow no pattern, and no P wave before the QRS."""

import numpy as np

from ecgfw_kit.curves import Floats, Mask, median_of_known, running_median
from ecgfw_track._arrays import neighbours, runs

_REACH_BEATS, _FEWEST_STEPS = 8, 4
_PATTERN_LENGTHS = (1, 2, 3)
_STEP_SHARES = (0.01, 0.15)
# Neighbouring beats share their evidence, so a change of rhythm must outweigh several of them.
_MOST_LOG_ODDS, _CHANGE_COST = 3.0, 20.0
# The medians notice a change of rhythm this much inside the episode.
_EDGE_BEATS = 4


def traits(rr_ms: Floats, own: Mask, p_likeness: Floats | None = None) -> dict[str, Floats]:
    """Describe the 17 beats around each. Where too few intervals are known, all is NaN.

    Only intervals between two beats of the `own` shape count, so that ventricular beats add no
    irregularity. Atrial ones leave some intervals steady, or repeat a pattern.
    """
    between_ms = np.where(own & np.roll(own, 1), rr_ms, np.nan)
    known = np.flatnonzero(np.isfinite(between_ms))
    found = np.full((3, len(rr_ms)), np.nan)
    if len(known) > _FEWEST_STEPS:
        kept_ms = between_ms[known]
        level_ms, steps = running_median(kept_ms, _REACH_BEATS), []
        for lag in _PATTERN_LENGTHS:
            step_ms = np.append(np.full(lag, np.nan), np.abs(kept_ms[lag:] - kept_ms[:-lag]))
            steps.append(neighbours(step_ms, _REACH_BEATS) / level_ms[:, None])
        typical = np.array([median_of_known(each) for each in steps])
        counts = np.isfinite(steps[0]).sum(axis=1)
        low = np.sort(steps[0], axis=1)[np.arange(len(known)), counts // 4]
        found[:, known] = np.log(np.clip([typical[0], np.fmin.reduce(typical), low], *_STEP_SHARES))
    named = dict(zip(("step", "step_beyond_pattern", "small_step"), found, strict=True))
    if p_likeness is None:
        return named
    return named | {"p_likeness": running_median(np.where(own, p_likeness, np.nan), _REACH_BEATS)}


def episodes(log_odds: Floats, time_ms: Floats, shortest_ms: float) -> Mask:
    """Mask the beats in fibrillation, by the likeliest path through the two rhythms (Viterbi).

    An episode lasts `shortest_ms`, unless it fills a recording that is shorter.
    """
    evidence = np.clip(np.nan_to_num(log_odds, nan=-0.1), -_MOST_LOG_ODDS, _MOST_LOG_ODDS)
    lead, leads = 0.0, []
    for each in evidence.tolist():  # How far the best path into fibrillation leads the other.
        lead = min(max(lead, -_CHANGE_COST), _CHANGE_COST) + each
        leads.append(lead)
    state, path = lead > 0, []
    for lead in reversed(leads):
        state = state if abs(lead) < _CHANGE_COST else lead > 0
        path.append(state)
    inside = np.array(path[::-1], dtype=bool)
    if inside.all():
        return inside
    for first, stop in runs(inside):
        inside[first:stop] = time_ms[stop - 1] - time_ms[max(first - 1, 0)] >= shortest_ms
    return np.asarray((neighbours(1.0 * inside, _EDGE_BEATS) == 1).any(axis=1))
