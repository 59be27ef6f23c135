"""Says of each row whose ECG it is, under which treatment, when, and whether to use it."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

import ecgfw
from ecgfw_kit.corrections import RunTable, newer_corrections
from ecgfw_kit.tables import MISSING
from ecgfw_study._design import join
from ecgfw_study._plan import Plan
from ecgfw_study._tables import Table, unknown
from ecgfw_study._times import label, time_point

_FORMULA_ERROR = r"#[A-Z/0_¡¿]+[!?]|#N/?[ABDV]|Err:\d{3}"  # As #DIV/0!, in any language.
_BELOW_LIMIT = r"(?i)BLQ|BQL|BLOQ|BLLOQ|<\s*(?:L?LOQ|[\d.,]+)"


@dataclass(frozen=True)
class Design:
    """The table that says where the ECGs belong, lined up with the measurements."""

    measured: Table
    design: Table | None = None
    row_of: pd.Series | None = None

    @classmethod
    def of(cls, measured: Table, design: Table | None, plan: Plan, notes: list[str]) -> "Design":
        """Join the two tables, if there are two."""
        if design is None:
            return cls(measured)
        wanted = filter(None, (*plan.labels().values(), plan.concentration))
        own = [name for name in wanted if name in design.cells or name not in measured.cells]
        row_of, lonely = join(measured, design, own)
        notes += lonely
        return cls(measured, design, row_of)

    def holder(self, column: str) -> Table:
        """Return the table that a column is taken from: the design, if both have it."""
        is_measured = column in self.measured.cells
        if self.design is None or (is_measured and column not in self.design.cells):
            return self.measured
        return self.design

    def lined_up(self, column: str, cells: pd.Series) -> pd.Series:
        """Return what was read from a column's `holder` for each row of the measurements."""
        if self.holder(column) is self.measured:
            return cells
        return cells.reindex(self.row_of).set_axis(self.measured.cells.index)

    def text(self, column: str) -> pd.Series:
        """Return a column of either table."""
        return self.lined_up(column, self.holder(column).text(column)).fillna("")


def keys(design: Design, plan: Plan, notes: list[str]) -> pd.DataFrame:
    """Return the labels of each row that has them all, with `is_baseline` and `concentration`."""
    rows = pd.DataFrame({role: design.text(name) for role, name in plan.labels().items()})
    if plan.baseline_day is not None:
        rows["is_baseline"] = _is_on(rows["day"], plan.baseline_day)
        rows.loc[rows["is_baseline"] & rows["treatment"].isin(["", "NA"]), "treatment"] = "none"
    rows = _complete(rows, design.measured.name, notes)
    rows = rows.assign(time=rows["time"].map(time_point).astype(object))
    if plan.concentration is not None:
        rows["concentration"] = _concentrations(design, plan.concentration, notes)
    if plan.baseline_day is not None:
        return _by_day(rows)
    return rows.assign(is_baseline=rows["time"].isin(plan.baseline_times()))


def _complete(rows: pd.DataFrame, table: str, notes: list[str]) -> pd.DataFrame:
    main = rows[["subject", "treatment", "time"]]
    blank = main.isin(["", "NA"]).any(axis=1) | main["time"].str.casefold().isin(MISSING)
    broken = main.apply(lambda cells: cells.str.fullmatch(_FORMULA_ERROR)).any(axis=1) & ~blank
    if (blank | broken).all():
        raise ecgfw.ReadError(f"{table}: no row has a subject, a treatment and a time.")
    if blank.any():
        notes.append(
            f"Rows left out for want of a subject, treatment or time: {blank.sum()}, "
            f"such as row {blank.idxmax()} of {table}."
        )
    if broken.any():
        notes.append(
            "Rows left out for a spreadsheet's error in the subject, treatment or time: "
            f"{broken.sum()}, such as row {broken.idxmax()} of {table}."
        )
    rows = rows[~(blank | broken)]
    for column in main.columns:
        spellings = pd.Series(rows[column].unique())
        if len(alike := spellings[spellings.str.casefold().duplicated()]):
            notes.append(f"The {column} '{alike.iloc[0]}' is taken apart from its other spelling.")
    for role in rows.columns.intersection(["period", "sequence", "day"]):
        is_baseline = rows.get("is_baseline", pd.Series(False, rows.index))
        lacking = rows[role].str.casefold().isin(MISSING) & ~is_baseline
        if lacking.any():
            raise ecgfw.ReadError(f"{table}, row {lacking.idxmax()}: the ECG has no {role}.")
    return rows


