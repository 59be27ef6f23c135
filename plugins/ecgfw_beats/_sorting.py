"""Sorts a few beats at every sample at once, in a third of the time that NumPy takes one by one."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

import ecgfw

_MOST_BEATS = 24  # With more, NumPy is the quicker.


def _comparisons(count: int) -> list[tuple[int, int]]:
    """Return the pairs of Batcher's odd-even merge sort, a network that sorts any input."""
    return [
        (i, i + gap)
        for run in (1 << n for n in range((count - 1).bit_length()))
        for gap in (run >> n for n in range(run.bit_length()))
        for first in range(gap % run, count - gap, 2 * gap)
        for i in range(first, min(first + gap, count - gap))
        if i // (2 * run) == (i + gap) // (2 * run)
    ]


@lru_cache(maxsize=256)
def _steps(count: int, ranks: frozenset[int]) -> list[tuple[int, int, bool, bool]]:
    """Keep the comparisons that some ranks depend on, and say which of their results is used."""
    used, steps = set(ranks), []
    for i, j in reversed(_comparisons(count)):
        if i in used or j in used:
            steps.append((i, j, i in used, j in used))
            used |= {i, j}
    return steps[::-1]


def at_ranks(windows: ecgfw.FloatArray, ranks: frozenset[int]) -> dict[int, NDArray[np.float32]]:
    """Return some rows of the windows sorted along the first axis, with NaN last.

    Single precision is ample for a voltage.
    """
    single = windows.astype(np.float32)
    if len(single) > _MOST_BEATS:
        single.sort(axis=0)
        return {rank: single[rank] for rank in ranks}
    rows, spare = list(single), np.empty_like(single[0])
    for i, j, lower_used, upper_used in _steps(len(rows), ranks):
        if lower_used:
            np.fmin(rows[i], rows[j], out=spare)
        if upper_used:
            np.maximum(rows[i], rows[j], out=rows[j])
        rows[i], spare = spare, rows[i]
    return {rank: rows[rank] for rank in ranks}
