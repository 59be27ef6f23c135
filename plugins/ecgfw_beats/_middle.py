"""The sample-by-sample median of a few beats.

NumPy sorts each sample's dozen values in a call of its own. Comparing whole beats with each other
gives the same result three times as quickly, which is about 4% of the time for an ECG.
"""

from functools import lru_cache

import numpy as np

from ecgfw import FloatArray
from ecgfw_kit.curves import median_of_known

_MOST_BEATS = 32  # With more, NumPy's way is as quick.


@lru_cache(maxsize=_MOST_BEATS)
def _comparisons(count: int) -> list[tuple[int, int]]:
    """List the pairs to put in order, one after the other, by Batcher's odd-even merge sort."""
    return [
        (i, i + gap)
        for size in (2**power for power in range((count - 1).bit_length()))
        for gap in (size >> halvings for halvings in range(size.bit_length()))
        for start in range(gap % size, count - gap, 2 * gap)
        for i in range(start, min(start + gap, count - gap))
        if i // (2 * size) == (i + gap) // (2 * size)
    ]


def median_beat(windows: FloatArray) -> FloatArray:
    """Take the median of beats × leads × samples. A beat may be NaN at times, in all its leads."""
    beats = windows.astype(np.float32)  # Single precision is ample for a voltage.
    if len(beats) > _MOST_BEATS:
        return median_of_known(beats.transpose(1, 2, 0))
    known, ranked = len(beats) - np.isnan(beats[:, 0]).sum(axis=0), list(beats)
    spare = np.empty_like(beats[0])
    for low, high in _comparisons(len(beats)):
        np.fmin(ranked[low], ranked[high], out=spare)  # `fmin` and `maximum` put NaN last.
        np.maximum(ranked[low], ranked[high], out=ranked[high])
        ranked[low], spare = spare, ranked[low]
    median = np.empty(windows.shape[1:])
    for count in set(known.tolist()):
        np.copyto(median, (ranked[(count - 1) // 2] + ranked[count // 2]) / 2, where=known == count)
    return median
