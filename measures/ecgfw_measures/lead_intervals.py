"""Each lead's own intervals and marks."""

from collections.abc import Sequence

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit.groups import Group, GroupMeasure, declare
from ecgfw_measures._matrix import columns_of, for_each_lead, lead_marks, standard_leads

_SPANS = {
    "p_ms": ("p_onset", "p_offset"),
    "pr_ms": ("p_onset", "qrs_onset"),
    "qrs_ms": ("qrs_onset", "qrs_offset"),
    "qt_ms": ("qrs_onset", "t_offset"),
}
_FEWEST_FOR_DISPERSION = 2


def _fill(
    group: Group, leads: tuple[str, ...], ending: str, values: FloatArray, marks: Sequence[str]
) -> None:
    """Fill a column in each lead; where it is NaN, blame the first of the `marks` that is empty."""
    columns, empty = columns_of(leads, ending), np.isnan(values)
    group.put(columns, values, ~empty)
    for row, i in np.argwhere(empty).tolist():
        names = [f"{mark}@{leads[row]}" for mark in marks]
        group.why_each[i][columns[row]] = _why_not(group.ecgs[i].marks, names)


def _why_not(marks: ecgfw.Fiducials, names: Sequence[ecgfw.Mark]) -> str:
    for mark in names:
        if marks.get(mark) is None:
            why = marks.why_empty.get(mark, "no chosen annotator marks it in single leads")
            return f"no {ecgfw.MARK_NAMES[mark]}: {why}"
    return "the mark was set without an uncertainty"


class LeadIntervals(GroupMeasure):
    """P, PR, QRS and QT in each of the 12 leads, from that lead's own marks, and QT dispersion.

    Most ECGs have a lead in which a wave is too flat to mark. `message` does not mention that;
    the reason is kept for each column.
    """

    name = "lead-intervals"
    rank = 31
    Values = declare(
        for_each_lead(
            {
                ending: f"{ecgfw.MARK_NAMES[first]} to {ecgfw.MARK_NAMES[last]}, both in {{}}."
                for ending, (first, last) in _SPANS.items()
            }
        )
        | {"qt_dispersion_ms": "Longest less shortest QT among the 12 leads that have one."},
        counts={"qt_dispersion_leads": "Number of the 12 leads that have a QT."},
    )

    def fill(self, group: Group) -> None:
        leads = standard_leads(group)
        own_ms = dict(zip(ecgfw.MARKS, lead_marks(group, leads, *ecgfw.MARKS), strict=True))
        for ending, (first, last) in _SPANS.items():
            _fill(group, leads, ending, own_ms[last] - own_ms[first], (first, last))
        qt_ms = own_ms["t_offset"] - own_ms["qrs_onset"]
        group["qt_dispersion_leads"] = count = np.isfinite(qt_ms).sum(axis=0)
        too_few = count < _FEWEST_FOR_DISPERSION
        group.explain_columns([("qt_dispersion_ms", "needs a QT in two leads")], too_few)
        longest, shortest = (each.reduce(qt_ms, initial=np.nan) for each in (np.fmax, np.fmin))
        group.put("qt_dispersion_ms", longest - shortest, ~too_few)


class LeadMarks(GroupMeasure):
    """The time and the uncertainty of each of the six marks in each of the 12 leads."""

    name = "lead-marks"
    rank = 35
    default = False
    Values = declare(
        for_each_lead(
            {
                f"{mark}_{ending}": description.format(ecgfw.MARK_NAMES[mark])
                for mark in ecgfw.MARKS
                for ending, description in (
                    ("ms", "{} in {{}}, from the QRS peak of the median beat."),
                    ("sd_ms", "Uncertainty of the {} in {{}}, as one standard deviation."),
                )
            }
        )
    )

    def fill(self, group: Group) -> None:
        leads = standard_leads(group)
        for mark, times_ms in zip(ecgfw.MARKS, lead_marks(group, leads, *ecgfw.MARKS), strict=True):
            names = [f"{mark}@{lead}" for lead in leads]
            sd_ms = np.array(
                [[*map(ecg.marks.uncertainty_ms.get, names)] for ecg in group.ecgs], float
            )
            _fill(group, leads, f"{mark}_ms", times_ms, [mark])
            sd_ms = np.where(np.isnan(times_ms), np.nan, sd_ms.T)
            _fill(group, leads, f"{mark}_sd_ms", sd_ms, [mark])