def _is_on(days: pd.Series, day: str) -> pd.Series:
    if not (is_on := days.map(time_point) == time_point(day.strip())).any():
        raise unknown("No row has the day", day, days.unique())
    return is_on


def _by_day(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each treatment its baseline day, and each of several dosing days its own times."""
    dosed, baseline = rows[~rows["is_baseline"]], rows[rows["is_baseline"]]
    is_shared = ~baseline["treatment"].isin(dosed["treatment"])
    shared = baseline[is_shared].drop(columns="treatment").reset_index(names="row")
    by_period = "period" in rows and shared["period"].nunique() > 1
    match = ["subject", "period"] if by_period else ["subject"]
    had = dosed[[*match, "treatment"]].drop_duplicates()
    baseline = pd.concat([baseline[~is_shared], shared.merge(had, on=match).set_index("row")])
    if (dosed.groupby(["subject", "treatment"])["day"].nunique() <= 1).all():
        return pd.concat([baseline, dosed])
    days = pd.concat([*(baseline.assign(day=day) for day in dosed["day"].unique()), dosed])
    named = days["day"].map(lambda day: f"Day {day}" if re.match(r"-?\d", day) else day)
    return days.assign(time=(named + ", " + days["time"].map(label)).astype(object))


def _concentrations(design: Design, column: str, notes: list[str]) -> pd.Series:
    table = design.holder(column)
    cells = table.text(column)
    if (below := cells.str.fullmatch(_BELOW_LIMIT)).any():
        notes.append(
            f"Concentrations below the limit of quantification, taken as 0: {below.sum()}."
        )
    numbers = replace(table, cells=cells.mask(below, "").to_frame()).numbers(column).mask(below, 0)
    if (numbers < 0).any():
        raise ecgfw.ReadError(
            f"{table.name}, row {numbers.idxmin()}, {column}: a concentration cannot be negative. "
            "Empty the cell if the value is missing."
        )
    return design.lined_up(column, numbers)


def usable(table: Table, rows: pd.Index, skip_flagged: bool, notes: list[str]) -> pd.Series:
    """Tell which of these rows to use, from the verdicts in a table that `ecgfw run` wrote."""

    def rows_with(column: str, word: str) -> pd.Series:
        cells = table.text(column) if column in table.cells else pd.Series("", table.cells.index)
        return cells[rows].str.casefold() == word

    if skip_flagged and "usable" not in table.cells:
        table.text("status")  # Raises if the table has neither column.
    rejected, failed = rows_with("review", "rejected"), rows_with("status", "failed")
    flagged = rows_with("status", "flagged") & ~rows_with("review", "accepted")
    if "usable" in table.cells:
        flagged = rows_with("usable", "false") | rows_with("usable", "0")
    flagged &= ~rejected & ~failed
    for which, what in (
        (failed, "left out because they failed"),
        (rejected, "left out because they were rejected in review"),
        (flagged, "left out as flagged" if skip_flagged else "used though flagged"),
    ):
        if which.any():
            notes.append(f"ECGs {what}: {which.sum()}.")
    return ~(rejected | failed | (flagged & skip_flagged))


def with_newer_rejections(table: Table, notes: list[str]) -> Table:
    """Name the files whose corrections a run's table lacks, and reject what they reject."""
    if table.path is None or "file" not in table.cells:
        return table
    if not (behind := newer_corrections(table.path)):
        return table
    run = RunTable(table.path)
    notes.append(run.warning())
    cells = table.cells.assign(review=table.cells.get("review", ""))
    windows = table.windows_ms()
    for file in behind:
        with suppress(ecgfw.ReadError):
            sidecar = ecgfw.Sidecar.load(ecgfw.Sidecar.in_force(run.locate(file), run.sidecar_dir))
            for row in cells.index[cells["file"] == file] if sidecar else ():
                window = windows.get(row, (0, math.inf))
                if sidecar and sidecar.edits.within(window).verdict == "rejected":
                    cells.loc[row, "review"] = "rejected"
    return replace(table, cells=cells)
