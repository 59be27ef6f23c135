"""Finds the dominant shape, and the beats that do not have it."""

import numpy as np

from ecgfw import FloatArray
from ecgfw_beats._shapes import Shapes
from ecgfw_beats._traces import median
from ecgfw_kit.curves import Mask

_SAME_SHAPE = 2.3
_MOST_GROUPS = 3
_SMALLEST_RIVAL_SHARE = 0.4
_COUNT_WEIGHT = 0.25

# Each sign of a ventricular origin multiplies a beat's unlikeness, within these bounds.
_EARLY, _PAUSE, _WIDE = (1.0, 1.4), (1.0, 1.25), (0.9, 1.6)
_EARLY_EXPONENT = 1.5


def same_shape(unlikeness: FloatArray, among: Mask) -> Mask:
    """Mask those of some beats that have the shape they were compared with; at least one."""
    return np.asarray(among & (unlikeness <= max(_SAME_SHAPE, unlikeness[among].min())))


def has_clear_majority(members: Mask) -> bool:
    """Tell whether a group is more than half of the beats plus one, as bigeminy never gives."""
    return bool(np.count_nonzero(members) > len(members) / 2 + 1)


def _usual_rr_ms(rr_ms: FloatArray, members: Mask) -> float:
    own_ms = rr_ms[members[1:]]
    return float(median(own_ms if len(own_ms) else rr_ms))


def dominant_unlikeness(shapes: Shapes, rr_ms: FloatArray, whole: Mask) -> FloatArray:
    """Compare each beat with the majority, or else with the narrowest and least early group."""
    groups: list[tuple[Mask, FloatArray]] = []
    left = whole
    while left.any() and len(groups) < _MOST_GROUPS:
        unlikeness = shapes.unlikeness(left)
        members = same_shape(unlikeness, left)
        if has_clear_majority(members[whole]):
            return unlikeness
        groups.append((members, unlikeness))
        left = left & ~members

    def merit(members: Mask) -> float:
        narrowness = float(median(shapes.narrowness[members]))
        return narrowness * _usual_rr_ms(rr_ms, members) * float(members.sum() ** _COUNT_WEIGHT)

    most = max(members.sum() for members, _ in groups)
    fewest = max(_SMALLEST_RIVAL_SHARE * most, min(most, 2))
    return max((g for g in groups if g[0].sum() >= fewest), key=lambda g: merit(g[0]))[1]


def ill_timing(rr_ms: FloatArray, usual_ms: float) -> FloatArray:
    """Return a factor for each beat, which is above 1 if it is early or followed by a pause."""
    rr = np.concatenate([[1], rr_ms / usual_ms, [1]])
    return np.asarray((1 / rr[:-1]).clip(*_EARLY) ** _EARLY_EXPONENT * rr[1:].clip(*_PAUSE))


def ectopy(shapes: Shapes, rr_ms: FloatArray, whole: Mask) -> FloatArray:
    """Score each beat by its unlikeness, and more if it is early, wide or followed by a pause.

    Only beats whose QRS is `whole` decide what is dominant.
    """
    unlikeness = dominant_unlikeness(shapes, rr_ms, whole)
    members = same_shape(unlikeness, whole)
    wide = np.clip(median(shapes.narrowness[members]) / shapes.narrowness, *_WIDE)
    return np.asarray(unlikeness * ill_timing(rr_ms, _usual_rr_ms(rr_ms, members)) * wide)
