"""Which RR intervals can be trusted."""

import math
from itertools import compress, pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

import ecgfw

_SHORTEST_HIDING_GAP_MS = 40.0
_HALF_QRS_MS = 60.0
_IRREGULAR_DEVIATIONS = 5.0


def unbroken(ecg: ecgfw.Analysis) -> NDArray[np.bool_]:
    """Mask the intervals between successive beats in which no gap could hide a beat."""
    times_ms = ecg.beats.time_ms
    whole = np.ones(max(len(times_ms) - 1, 0), dtype=bool)
    for start_ms, stop_ms in ecg.recording.gaps_ms:
        if stop_ms - start_ms >= _SHORTEST_HIDING_GAP_MS:
            whole &= (times_ms[1:] <= start_ms) | (times_ms[:-1] >= stop_ms)
    return whole


def normal_to_normal(ecg: ecgfw.Analysis, tolerance: float) -> list[float]:
    """Return the RR intervals, with NaN for each that does not join two normal beats.

    A normal beat is dominant, or incomplete only in its other waves. An interval is also dropped
    if it is off the median by more than `tolerance` of it and by more than five median absolute
    deviations: a premature beat of normal shape, or a pause. So is the one after a premature beat.
    """
    times_ms, labels = ecg.beats.time_ms.tolist(), ecg.beats.labels
    normal = [
        label == "dominant" or (label == "incomplete" and _has_whole_qrs(ecg.recording, time_ms))
        for label, time_ms in zip(labels, times_ms, strict=True)
    ]
    rr_ms = ecg.beats.rr_ms.tolist()
    kept = [normal[i] and normal[i + 1] and whole for i, whole in enumerate(unbroken(ecg).tolist())]
    if known_ms := list(compress(rr_ms, kept)):
        typical_ms = median(known_ms)
        deviation_ms = median([abs(each - typical_ms) for each in known_ms])
        limit_ms = max(tolerance * typical_ms, _IRREGULAR_DEVIATIONS * deviation_ms)
        for i, (before_ms, own_ms) in enumerate(pairwise([typical_ms, *rr_ms])):
            if abs(own_ms - typical_ms) > limit_ms or typical_ms - before_ms > limit_ms:
                kept[i] = False
    return [each if keep else math.nan for each, keep in zip(rr_ms, kept, strict=True)]


def _has_whole_qrs(recording: ecgfw.Recording, time_ms: float) -> bool:
    from_start_ms = time_ms - recording.start_ms
    from_gaps_ms = (max(start - time_ms, time_ms - stop) for start, stop in recording.gaps_ms)
    return min(from_start_ms, recording.duration_ms - from_start_ms, *from_gaps_ms) >= _HALF_QRS_MS
