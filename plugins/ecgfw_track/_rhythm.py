"""The labelled beats of a whole recording, and the intervals between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

import ecgfw
from ecgfw_kit.curves import Floats, Mask, running_median
from ecgfw_track._arrays import runs

KINDS = ("N", "S", "V", "F", "Q")
REASONS = {"S": "premature", "V": "ventricular", "F": "a fusion beat"}
Stated: TypeAlias = Sequence[tuple[str, Sequence[float] | Floats]]
"""Classes, each with the times of the beats that are given it. The last word counts."""

LONGEST_PAUSE_MS = 15_000.0
"""A longer silence is far more often a loose electrode than the heart's own."""
ROUNDING_MS = 1e-4
"""Intervals that differ by less are equal. A difference of two times is seldom exact."""

_RR_REACH_BEATS = 6
_DROPPED_BEAT_RR = 1.7
_SAME_BEAT_MS = 100.0
_FORGOTTEN_TO, _LONGEST_REMEMBERED_MS = 0.05, 5000.0


@dataclass(frozen=True)
class Rhythm:
    """The beats of a whole recording."""

    beats: ecgfw.Beats
    rr_ms: Floats
    """From the beat before; NaN for the first, and across missing samples."""
    usual_rr_ms: Floats
    """The level of the RR intervals around each beat, to which the waves adapt."""
    columns: Mapping[str, Floats]
    """What the selectors found out about each beat."""
    flags: Mapping[str, Mask]
    """Likewise, such as each class and `fibrillation`."""
    regular: Mask
    """Dominant by the automatic labels, whatever a person included or excluded."""
    ectopic: Mask
    """Likewise non-dominant."""
    anchors: Mask
    """Those that have the isoelectric point of a dominant beat."""

    @classmethod
    def of(cls, judged: ecgfw.Series, gaps_ms: Floats) -> Self:
        """Describe the beats as the selectors have left them."""
        beats, rr_ms = judged.beats, intervals_ms(judged.beats.time_ms, gaps_ms)
        anchors = ~judged.flags.get("unlike-or-early", ~beats.used)
        ectopic = beats.labelled("non_dominant")
        usual_ms, found = usual_level_ms(rr_ms), (judged.columns, judged.flags)
        return cls(beats, rr_ms, usual_ms, *found, beats.used, ectopic, anchors)

    def stated(self, stated: Stated) -> Self:
        """Give beats the classes that a person states. Those of class N become dominant."""
        beats, time_ms = self.beats, self.beats.time_ms
        if not (stated and len(beats)):
            return self
        said = np.full(len(beats), "")
        for kind, times_ms in stated:
            nearest = ((time_ms[1:] + time_ms[:-1]) / 2).searchsorted(times_ms)
            said[nearest[np.abs(time_ms[nearest] - times_ms) <= _SAME_BEAT_MS]] = kind
        whole = ~beats.labelled("incomplete")
        for kind, reason in {**REASONS, "Q": "paced, or of no known class"}.items():
            beats = beats.relabel((said == kind) & whole, "non_dominant", reason)
        beats = beats.relabel((said == "N") & whole, "dominant", "")
        kinds = np.where(said == "", kinds_of(self.flags, len(beats)), said)
        return replace(
            self,
            beats=beats,
            flags={**self.flags, **{kind: kinds == kind for kind in KINDS}},
            regular=beats.used,
            ectopic=beats.labelled("non_dominant"),
            anchors=np.where(said == "", self.anchors, said == "N"),
        )

    @cached_property
    def series(self) -> ecgfw.Series:
        """The beats with their intervals."""
        intervals = {
            "rr_ms": self.rr_ms,
            "dominant_rr_ms": self.dominant_rr_ms,
            "nn_ms": np.where(self.flags.get("fibrillation", False), np.nan, self.dominant_rr_ms),
            "next_rr_ms": np.roll(self.rr_ms, -1),
            "usual_rr_ms": self.usual_rr_ms,
        }
        lengths = np.zeros(len(self.beats))
        for first, stop in (runs(self.flags[kind]).T for kind in "SV" if kind in self.flags):
            lengths[first] = stop - first
        columns = {**self.columns, **intervals, "run_beats": lengths}
        flags = {**self.flags, "ectopic": self.ectopic, "regular": self.regular}
        return ecgfw.Series(beats=self.beats, columns=columns, flags=flags)

    @cached_property
    def dominant_rr_ms(self) -> Floats:
        """The intervals from one used beat to the next, unless a beat has dropped out."""
        used = self.beats.used
        normal = used & np.roll(used, 1) & (self.rr_ms < _DROPPED_BEAT_RR * self.usual_rr_ms)
        return np.where(normal, self.rr_ms, np.nan)


def kinds_of(flags: Mapping[str, Mask], count: int) -> NDArray[np.str_]:
    """Turn the flags of the classes into a letter for each beat; none where they are lacking."""
    kinds = np.full(count, "")
    for kind in flags.keys() & KINDS:
        kinds[flags[kind]] = kind
    return kinds


def intervals_ms(time_ms: Floats, gaps_ms: Floats) -> Floats:
    """Give the time since the beat before, unless missing samples could hide one."""
    rr_ms = np.diff(time_ms, prepend=np.nan)
    for first, last in time_ms.searchsorted(gaps_ms):
        rr_ms[first : last + 1] = np.nan
    return rr_ms


def without_silences(rr_ms: Floats) -> Floats:
    """Empty the intervals that are too long to be pauses, so that they enter no mean."""
    return np.where(rr_ms <= LONGEST_PAUSE_MS, rr_ms, np.nan)


def remembered_rr_ms(rr_ms: Floats, adaptation_s: float) -> Floats:
    """Average the past intervals with a weight that falls to 5% over `adaptation_s`.

    The average is NaN until the recording has lasted that long.
    """
    total = weight = 0.0
    found = np.full(len(rr_ms), np.nan)
    for i, interval_ms in enumerate(rr_ms.tolist()):
        if interval_ms <= _LONGEST_REMEMBERED_MS:
            kept = _FORGOTTEN_TO ** (interval_ms / 1000 / adaptation_s)
            total, weight = kept * total + (1 - kept) * interval_ms, kept * weight + 1 - kept
        if weight >= 1 - _FORGOTTEN_TO:
            found[i] = total / weight
    return found


def usual_level_ms(rr_ms: Floats) -> Floats:
    """Smooth the RR intervals. Pairing them evens out an early beat and its pause."""
    level = running_median((rr_ms + np.roll(rr_ms, -1)) / 2, _RR_REACH_BEATS)
    known = np.flatnonzero(np.isfinite(level))
    if not len(known):
        return level
    level = np.interp(np.arange(len(level)), known, level[known])
    return np.convolve(np.pad(level, 2, "edge"), np.array([1, 2, 2, 2, 1]) / 8, "valid")
