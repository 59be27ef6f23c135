"""The waves of a median beat on a 2 ms grid that runs exactly from one mark to the next.

Measuring on this grid, and not on the samples, lets marks fall between samples and makes sums
over points (path length, singular values) independent of the sampling rate.
"""

import math
import weakref
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

import ecgfw
from ecgfw import FloatArray
from ecgfw_measures._isoelectric import pq_window

STEP_MS = 2.0
Part: TypeAlias = Literal["p", "qrs", "t"]
Level: TypeAlias = Literal["isoelectric", "qrs-onset", "t-offset", "mean", "pq-window"]

LEVELS_IN_WORDS = (
    "the median beat's own zero (isoelectric), the voltage at QRS onset, that at T offset, the "
    "mean of those two, or the mean of each lead's flattest 20 ms before the QRS (pq-window)"
)
QRS_AND_T: tuple[Part, Part] = ("qrs", "t")
_BOUNDS: dict[Part, tuple[ecgfw.Mark, ecgfw.Mark]] = {
    "p": ("p_onset", "p_offset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "t": ("qrs_offset", "t_offset"),
}
_LEVEL_MARKS: dict[Level, tuple[ecgfw.Mark, ...]] = {
    "qrs-onset": ("qrs_onset",),
    "t-offset": ("t_offset",),
    "mean": ("qrs_onset", "t_offset"),
}
# Weights of the four samples around a point, as polynomials in its phase: the cubic through them.
# The second sample's has a constant term of 1 as well.
_CUBIC = np.array([[-2, 3, -1], [-3, -6, 3], [6, 3, -3], [-1, 0, 1]]) / 6
_NEIGHBOURS = np.arange(-1, 3)[:, None]


def interpolate(beat: ecgfw.Signals, time_ms: FloatArray) -> FloatArray:
    """Return every lead at the given rising times, by the cubic through the nearest samples."""
    position = (time_ms - beat.start_ms) * (beat.fs_hz / 1000)
    last = beat.samples.shape[1] - 1
    if position[0] < -0.5 or position[-1] > last + 0.5:
        raise ecgfw.Unmeasurable("the median beat is too short")
    before = np.floor(position)
    phase = position - before
    square = phase * phase
    weights = _CUBIC.dot(np.array([phase, square, square * phase]))
    weights[1] += 1
    around = beat.samples.take(before.astype(np.intp) + _NEIGHBOURS, axis=1, mode="clip")
    values: FloatArray = np.einsum("lkn,kn->ln", around, weights)
    if not math.isfinite(np.vdot(values, values)):
        raise ecgfw.Unmeasurable("samples of the median beat are missing")
    return values


def rows_of(beat: ecgfw.Signals, leads: Sequence[str]) -> NDArray[np.intp]:
    """Return where the named leads are, or raise `Unmeasurable`."""
    return _rows(beat.leads, tuple(leads))


@lru_cache
def _rows(present: tuple[str, ...], wanted: tuple[str, ...]) -> NDArray[np.intp]:
    if missing := [lead for lead in wanted if lead not in present]:
        raise ecgfw.Unmeasurable(f"needs lead {', '.join(missing)}")
    return np.array([present.index(lead) for lead in wanted])


def length(vectors: FloatArray) -> FloatArray:
    """Return the length of each column."""
    lengths: FloatArray = np.sqrt(np.add.reduce(vectors * vectors))
    return lengths


def summits(traces: FloatArray, index: NDArray[np.intp]) -> tuple[FloatArray, FloatArray]:
    """Refine each row's maximum at `index` by a parabola; return its height and position."""
    last = traces.shape[1] - 1
    at = np.arange(0, traces.size, last + 1) + index
    near = traces.take(at + _NEIGHBOURS[:3], mode="clip")
    before, top, after = near[0], near[1], near[2]
    rise, bend = after - before, 2 * top - before - after
    bend[(index % last == 0) | (bend <= 0)] = np.inf  # At an end of its row, or flat.
    shift = rise / (2 * bend)
    return top + shift * rise / 4, index + shift


def longest(vectors: FloatArray, first: int = 0) -> tuple[FloatArray, float]:
    """Return the longest vector from column `first` on, between columns, and its position."""
    lengths = length(vectors)
    index = first + int(lengths[first:].argmax())
    if first < index < len(lengths) - 1:
        before, top, after = lengths[index - 1 : index + 2].tolist()
        if (bend := 2 * top - before - after) > 0:
            x = (after - before) / (2 * bend)
            weights = (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)
            return vectors[:, index - 1 : index + 2].dot(weights), index + x
    return vectors[:, index], float(index)


class Wave:
    """Every lead from one mark to another, both included."""

    def __init__(self, beat: ecgfw.Signals, start_ms: float, stop_ms: float) -> None:
        if stop_ms <= start_ms:
            raise ecgfw.Unmeasurable("a wave has no duration")
        self.beat, self.start_ms, self.duration_ms = beat, start_ms, stop_ms - start_ms
        steps = max(round(self.duration_ms / STEP_MS), 2)
        self.step_ms = self.duration_ms / steps
        self.time_ms = start_ms + np.arange(steps + 1) * self.step_ms
        self.samples = interpolate(beat, self.time_ms)
        self._trapezoid = np.full(steps + 1, self.step_ms)
        self._trapezoid[0] = self._trapezoid[-1] = self.step_ms / 2

    def take(self, leads: Sequence[str]) -> FloatArray:
        """Return the named leads, or raise `Unmeasurable`."""
        return self.samples.take(rows_of(self.beat, leads), axis=0)

    @cached_property
    def xyz(self) -> FloatArray:
        """X, Y and Z."""
        return self.take(ecgfw.XYZ)

    def integral(self, traces: FloatArray) -> Any:
        """Integrate traces on this wave's grid by the trapezoid rule, in mV·ms."""
        return traces.dot(self._trapezoid)

    @property
    def to_500_hz(self) -> float:
        """The factor that restates singular values for points that are exactly 2 ms apart."""
        return math.sqrt((self.duration_ms / STEP_MS + 1) / len(self.time_ms))


# All families measure the same ECG, so its waves are kept for as long as it is, by its `id`.
_kept: dict[int, dict[Part, Wave]] = {}


def wave(ecg: ecgfw.Analysis, part: Part) -> Wave:
    """Return the P wave, the QRS complex or the T wave, or raise `Unmeasurable`."""
    waves = _kept.get(id(ecg))
    if waves is None:
        waves = _kept[id(ecg)] = {}
        weakref.finalize(ecg, _kept.pop, id(ecg))
    if part not in waves:
        waves[part] = Wave(ecg.median, *ecg.marks.need(*_BOUNDS[part]))
    return waves[part]


def level_mv(ecg: ecgfw.Analysis, level: Level, leads: Sequence[str]) -> FloatArray:
    """Return the voltage that counts as zero in each of the leads."""
    beat, rows = ecg.median, rows_of(ecg.median, leads)
    if level == "isoelectric":
        return np.zeros(len(leads))
    if level == "pq-window":
        found = pq_window(beat.samples[rows], beat.time_ms, *ecg.marks.need("qrs_onset")).level_mv
        if np.isnan(found).any():
            raise ecgfw.Unmeasurable("the median beat has no room for a window before the QRS")
        return found
    values = interpolate(beat, np.array(ecg.marks.need(*_LEVEL_MARKS[level])))
    mean: FloatArray = values[rows].mean(axis=1)
    return mean
