"""Voltage criteria for left ventricular hypertrophy, and the frontal axes."""

import math

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit.groups import Group, GroupMeasure, declare
from ecgfw_measures._vectors import bearing_deg
from ecgfw_measures._waves import Wave, rows, wave
from ecgfw_measures.area_vectors import areas, chosen_zero

_AXIS_LEADS = ("I", "aVF")
_CHEST_LEADS = ecgfw.STANDARD_LEADS[6:]
_ZONES = np.array([*_CHEST_LEADS, "after V6"])
_CORNELL_EXTRA_MV = {"female": 0.6, "male": 0.0, None: math.nan}
_AVF_TO_LEAD_I_SCALE = 2 / math.sqrt(3)


class Criteria(GroupMeasure):
    """Voltage criteria for hypertrophy, the transition zone, and the frontal P, QRS and T axes.

    R and S are the highest and the lowest point of the QRS, so a QS complex counts as an S wave.

    The P area is taken from the line between P onset and P offset, since the PQ segment, which
    sets the isoelectric level, is displaced by atrial repolarisation.
    """

    name = "criteria"
    rank = 5
    Values = declare(
        {
            "p_axis_deg": "Frontal P axis from the areas in I and aVF: 0° left, 90° down.",
            "qrs_axis_deg": "Frontal QRS axis from R − |S| in I and aVF: 0° left, 90° down.",
            "t_axis_deg": "Frontal T axis from the areas in I and aVF: 0° left, 90° down.",
            "cornell_mv": "Cornell voltage: |S| in V3 plus R in aVL.",
            "sokolow_lyon_mv": "Sokolow-Lyon voltage: |S| in V1 plus the larger R of V5 and V6.",
            "cornell_product_mv_ms": "Cornell voltage, plus 0.6 mV in women, × QRS duration.",
            "sokolow_lyon_product_mv_ms": "Sokolow-Lyon voltage × QRS duration.",
            "peguero_lo_presti_mv": "The deepest |S| of the 12 leads plus |S| in V4.",
        },
        {"transition_zone": "The first of V1–V6 in which R is as large as |S|, or `after V6`."},
    )

    def fill(self, group: Group) -> None:
        with group.if_measurable():
            _from_qrs(group, wave(group, "qrs"))
        with group.if_measurable():
            group["t_axis_deg"] = _axis_deg(
                group, areas(group, "t", chosen_zero(group), _AXIS_LEADS)
            )
        with group.if_measurable():
            p = wave(group, "p")
            leads = p.take(_AXIS_LEADS)
            under_chord = (leads[..., 0] + leads[..., -1]) / 2 * p.duration_ms
            group["p_axis_deg"] = _axis_deg(group, p.integral(leads) - under_chord)


def _axis_deg(group: Group, i_and_avf: FloatArray) -> FloatArray:
    return bearing_deg(group, i_and_avf[0], _AVF_TO_LEAD_I_SCALE * i_and_avf[1])


def _from_qrs(group: Group, qrs: Wave) -> None:
    r, s = qrs.r_and_s[0]
    with group.if_measurable():
        group["qrs_axis_deg"] = _axis_deg(group, (r - s)[rows(group, _AXIS_LEADS)])
    extra_mv = np.array([_CORNELL_EXTRA_MV[ecg.raw.metadata.sex] for ecg in group.ecgs])
    no_sex = np.isnan(extra_mv)
    group.explain_columns([("cornell_product_mv_ms", "the file does not give the sex")], no_sex)
    with group.if_measurable():
        v3, avl = rows(group, ("V3", "aVL"))
        group["cornell_mv"] = voltage_mv = s[v3] + r[avl]
        group.put("cornell_product_mv_ms", (voltage_mv + extra_mv) * qrs.duration_ms, ~no_sex)
    with group.if_measurable():
        v1, v5, v6 = rows(group, ("V1", "V5", "V6"))
        group["sokolow_lyon_mv"] = voltage_mv = s[v1] + np.maximum(r[v5], r[v6])
        group["sokolow_lyon_product_mv_ms"] = voltage_mv * qrs.duration_ms
    with group.if_measurable():
        upright = (r >= s)[rows(group, _CHEST_LEADS)]
        group["transition_zone"] = _ZONES[np.where(upright.any(axis=0), upright.argmax(axis=0), -1)]
    with group.if_measurable():
        v4, *standard = rows(group, ("V4", *ecgfw.STANDARD_LEADS))
        group["peguero_lo_presti_mv"] = s[standard].max(axis=0) + s[v4]
