"""The Q, R, S, R′ and S′ waves of each lead."""

from functools import cache
from itertools import product

import numpy as np

from ecgfw import FloatArray
from ecgfw_kit.curves import Indices
from ecgfw_kit.groups import Group, GroupMeasure, declare
from ecgfw_measures._deflections import SMALLEST_MV, Deflections, deflections
from ecgfw_measures._matrix import (
    columns_of,
    for_each_lead,
    from_qrs_onset,
    lead_marks,
    standard_leads,
)
from ecgfw_measures._waves import Wave, wave

_WAVES = {"q": "Q", "r": "R", "s": "S", "r2": "R′", "s2": "S′"}
_LETTERS = ("Q", "R", "S", "R'", "S'")
_CAPITAL_SHARE = 0.5
_NOTCH_MV = 0.05
# A lead's own mark is heeded only if it leaves its wave this long a flank.
_LEAST_SLOPE_STEPS = 2
_NUMBERS = {
    **{
        f"{key}_wave_{ending}": description.format(name)
        for key, name in _WAVES.items()
        for ending, description in (
            ("mv", "Amplitude of the {} wave in {{}}, from the level at QRS onset; 0 if absent."),
            ("ms", "Duration of the {} wave in {{}}; 0 if absent."),
            ("time_ms", "Global QRS onset to the peak of the {} wave in {{}}."),
        )
    },
    "r_peak_time_ms": "Global QRS onset to the peak of the taller of R and R′ in {}.",
}
# By the number in base 3 whose digits say whether each wave is absent, small or large.
_PATTERNS = np.array(
    ["".join(each) for each in product(*(("", big.lower(), big) for big in _LETTERS))], object
)
_PATTERNS[_PATTERNS == "Q"] = "QS"
_WHY_EMPTY = {
    **{f"{key}_wave_time_ms": f"no {name} wave in {{}}" for key, name in _WAVES.items()},
    "r_peak_time_ms": "no R wave in {}",
    "qrs_pattern": "the QRS is flat in {}",
}


class NamedWaves(GroupMeasure):
    """Amplitude and duration of Q, R, S, R′ and S′ in the 12 leads, with pattern and notches.

    A wave leaves the level of the QRS onset by at least 20 µV for at least 6 ms. Q is a negative
    wave before any positive one, R the first positive one, and S the negative one after it. A lone
    negative wave (QS) counts as Q. A shifted ST segment is no wave.
    """

    name = "named-waves"
    rank = 32
    Values = declare(
        for_each_lead(_NUMBERS),
        for_each_lead(
            {"qrs_pattern": "The waves in {}, as in qRs; a capital is half the largest or more."}
        ),
        for_each_lead({"qrs_notches": "Number of dips of 0.05 mV or more within the waves of {}."}),
    )

    def fill(self, group: Group) -> None:
        if leads := standard_leads(group):
            qrs, traces = wave(group, "qrs"), from_qrs_onset(group, "qrs", leads)
            waves, by_row = deflections(traces, qrs), traces.reshape(-1, traces.shape[2])
            first, last = waves.ends()
            # What has not turned back by J is the ST segment.
            is_st = last & ~first & (np.abs(waves.mv - by_row[waves.row, -1]) < SMALLEST_MV)
            waves = waves.where(~is_st)
            notches = _notches(by_row, waves).reshape(len(leads), -1)
            group[columns_of(leads, "qrs_notches")] = notches
            _fill(group, leads, _within_own_marks(waves, group, leads, qrs), qrs)


def _within_own_marks(
    waves: Deflections, group: Group, leads: tuple[str, ...], qrs: Wave
) -> Deflections:
    """Leave out of the first and last wave what is isoelectric, or ST segment, in each lead."""
    own_ms = lead_marks(group, leads, "qrs_onset", "qrs_offset")
    onset, j = ((own_ms - qrs.start_ms) / qrs.step_ms).reshape(2, -1)[:, waves.row]
    first, last = waves.ends()
    later = first & (waves.start < onset) & (onset < waves.peak - _LEAST_SLOPE_STEPS)
    sooner = last & (waves.peak + _LEAST_SLOPE_STEPS < j) & (j < waves.stop)
    return waves._replace(
        start=np.where(later, onset, waves.start), stop=np.where(sooner, j, waves.stop)
    )


def _notches(traces: FloatArray, waves: Deflections) -> Indices:
    """Count, in each trace, the dips that have the same wave higher on either side of them."""
    places = np.arange(traces.shape[1])
    inside = (places >= waves.start[:, None]) & (places <= waves.stop[:, None])
    own = traces[waves.row] * np.sign(waves.mv)[:, None] * inside
    left, right = np.maximum.accumulate(own, 1), np.maximum.accumulate(own[:, ::-1], 1)[:, ::-1]
    deep = np.minimum(left, right) - own >= _NOTCH_MV
    dips = (deep[:, 1:] & ~deep[:, :-1]).nonzero()[0]
    return np.bincount(waves.row[dips], minlength=len(traces))


def _fill(group: Group, leads: tuple[str, ...], waves: Deflections, qrs: Wave) -> None:
    first = waves.row.searchsorted(waves.row)
    number = np.arange(len(first)) - first + (waves.mv[first] > 0)  # Q is 0, R is 1, and so on.
    table = np.zeros((3, max(len(_WAVES), number.max(initial=0) + 1), len(leads), len(group.ecgs)))
    lead, ecg = np.divmod(waves.row, len(group.ecgs))
    table[:, number, lead, ecg] = waves.mv, waves.stop - waves.start, waves.peak
    mv, steps, peak = table[:, : len(_WAVES)]
    found, large = mv != 0, np.abs(mv) >= _CAPITAL_SHARE * np.abs(table[0]).max(axis=0)
    patterns = _PATTERNS[np.ravel_multi_index(tuple(found * (1 + large)), (3,) * len(_WAVES))]
    r_peak = np.where(mv[1] > mv[3], peak[1], peak[3])
    group[columns_of(leads, *(f"{key}_wave_mv" for key in _WAVES))] = mv
    group[columns_of(leads, *(f"{key}_wave_ms" for key in _WAVES))] = steps * qrs.step_ms
    known = np.array([*found, found[1], found.any(axis=0)])
    *of_times, _ = _WHY_EMPTY
    group.put(columns_of(leads, *of_times), np.array([*peak, r_peak]) * qrs.step_ms, known[:-1])
    group.put(columns_of(leads, "qrs_pattern"), patterns, known[-1])
    group.explain_columns(_why_empty(leads), ~known)


@cache
def _why_empty(leads: tuple[str, ...]) -> list[tuple[str, str]]:
    reasons = (reason.format(lead) for reason in _WHY_EMPTY.values() for lead in leads)
    return list(zip(columns_of(leads, *_WHY_EMPTY), reasons, strict=True))
