"""BRAVEHEART's normal ranges for the ventricular gradient, its integrals and the QRS–T angle."""

import math
from bisect import bisect_left
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.groups import Group, GroupMeasure, declare
from ecgfw_measures._levels import level_mv
from ecgfw_measures._ragged import length, mixed
from ecgfw_measures._vectors import angle_deg, bearing_deg
from ecgfw_measures._waves import QRS_AND_T, wave
from ecgfw_measures.intervals import mean_rr_ms
from ecgfw_measures.peak_vectors import longest_of

_ADULT_YEARS = 18
# What the makers put in for an unknown age, share of men, body mass index and share of whites.
_USUAL_AGE_YEARS, _USUAL_MALE, _USUAL_BMI, _USUAL_WHITE = 47.9, 0.38, 28.4, 0.56
# The upper ends of all classes but the last.
_AGES, _BMIS, _RATES = (29, 39, 49, 59, 69), (20, 30, 40, 50), (60, 65, 70, 75, 80)
_HALF_RANGE_IN_RMSE, _TERMS = 1.961, 9
# The weights of: male; the classes of age, BMI and rate, each in women and in men; white; 1. A
# line that ends in its RMSE gives the middle of the range, and two lines give its two ends.
_REGRESSIONS = {
    "svg_area_mag_mv_ms": """
        38.9569 -3.4814 -6.3154 -0.4435 -5.9762 -3.5412 -6.2344 -2.1312 81.1850 18.063""",
    "svg_area_az_deg": """
        -23.3436 -0.4173 0.2294 3.0252 6.4067 1.2895 1.0316 0.7663 -9.9993 14.942""",
    "svg_area_el_deg": """
        5.0799 1.0138 1.5156 0.8553 0.6908 0.2032 -0.3265 0.2931 49.6756 9.055""",
    "svg_area_x_mv_ms": """
        29.7846 -2.4342 -4.5117 0.2891 -3.2786 -2.7616 -5.0985 -1.3739 61.1209 15.129""",
    "svg_area_y_mv_ms": """
        14.7779 -2.7108 -4.4721 -1.0043 -4.0626 -2.1012 -2.6840 -1.5666 50.6072 12.793""",
    "svg_area_z_mv_ms": """
        -29.8484 -0.3317 1.2168 2.6165 5.7908 0.8813 2.1224 0.8249 -8.9006 12.255""",
    "sai_qrst_mv_ms": """
        84.8044 -4.0726 -11.3119 -0.8631 -12.0425 -5.0528 -8.5149 -1.3322 147.4611 28.352""",
    "vm_integral_qrst_mv_ms": """
        51.2248 -2.6136 -7.0045 -0.3963 -6.6887 -3.2003 -5.4938 -1.0041 95.0747 17.839""",
    "qrst_angle_peak_deg": """
        4.6298 0.1381 -0.6660 0.0636 -0.3196 -0.0130 0.1882 0.6261 2.5822
        -16.8914 4.3112 7.8890 0.2950 24.3542 1.4474 0.1833 -5.3910 38.5372""",
    "qrst_angle_area_deg": """
        0.2401 0.6829 0.8006 0.7968 0.7022 -0.2793 0.8545 0.9367 3.8892
        8.5190 5.8696 0.4167 -3.0313 3.3460 0.7036 4.5893 6.5590 71.2526""",
}


def _both_ends(regression: str) -> ecgfw.FloatArray:
    """Return the weights for the lower and for the upper limit."""
    numbers = np.array(regression.split(), float)
    if len(numbers) > _TERMS + 1:
        return numbers.reshape(2, -1)
    ends = np.tile(numbers[:-1], (2, 1))
    ends[:, -1] += np.array([-1, 1]) * _HALF_RANGE_IN_RMSE * numbers[-1]
    return ends


def _columns(column: str) -> tuple[str, ...]:
    """Name the columns for the class, the value that is judged and the two limits."""
    unit = "_deg" if column.endswith("_deg") else "_mv_ms"
    stem = column.removesuffix(unit)
    return f"{stem}_range", *(f"{stem}_{part}{unit}" for part in ("judged", "low", "high"))


_WEIGHTS = np.array([_both_ends(regression) for regression in _REGRESSIONS.values()])
_COLUMNS = {column: _columns(column) for column in _REGRESSIONS}
_IS_AZIMUTH = np.array([[column.endswith("az_deg")] for column in _REGRESSIONS])
_MEANINGS = (
    "`{}` by Kors' matrix and from the TP segment, as its normal range assumes.",
    "Lower limit of normal for `{}`.",
    "Upper limit of normal for `{}`.",
)


