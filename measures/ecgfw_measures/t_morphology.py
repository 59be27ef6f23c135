"""How much the T wave differs from lead to lead, and how much of it no dipole explains."""

import math
from itertools import combinations
from statistics import fmean

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_measures._vectors import NEGLIGIBLE
from ecgfw_measures._waves import length, wave

_COMPARED = [i for i, lead in enumerate(ecgfw.INDEPENDENT_LEADS) if lead != "V1"]


class TMorphology(ecgfw.Measure):
    """T-wave morphology dispersion and residuum, from the SVD of the eight leads over T.

    A lead's weights are its entries in the first two singular vectors times their singular
    values, so the angle between two leads is that between their reconstructed T waves.
    """

    name = "t-morphology"
    rank = 17

    class Values(ecgfw.Values):
        t_dispersion_deg: float | None = Field(
            description="T-wave morphology dispersion: mean angle between the leads, without V1."
        )
        t_residuum_mv2: float = Field(
            description="Sum of the squares of singular values 4 to 8, stated for 500 Hz."
        )
        t_residuum_pct: float = Field(description="The residuum as a share of the T wave's energy.")

    def measure(self, ecg: ecgfw.Analysis) -> Values:
        t = wave(ecg, "t")
        leads = t.take(ecgfw.INDEPENDENT_LEADS)
        energies, axes = np.linalg.eigh(leads @ leads.T)
        singular = t.to_500_hz * np.sqrt(np.maximum(energies[::-1], 0))
        if singular[0] < NEGLIGIBLE:
            raise ecgfw.Unmeasurable("the T wave is flat")
        weights = (axes.take(_COMPARED, axis=0)[:, :-3:-1] * singular[:2]).T
        dispersion_deg = None
        if length(weights).min() >= NEGLIGIBLE:
            bearings = map(math.atan2, *weights.tolist())
            apart = [abs(one - other) for one, other in combinations(bearings, 2)]
            dispersion_deg = math.degrees(fmean([min(a, math.tau - a) for a in apart]))
        residuum_mv2 = float(singular[3:] @ singular[3:])
        return self.Values(
            t_dispersion_deg=dispersion_deg,
            t_residuum_mv2=residuum_mv2,
            t_residuum_pct=100 * residuum_mv2 / float(singular @ singular),
            why_empty="the T wave is flat in one lead" if dispersion_deg is None else "",
        )
