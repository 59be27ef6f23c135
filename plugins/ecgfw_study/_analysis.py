"""From the rows of one table to all that `study` reports of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import ecgfw
from ecgfw_study import _effects, _exposure, _findings, _heart_rate, _rows
from ecgfw_study._plan import Plan
from ecgfw_study._tables import Table, unknown
from ecgfw_study._times import in_order, is_before_dose, label
from ecgfw_study._words import is_in_ms

_POINT = ("treatment", "time", "value")
_EFFECT_COLUMNS = (*_POINT, "n", "mean", "se", "ci_low", "ci_high", "n_placebo", "layout", "df")
_DROPPED_COLUMNS = (*_POINT, "subject", "reason")
_EXPOSURE_COLUMNS = (
    "treatment", "value", "slope", "cmax", "effect", "ci_low", "ci_high", "below_10_ms", "se",
    "slope_low", "slope_high", "intercept", "df", "t_low", "t_high", "n", "points", "converged",
    "message",
)  # fmt: skip
_QT_RANGE_MS = (280, 650)
# The "rr" of "corrected" is no RR.
_NO_QT = re.compile(r"(?<!co)rr|peak|(?<![a-z])jt|offset|onset", re.IGNORECASE)


@dataclass(frozen=True)
class Findings:
    """The tables of one analysis by the stem of their file, and what the figures need."""

    tables: Mapping[str, pd.DataFrame]
    fits: Mapping[tuple[str, str], _exposure.Fit]
    """By treatment and value."""
    qt: list[str]
    """The values that are a QT or QTc in ms, to which the limits of ICH E14 apply."""
    in_ms: list[str]

    def summary(self) -> pd.DataFrame:
        """Return each drug's effect by time and at Cmax."""
        return _findings.summary(self.tables["effects"], self.tables["exposure"], self.qt)


def analyse(table: Table, keys: pd.DataFrame, plan: Plan, notes: list[str]) -> Findings:
    """Analyse the rows of a table that `keys` describes, and add to the notes."""
    keys = keys[keys.index.isin(table.cells.index)]
    keys = keys.assign(
        usable=_rows.usable(table, keys.index.unique(), plan.skip_flagged, notes),
        drug_free=keys["is_baseline"] | (keys["treatment"] == plan.placebo),
    )
    columns, slopes = _values(table, _told_apart(keys, plan), plan, notes)
    qt = [name for name, numbers in columns.items() if _is_qt(name, numbers)]
    layouts = _layouts(keys, plan)
    times = in_order(keys.loc[~keys["is_baseline"], "time"])
    effects, dropped, outliers, fits = [], [], list[tuple[Any, ...]](), {}
    for value, numbers in columns.items():
        rows = keys.assign(value=numbers[keys.index].where(keys["usable"].to_numpy()).to_numpy())
        arms = {
            name: _effects.Arm.of(own, times, matched=plan.day is not None)
            for name, own in rows.groupby("treatment")
        }
        points = _after_dosing(keys, arms, plan)
        outliers += _findings.outliers(points, value) if value in qt else ()
        for drug, layout in layouts.items():
            found, left_out = _by_time(keys, arms[drug], arms[plan.placebo], drug, layout, plan)
            effects += [each | {"value": value} for each in found]
            dropped += [each | {"value": value} for each in left_out]
            if plan.concentration is not None:
                own = points[points["treatment"].isin([drug, plan.placebo])]
                fits[drug, value] = _exposure.fit(own.assign(treated=own["treatment"] == drug))
    if not effects:
        raise ecgfw.UsageError("No treatment but placebo has a time after the baseline.")
    tables = {
        "effects": pd.DataFrame(effects, columns=_EFFECT_COLUMNS),
        "dropped": pd.DataFrame(dropped, columns=_DROPPED_COLUMNS),
        "exposure": _exposure_table(fits, qt),
        "outliers": pd.DataFrame(outliers, columns=_findings.OUTLIER_COLUMNS),
        "corrections": pd.DataFrame(slopes, columns=_heart_rate.CORRECTION_COLUMNS),
        "sensitivity": pd.DataFrame(columns=_findings.SENSITIVITY_COLUMNS),
    }
    if (control := plan.positive_control) is not None:
        if not qt:
            raise ecgfw.UsageError("--positive-control needs a value that is a QT or QTc in ms.")
        by_time, at_cmax = (tables[k][tables[k]["value"].isin(qt)] for k in ("effects", "exposure"))
        tables["sensitivity"] = _findings.sensitivity(by_time, at_cmax, control, plan.control_times)
    notes += _remarks(tables["effects"], tables["dropped"], layouts, plan)
    notes += _findings.in_words(tables["exposure"], tables["sensitivity"])
    return Findings(tables, fits, qt, [*qt, *(k for k, v in columns.items() if is_in_ms(k, v))])