class NormalRanges(GroupMeasure):
    """Whether the ventricular gradient, its integrals and the QRS–T angle are low, normal or high.

    The limits depend on sex, age, heart rate, body mass index and race, and were made for adults.
    The values are measured anew by Kors' matrix and from the TP segment, whatever the settings,
    because the limits hold only for those.
    """

    name = "normal-ranges"
    rank = 36
    citation = "Stabenau HF et al. J Cardiovasc Electrophysiol 2023;34:2305; BRAVEHEART 1.7.1."

    class Options(ecgfw.Options):
        bmi: float = Field(
            default=_USUAL_BMI, ge=10, le=100, description="Body mass index, in kg/m²."
        )
        white: float = Field(
            default=_USUAL_WHITE, ge=0, le=1, description="1 for white, 0 for any other race."
        )
        age_years: float | None = Field(
            default=None, ge=0, le=130, description="Age, in place of the file's."
        )
        sex: Literal["female", "male"] | None = Field(
            default=None, description="Sex, in place of the file's."
        )

    options: Options
    Values = declare(
        {
            name: meaning.format(column)
            for column, names in _COLUMNS.items()
            for name, meaning in zip(names[1:], _MEANINGS, strict=True)
        },
        {names[0]: f"Whether `{names[1]}` is low, normal or high." for names in _COLUMNS.values()},
    )

    @cached_property
    def _kors(self) -> ecgfw.FloatArray:
        leads = ecgfw.Recording(samples=np.eye(8), leads=ecgfw.INDEPENDENT_LEADS, fs_hz=1)
        return ecgfw.component(ecgfw.Transform, "kors").xyz(leads)

    def fill(self, group: Group) -> None:
        low, high = np.array(group.each(self._limits, np.zeros((len(_REGRESSIONS), 2)))).T
        values = self._values(group)
        # An azimuth is judged by the shorter way round to its range.
        near = values - 360 * np.rint((values - (low + high) / 2) / 360) * _IS_AZIMUTH
        words, *numbers = zip(*_COLUMNS.values(), strict=True)
        group[words] = np.where(near < low, "low", np.where(near > high, "high", "normal"))
        for names, each in zip(numbers, (values, low, high), strict=True):
            group[names] = each

    def _limits(self, ecg: ecgfw.Analysis) -> ecgfw.FloatArray:
        """Return the lower and the upper limit of each value."""
        options, person = self.options, ecg.raw.metadata
        ages = (options.age_years, person.age_years, _USUAL_AGE_YEARS)
        age_years = next(age for age in ages if age is not None)
        if age_years < _ADULT_YEARS:
            raise ecgfw.Unmeasurable("the normal ranges are those of adults")
        if (rr_ms := mean_rr_ms(ecg)) is None:
            raise ecgfw.Unmeasurable("needs the heart rate")
        male = {"female": 0, "male": 1, None: _USUAL_MALE}[options.sex or person.sex]
        classes = (
            1 + bisect_left(ends, math.floor(value + 0.5))
            for ends, value in ((_AGES, age_years), (_BMIS, options.bmi), (_RATES, 60000 / rr_ms))
        )
        by_sex = (number * share for number in classes for share in (1 - male, male))
        return np.asarray(_WEIGHTS @ [male, *by_sex, options.white, 1])

    def _values(self, group: Group) -> ecgfw.FloatArray:
        """Return the values in the order of `_REGRESSIONS`."""
        zero = level_mv(group, "tp", ecgfw.INDEPENDENT_LEADS)[..., None]
        integrals, peaks = [], []
        for part in QRS_AND_T:
            own = wave(group, part)
            loop = mixed(self._kors.T[..., None], own.take(ecgfw.INDEPENDENT_LEADS) - zero)
            integrals.append(own.integral(np.array([*loop, sum(np.abs(loop)), length(loop)])))
            peaks.append(longest_of(loop, own.steps, part))
        x, y, z, sai, vm = whole = np.add(*integrals)
        direction = bearing_deg(group, x, z), bearing_deg(group, y, np.hypot(x, z))
        angles = angle_deg(group, *peaks), angle_deg(group, *(each[:3] for each in integrals))
        return np.array([length(whole[:3]), *direction, x, y, z, sai, vm, *angles])
