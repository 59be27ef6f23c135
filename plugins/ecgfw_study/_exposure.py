"""The prespecified concentration-QTc model of Garnett et al. 2018, for one drug with placebo.

change = intercept + treatment + slope × concentration + time + centred baseline, and period and
sequence if they are known. Each subject has a random intercept and slope, which may correlate.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ecgfw import FloatArray, Unmeasurable
from ecgfw_study._effects import CONFIDENCE, quantile

_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_FEWEST_SUBJECTS = 3
# The last two need no gradient, and so also reach a variance of zero.
_OPTIMISERS = ("bfgs", "powell", "nm")
_MOST_STEPS = 2000
_TREATMENT, _SLOPE = -2, -1


@dataclass(frozen=True)
class Fit:
    """One drug's model. Without `points` there is no fit, and `row` says why."""

    row: dict[str, Any]
    """For `exposure.csv`."""
    points: pd.DataFrame | None = None
    """Each subject's `concentration`, `fitted`, `residual` and placebo-`adjusted` change."""
    covariance: FloatArray = field(default_factory=lambda: np.full((2, 2), np.nan))
    """Of the treatment's term and the slope."""

    def predict(self, concentration: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the placebo-corrected effect, and half the width of its Wald interval."""
        x = np.column_stack([np.ones(len(concentration)), concentration])
        half = _Z * np.sqrt(((x @ self.covariance) * x).sum(axis=1))
        return x @ [self.row["intercept"], self.row["slope"]], half


def fit(points: pd.DataFrame) -> Fit:
    """Fit the model to the means of one drug and of placebo after dosing.

    The columns are `subject`, `time`, `treated`, `concentration`, `change` and `baseline`, and
    perhaps `period` and `sequence`.
    """
    points = points.assign(concentration=points["concentration"].where(points["treated"], 0.0))
    peaks = points[points["treated"]].groupby("subject")["concentration"].max()
    cmax = float(np.exp(np.log(peaks[peaks > 0]).mean()))
    measured = points.dropna(subset="change")
    points = measured.dropna(subset="concentration")
    subjects = points.loc[points["treated"], "subject"].nunique()
    row = {"cmax": cmax, "n": subjects, "points": len(points), "converged": False}
    remarks = [
        f"{what}: {count}"
        for what, count in (
            ("points left out for want of a concentration", len(measured) - len(points)),
            ("subjects left out of Cmax for no concentration above 0", (~(peaks > 0)).sum()),
        )
        if count
    ]
    try:
        if subjects < _FEWEST_SUBJECTS or math.isnan(cmax) or points["treated"].all():
            raise Unmeasurable(
                f"it needs placebo, and {_FEWEST_SUBJECTS} subjects with values and concentrations"
            )
        # With Cmax as the unit of concentration, all terms are of a size that optimisers handle.
        x, y = _terms(points, cmax), points["change"].to_numpy(float)
        z, groups = x[:, [0, _SLOPE]], pd.factorize(points["subject"])[0]
        beta, covariance, residuals = _least_squares(y, x, z, groups, *_reml(y, x, z, groups))
    except Unmeasurable as error:
        return Fit(row | {"message": "; ".join([f"no fit: {error}", *remarks])})
    own = covariance[_TREATMENT:, _TREATMENT:]
    effect, se, slope_se = beta[_TREATMENT:].sum(), math.sqrt(own.sum()), math.sqrt(own[1, 1])
    freedom = subjects - 1
    row |= {
        "slope": beta[_SLOPE] / cmax,
        "slope_low": (beta[_SLOPE] - _Z * slope_se) / cmax,
        "slope_high": (beta[_SLOPE] + _Z * slope_se) / cmax,
        "intercept": beta[_TREATMENT],
        "effect": effect,
        "se": se,
        "ci_low": effect - _Z * se,
        "ci_high": effect + _Z * se,
        "df": freedom,
        "t_low": effect - quantile(freedom) * se,
        "t_high": effect + quantile(freedom) * se,
        "converged": True,
        "message": "; ".join(remarks),
    }
    adjusted = y - x[:, :_TREATMENT] @ beta[:_TREATMENT]
    points = points.assign(adjusted=adjusted, fitted=y - residuals, residual=residuals)
    return Fit(row, points, own / np.outer([1, cmax], [1, cmax]))


def _terms(points: pd.DataFrame, cmax: float) -> FloatArray:
    """Return the fixed terms, with treatment and concentration last, and none that others imply."""
    baseline = points["baseline"] - points["baseline"].mean()
    others = [np.ones(len(points)), baseline / (baseline.std() or 1)]
    for factor in points.columns.intersection(["time", "period", "sequence"]):
        others += list(pd.get_dummies(points[factor].astype(str), drop_first=True).to_numpy().T)
    x = np.empty((len(points), 0))
    for i, term in enumerate([*others, points["treated"], points["concentration"] / cmax]):
        wider = np.column_stack([x, np.asarray(term, float)])
        if np.linalg.matrix_rank(wider, tol=1e-8) > x.shape[1]:
            x = wider
        elif i >= len(others):
            raise Unmeasurable(
                "the drug's effect cannot be told from that of time, period or sequence, "
                "or its concentration does not vary"
            )
    if len(points) <= x.shape[1] + 3:  # The model also has variances to estimate.
        raise Unmeasurable(f"{len(points)} points are too few for the model's terms")
    return x


def _reml(y: FloatArray, x: FloatArray, z: FloatArray, groups: Any) -> tuple[FloatArray, float]:
    """Return the covariance of the random terms, and the residual variance."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    for method in _OPTIMISERS:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                found = MixedLM(y, x, groups, z).fit(reml=True, method=method, maxiter=_MOST_STEPS)
                if found.converged and np.isfinite(found.llf) and found.scale > 1e-12 * y.var():
                    return np.asarray(found.cov_re), float(found.scale)
            except (np.linalg.LinAlgError, ValueError):
                continue
    raise Unmeasurable("the model did not converge")


def _least_squares(
    y: FloatArray, x: FloatArray, z: FloatArray, groups: Any, random: FloatArray, scale: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the fixed terms, their covariance and the residuals, given the variances.

    Unlike the covariance that statsmodels gives, this one also holds where a variance is zero.
    """

    def blocks() -> Iterator[tuple[Any, FloatArray]]:
        for group in range(groups.max() + 1):
            own = groups == group
            yield own, np.linalg.inv(z[own] @ random @ z[own].T + scale * np.eye(own.sum()))

    weighted, residuals = np.empty_like(x), np.empty_like(y)
    for own, weights in blocks():
        weighted[own] = weights @ x[own]
    covariance = np.linalg.inv(x.T @ weighted).astype(float)
    beta = covariance @ weighted.T @ y
    for own, weights in blocks():
        residuals[own] = scale * weights @ (y - x @ beta)[own]
    return beta, covariance, residuals
