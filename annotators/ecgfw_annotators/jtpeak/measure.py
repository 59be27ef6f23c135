"""J to T peak in each lead."""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_annotators.jtpeak import _leads
from ecgfw_annotators.jtpeak._options import CITATION, Rules
from ecgfw_kit.groups import Group, GroupMeasure, declare

_LEADS = (*ecgfw.STANDARD_LEADS, "VM", "RMS")
_MEANINGS = {
    "jtpeak_ms": "J to T peak in {}; empty if its T wave is too small (under 0.1 mV).",
    "jtpeakc_ms": "J to T peak in {} / RR^0.58, with RR in s; empty if its T wave is too small.",
    "tpeak_tend_ms": "T peak in {} to the T offset of all leads; empty if its T is too small.",
    "jtpeak2_ms": "J to the lower peak of a notched or biphasic T wave in {}, if there is one.",
}


class LeadJTpeak(GroupMeasure):
    """JTpeak, corrected JTpeak and Tpeak–Tend in the 12 leads, VM and RMS, by BRAVO's rules.

    Each lead has its own J point and T peak, found as the annotator `jtpeak` finds them. The paper
    has no T end: that is the ECG's T offset, and no peak is sought after it. Nearly every ECG
    has a lead whose T wave is too small, so `message` says so only if all are.
    """

    name = "lead-jtpeak"
    citation = CITATION
    Values = declare(
        {
            f"{lead.lower()}_{ending}": meaning.format(lead)
            for lead in _LEADS
            for ending, meaning in _MEANINGS.items()
        }
    )

    class Options(Rules):
        j_point: Literal["own", "marks"] = Field(
            default="own", description="Each lead's own J, or the ECG's QRS offset for all."
        )
        rr_power: float = Field(default=0.58, ge=0, le=1, description="Of the rate correction.")

    options: Options

    @cached_property
    def _intervals(self) -> GroupMeasure:
        return ecgfw.component(GroupMeasure, "intervals")

    def fill(self, group: Group) -> None:
        beat, rules = group.ecgs[0].median, self.options
        leads = [lead for lead in _LEADS if beat.has(lead)]
        if rules.j_point == "own":
            blank = np.zeros((len(beat.leads), len(_leads.QRS_GRID_MS)))
            rows = np.array(group.each(lambda ecg: _leads.qrs(ecg.median), blank))
            global_ms, j_ms = _leads.j_points(rows, beat.leads, leads, rules, group.require)
        else:
            j_ms = np.array(group.each(lambda ecg: ecg.marks.need("qrs_offset"), (0.0,)))
            global_ms = j_ms[:, 0]
        waves = group.each(
            lambda ecg, at_ms: _leads.t_wave(ecg.median, leads, at_ms, ecg.marks.t_offset, rules),
            _leads.TWave(0, np.zeros((len(leads), 1)), slice(0)),
            global_ms.tolist(),
        )
        peak_ms, second_ms = _leads.t_peaks_ms(waves, rules)

        intervals = self._intervals.measure_many(group.ecgs)
        end_ms = np.array([[ecg.marks.t_offset] for ecg in group.ecgs], float)
        rr_ms = np.array([[vars(each)["rr_ms"]] for each in intervals], float)
        correction = np.where(np.isnan(rr_ms), np.nan, (rr_ms / 1000) ** rules.rr_power)
        jtpeak_ms = peak_ms - j_ms
        table = np.array([jtpeak_ms, jtpeak_ms / correction, end_ms - peak_ms, second_ms - j_ms]).mT
        columns = tuple(f"{lead.lower()}_{ending}" for ending in _MEANINGS for lead in leads)
        group.put(columns, table, ~np.isnan(table))
        if missing := [lead for lead in _LEADS if lead not in leads]:
            group.explain(f"needs lead {', '.join(missing)}")
        group.explain(f"{_leads.too_small(rules)} in any lead", np.isnan(peak_ms).all(axis=1))
        group.explain("Tpeak–Tend needs the T offset", np.isnan(end_ms[:, 0]))
        group.explain("the correction needs two successive beats", np.isnan(rr_ms[:, 0]))