def _told_apart(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Name each subject with the arm, where parallel arms may each number theirs from 1."""
    if plan.layout != "parallel":
        return rows
    return rows.assign(subject=rows["treatment"] + " " + rows["subject"])


def _is_qt(name: str, numbers: pd.Series) -> bool:
    return not _NO_QT.search(name) and _QT_RANGE_MS[0] <= numbers.median() <= _QT_RANGE_MS[1]


def _values(
    table: Table, keys: pd.DataFrame, plan: Plan, notes: list[str]
) -> tuple[dict[str, pd.Series], list[dict[str, object]]]:
    """Return the values by name, and the rows of `corrections.csv`."""
    columns, slopes = {name: table.numbers(name) for name in plan.values}, []
    ready = [name for name in columns if "qtc" in name.casefold()]
    if not plan.correct and not ready:
        return columns, []
    try:
        seconds, rate_notes = _heart_rate.rr_s(table, plan.rr, plan.hr)
    except ecgfw.EcgfwError:
        if plan.correct:
            raise
        return columns, []
    notes += rate_notes if plan.correct else ()
    powers = dict.fromkeys(ready, pd.Series(dtype=float))
    for request in plan.correct:
        name, columns[name], powers[name] = _heart_rate.corrected(
            table, request, seconds, keys, notes
        )
    for name, own in powers.items():
        slopes += _heart_rate.remaining_slopes(name, columns[name], own, seconds, keys)
    return columns, slopes


def _layouts(keys: pd.DataFrame, plan: Plan) -> dict[str, str]:
    """Check the treatments, times and periods, and return each drug's layout."""
    subjects = {name: set(rows["subject"]) for name, rows in keys.groupby("treatment")}
    if plan.placebo not in subjects:
        raise unknown("No row has the treatment", plan.placebo, subjects)
    times = in_order(keys["time"])
    for time in (time for time in plan.baseline_times() if time not in times):
        raise unknown("No row has the time", label(time), map(label, times))
    controls = subjects.pop(plan.placebo)
    if not subjects or keys["is_baseline"].all():
        raise ecgfw.UsageError("The table has no treatment but placebo, or no time but baseline.")
    if plan.positive_control is not None and plan.positive_control not in subjects:
        raise unknown("No drug is named", plan.positive_control, subjects)
    dosed = keys[~keys["is_baseline"]]
    for role, within in (("period", ["subject", "treatment"]), ("sequence", ["subject"])):
        if role in keys and (counts := dosed.groupby(within)[role].nunique()).max() > 1:
            raise ecgfw.UsageError(
                f"--{role} needs one {role} for each {' and '.join(within)}, "
                f"and {counts.idxmax()} has {counts.max()}."
            )
    return {
        name: plan.layout or _effects.layout_of(name, treated, controls)
        for name, treated in subjects.items()
    }


def _by_time(
    keys: pd.DataFrame, arm: _effects.Arm, control: _effects.Arm, drug: str, layout: str, plan: Plan
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return one drug's rows of `effects.csv` and of `dropped.csv`."""
    dosed, paired, periods = keys[~keys["is_baseline"]], layout == "crossover", None
    if paired and plan.period is not None:
        had = pd.get_dummies(dosed.groupby(["treatment", "subject"])["period"].first(), dtype=int)
        had = had.reindex(pd.MultiIndex.from_product([[drug, plan.placebo], arm.means.index]))
        periods = had.loc[drug] - had.loc[plan.placebo]
    effects, dropped = [], []
    own_times = set(dosed.loc[dosed["treatment"] == drug, "time"])
    for time in (time for time in arm.means.columns if time in own_times):
        point, changes = {"treatment": drug, "time": time}, (arm.change(time), control.change(time))
        if periods is None:
            found = _effects.effect(*changes, paired)
        else:
            found = _effects.effect_between_periods(*changes, periods)
        effects.append({**point, **found, "layout": layout})
        left_out = _effects.dropped(arm, control, time, paired)
        dropped += [{**point, "subject": subject, "reason": why} for subject, why in left_out]
    return effects, dropped


def _after_dosing(keys: pd.DataFrame, arms: Mapping[str, _effects.Arm], plan: Plan) -> pd.DataFrame:
    """Return a row for each treatment, subject and time after dosing, with replicates averaged."""
    # `usable` is there because pandas needs at least one column to aggregate.
    how = {"concentration": "mean", "period": "first", "sequence": "first", "usable": "size"}
    dosed = keys[~keys["is_baseline"]].groupby(["treatment", "subject", "time"], sort=False)
    points = dosed.agg({name: way for name, way in how.items() if name in keys}).reset_index()
    places = list(points[["treatment", "subject", "time"]].itertuples(index=False))
    for column, frame in (("mean", "means"), ("baseline", "baselines")):
        cells = {name: getattr(arm, frame).to_dict() for name, arm in arms.items()}
        points[column] = [cells[name][time][subject] for name, subject, time in places]
    is_after = [not is_before_dose(time, plan.baseline_times()) for time in points["time"]]
    points = _told_apart(points[is_after], plan)
    return points.assign(change=points["mean"] - points["baseline"])


def _exposure_table(fits: Mapping[tuple[str, str], _exposure.Fit], qt: list[str]) -> pd.DataFrame:
    rows = []
    for (drug, value), fit in fits.items():
        is_judged = value in qt and fit.row["converged"]
        below = bool(fit.row["ci_high"] < _effects.THRESHOLD_MS) if is_judged else None
        rows.append({"treatment": drug, "value": value, "below_10_ms": below, **fit.row})
    return pd.DataFrame(rows, columns=_EXPOSURE_COLUMNS).astype({"below_10_ms": object})


def _remarks(
    effects: pd.DataFrame, dropped: pd.DataFrame, layouts: Mapping[str, str], plan: Plan
) -> list[str]:
    paired = "paired" if plan.period is None else "paired, with a term for each period"
    notes = [
        f"Analysed as {layout} ({how}): {', '.join(names)}."
        for layout, how in zip(_effects.LAYOUTS, (paired, "unpaired"), strict=True)
        if (names := [name for name, own in layouts.items() if own == layout])
    ]
    if plan.sequence is not None:
        notes.append("The sequence cancels within subjects, and is a term of the exposure model.")
    for reason, rows in dropped.groupby("reason"):
        notes.append(
            f"Subjects dropped from a point for {reason}: {rows['subject'].nunique()}, "
            f"at {len(rows.drop_duplicates(list(_POINT)))} of {len(effects)} points."
        )
    confounded = effects["mean"].isna() & (effects["n"] > 0) & (effects["layout"] == "crossover")
    if confounded.any():
        notes.append(f"Points where treatment cannot be told from period: {confounded.sum()}.")
    if few := (effects["se"].isna() & ~confounded).sum():
        notes.append(f"Points with too few subjects for an interval: {few}.")
    return notes
