"""Groups the beats whose QRS is unlike the dominant one into families of one shape each."""

from collections import Counter
from typing import NamedTuple

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, Indices, Mask
from ecgfw_track import _shapes
from ecgfw_track._arrays import sample_at, shown_leads
from ecgfw_track._rhythm import kinds_of

UNSORTED, DOMINANT = 0, 1
"""The numbers for beats that are like no family, and for those of the dominant shape."""

_MOST_CLUSTERED, _MOST_FAMILIES, _FEWEST_MEMBERS = 400, 30, 2
_SAME_FAMILY, _LEAST_LIKENESS = 0.85, 0.8
_AT_ONCE = 2000
_SHOWN_BEATS, _SHOWN_MS = 7, np.arange(-300.0, 461.0, 4.0)


class Families(NamedTuple):
    """For each beat, its family and where that family's QRS lies in the beat's shape."""

    number: Indices
    shift_ms: Floats
    likeness: Floats
    """The correlation with the family's median shape."""


def clustered(likeness: Floats, least: float) -> list[list[int]]:
    """Return the clusters within which the mean likeness is at least `least`, by average linkage.

    Alike clusters stand next to each other. SciPy gives the same, but importing it would add an
    eighth to the time for an exercise test.
    """
    between, sizes = np.array(likeness, dtype=float), np.ones(len(likeness))
    np.fill_diagonal(between, -np.inf)
    branches = {i: [[i]] for i in range(len(likeness))}  # The clusters in each branch of the tree.
    while len(branches) > 1:
        kept, gone = pair = list(divmod(int(between.argmax()), len(between)))
        older, younger = (branches.pop(i) for i in [i for i in branches if i in pair])
        is_one = between[kept, gone] >= least
        branches[kept] = [sorted(older[0] + younger[0])] if is_one else older + younger
        between[kept] = between[:, kept] = sizes[pair] @ between[pair] / sizes[pair].sum()
        between[gone] = between[:, gone] = -np.inf
        sizes[kept] += sizes[gone]
    return branches.popitem()[1]


def _templates(shapes: Floats) -> list[Floats]:
    """Cluster some shapes, and return the median of each large cluster."""
    likeness, _ = _shapes.compared(shapes, _shapes.centres(shapes))
    clusters = clustered(np.maximum(likeness, likeness.T), _SAME_FAMILY)
    largest = sorted(clusters, key=len, reverse=True)[:_MOST_FAMILIES]
    return [_shapes.dominant_shape(shapes[own]) for own in largest if len(own) >= _FEWEST_MEMBERS]


def families(shapes: Floats, match: _shapes.Match, strange: Mask, whole: Mask) -> Families:
    """Number the families from 2 on, the largest first.

    A sample of the `strange` beats is clustered, so that a day costs no more than an hour. Every
    such beat that is `whole` then joins the cluster that it is most like.
    """
    found = Families(
        np.where(strange | ~whole, UNSORTED, DOMINANT),
        np.where(strange, 0, match.shift_ms),
        match.correlation.copy(),
    )
    others = np.flatnonzero(strange & whole)
    if len(others) < _FEWEST_MEMBERS:
        return found
    sample = np.linspace(0, len(others) - 1, min(len(others), _MOST_CLUSTERED)).astype(np.intp)
    if not (templates := _templates(shapes[others[sample]])):
        return found
    for some in np.array_split(others, len(others) // _AT_ONCE + 1):
        likeness, shift_ms = _shapes.compared(shapes[some], np.array(templates))
        best = np.arange(len(some)), likeness.argmax(axis=1)
        alike = likeness[best] >= _LEAST_LIKENESS
        found.number[some] = np.where(alike, best[1] + DOMINANT + 1, UNSORTED)
        found.shift_ms[some] = np.where(alike, shift_ms[best], 0)
        found.likeness[some] = likeness[best]
    by_size = np.argsort(-np.bincount(found.number)[DOMINANT + 1 :], kind="stable")
    renamed = np.concatenate([[UNSORTED, DOMINANT], by_size.argsort() + DOMINANT + 1])
    return found._replace(number=renamed[found.number])


class Family(NamedTuple):
    """Beats of one QRS shape.

    Attributes:
        number: As in the column `family`: 1 is the dominant shape, and 0 holds the unsorted beats.
        beats: The indices of its beats.
        kinds: The number of its beats in each class, the commonest first.
        leads: Up to three leads, in which `examples` are given.
        time_ms: The times of their samples, from the QRS peak.
        examples: A few beats from all over the recording, as beats × leads × samples in mV.
    """

    number: int
    beats: Indices
    kinds: dict[str, int]
    leads: tuple[str, ...]
    time_ms: Floats
    examples: Floats


def shown(series: ecgfw.Series, source: ecgfw.Source) -> list[Family]:
    """Describe the families, the unsorted beats last. Only their examples are read."""
    numbers, leads, found = series.columns.get("family", np.zeros(0)), shown_leads(series.leads), []
    kinds = kinds_of(series.flags, len(series))
    for number in sorted(np.unique(numbers).tolist(), key=lambda number: number or np.inf):
        beats, examples = np.flatnonzero(numbers == number), []
        for part in np.array_split(beats, min(len(beats), _SHOWN_BEATS)):
            at_ms = series.beats.time_ms[part[len(part) // 2]] + _SHOWN_MS
            raw = source.window(max(at_ms[0], 0), at_ms[-1])
            samples = np.nan_to_num(sample_at(raw.take(leads), raw, at_ms))
            examples.append(samples - np.median(samples, axis=1, keepdims=True))
        counts = dict(Counter(kinds[beats].tolist()).most_common())
        found.append(Family(int(number), beats, counts, leads, _SHOWN_MS, np.array(examples)))
    return found
