"""Which beats are even and which odd, through ectopic beats and reversals of phase."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, Indices, Mask, running_median
from ecgfw_run import shared
from ecgfw_track._arrays import neighbours, robust_sd
from ecgfw_track._spectral import Estimate, estimate, joined, spectrum

T = TypeVar("T")

FEWEST_BEATS = 48
_SPECTRUM_BEATS, _ESTIMATES_AT_ONCE, _WEIGHED_AT_ONCE = 128, 40, 4000
_ECTOPY_REACH_BEATS, _MOST_ECTOPY = 20, 0.2
_MOST_MISCOUNTED_CYCLES = 0.75

# Alternans is followed from beat to beat if one block of beats is beyond doubt, or many show it.
CERTAIN_K = 15.0
_MANY_BLOCKS, _MANY_BLOCKS_SHARE = 3, 0.35
_SHORTEST_EPISODE_BEATS = 128

_SCATTER_REACH_BEATS = 16
# Successive differences share beats, so their mean varies 8/3 as much as if they did not.
_OVERLAP_FACTOR = 8 / 3
# In log-likelihood: a change of state takes the clear evidence of at least ten beats.
_SWITCH_COST, _MOST_EVIDENCE = 10.0, 1.0


def steady_beats(table: ecgfw.Series) -> Mask:
    """Mask the beats whose T wave no ectopic beat disturbs. Frequent ectopy mimics alternans."""
    width = 2 * _ECTOPY_REACH_BEATS + 1
    ectopic = (table.flags["ectopic"] & ~table.beats.used).astype(float)
    often = np.nansum(neighbours(ectopic, _ECTOPY_REACH_BEATS), axis=1) > _MOST_ECTOPY * width
    before_ectopic = np.roll(ectopic, -1) > 0
    measured = np.isfinite(table["nn_ms"] + table["st_t_noise_mv"]) & ~table.flags["out-of-order"]
    return np.asarray(measured & ~often & ~before_ectopic)


def parity(table: ecgfw.Series, steady: Mask) -> Floats:
    """Return +1 and −1 in turn. Where a beat is missed or is one too many, the clock counts."""
    which = np.flatnonzero(steady)
    counted = np.diff(which)
    clocked = np.diff(table.beats.time_ms[which]) / table["usual_rr_ms"][which[1:]]
    steps = np.where(abs(clocked - counted) < _MOST_MISCOUNTED_CYCLES, counted, np.rint(clocked))
    signs = np.ones(len(steady))
    signs[which[1:]] = 1 - 2 * (steps.cumsum() % 2)
    return signs


class Segments(NamedTuple):
    """The ST-T segments of all beats, as beats × leads × points."""

    st_t_uv: Floats
    beats: Indices
    """Those that are steady, and have a steady neighbour on both sides."""
    signs: Floats

    @classmethod
    def of(cls, table: ecgfw.Series) -> Self:
        """Choose and count the beats."""
        steady = steady_beats(table)
        beats = np.flatnonzero(steady[:-2] & steady[1:-1] & steady[2:]) + 1
        return cls(table.gathered["st_t_uv"], beats, parity(table, steady))

    def differences_uv(self, beats: Indices) -> Floats:
        """Take the mean of its two neighbours from each beat, and sign that as even minus odd."""
        between = (self.st_t_uv[beats - 1] + self.st_t_uv[beats + 1]) / 2
        return np.asarray((self.st_t_uv[beats] - between) * self.signs[beats, None, None])

    def estimate(self, beats: Indices) -> Estimate:
        """Apply the spectral method to any number of beats."""
        blocks = np.array_split(beats, max(len(beats) // _SPECTRUM_BEATS, 1))
        return estimate(joined([spectrum(self.differences_uv(block)) for block in blocks]))

    def each(self, read: Callable[[Estimate], T], groups: Sequence[Indices]) -> Iterator[T]:
        """Estimate each of many successive groups of beats, and yield what `read` takes of that."""

        def call(first: int) -> tuple[Any, ...]:
            some = groups[first : first + _ESTIMATES_AT_ONCE]
            near = slice(some[0][0] - 1, some[-1][-1] + 2)
            part = Segments(self.st_t_uv[near], self.beats[:0], self.signs[near])
            return read, part, [beats - near.start for beats in some]

        calls = map(call, range(0, len(groups), _ESTIMATES_AT_ONCE))
        return chain.from_iterable(shared(_read_each, calls))


def _read_each(read: Callable[[Estimate], T], part: Segments, groups: list[Indices]) -> list[T]:
    return [read(part.estimate(beats)) for beats in groups]


def states(strength: Floats, typical: float) -> Floats:
    """Tell for each beat whether alternans is in phase (1), reversed (−1) or absent (0).

    This is the likeliest path (Viterbi), given how strongly each beat shows the waveform.
    """
    level = running_median(strength, _SCATTER_REACH_BEATS)
    scatter = robust_sd(strength - level, _SCATTER_REACH_BEATS)
    variance = _OVERLAP_FACTOR * scatter**2 + typical**2 / (2 * _MOST_EVIDENCE)
    bounded = np.clip(strength, -typical - 2 * scatter, typical + 2 * scatter)
    levels = np.array([0.0, 1.0, -1.0])
    costs = (bounded[:, None] - typical * levels) ** 2 / (2 * variance[:, None])
    absent = even = odd = 0.0
    totals = []
    for if_absent, if_even, if_odd in costs.tolist():
        switched = min(absent, even, odd) + _SWITCH_COST
        absent = min(absent, switched) + if_absent
        even, odd = min(even, switched) + if_even, min(odd, switched) + if_odd
        totals.append((absent, even, odd))
    state, path = int(np.argmin(totals[-1])), []
    for own in reversed(totals):
        if own[state] > min(own) + _SWITCH_COST:
            state = own.index(min(own))
        path.append(state)
    return levels[path[::-1]]


def followed(segments: Segments, least_k: float) -> tuple[Segments, Mask]:
    """Undo reversals of phase, and mask the beats that show alternans.

    Alternans that is too faint or too brief to be followed is looked for in all beats alike.
    """
    present = np.isin(np.arange(len(segments.signs)), segments.beats)
    blocks = np.array_split(segments.beats, len(segments.beats) // FEWEST_BEATS)
    found = segments.each(attrgetter("k", "matched_filter"), blocks)
    k, filters = map(np.array, zip(*found, strict=True))
    many = (k >= least_k).sum() >= max(_MANY_BLOCKS, _MANY_BLOCKS_SHARE * len(k))
    clear = np.flatnonzero(k >= (least_k if many else least_k + CERTAIN_K))
    if not len(clear):
        return segments, present

    filters = filters[clear]
    filters /= np.linalg.norm(filters, axis=(1, 2), keepdims=True) + 1e-30
    rows = filters.reshape(len(clear), -1)
    common = np.linalg.eigh(rows.T @ rows).eigenvectors[:, -1]
    # Weighing each beat first, and taking the differences then, spares a copy of all beats.
    parts = np.array_split(segments.st_t_uv, len(segments.signs) // _WEIGHED_AT_ONCE + 1)
    weighed = np.concatenate([part.reshape(len(part), -1) @ common for part in parts])
    alone = segments._replace(st_t_uv=weighed[:, None, None])
    strength = alone.differences_uv(segments.beats).ravel()
    by_block = np.array_split(strength, len(blocks))
    typical = float(np.median([abs(by_block[i].mean()) for i in clear]))
    path = states(strength, typical + 1e-12)
    if np.count_nonzero(path) >= min(_SHORTEST_EPISODE_BEATS, max(len(path) / 2, FEWEST_BEATS)):
        present[segments.beats[path == 0]] = False
    signs = segments.signs.copy()
    signs[segments.beats[path < 0]] *= -1
    return segments._replace(signs=signs), present
