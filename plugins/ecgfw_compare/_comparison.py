"""The result of a comparison, and its tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TypeAlias

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw.registry import registry
from ecgfw_compare import _beats
from ecgfw_compare._marking import (
    INTERVALS,
    ORIGINAL,
    READER,
    Marked,
    Perturbations,
    condition_names,
)
from ecgfw_compare._statistics import AGREEMENT, PAIRED, agreement, anova_and_tukey
from ecgfw_kit.rows import mark_column

REFERENCE = "reference"
_INTERVAL_COLUMNS = ("p_ms", "pr_ms", "qrs_ms", "qt_ms", "jtpeak_ms")
AGREEMENT_COLUMNS = (
    "annotator", "against", "interval", "condition", *AGREEMENT, "tukey_p", *PAIRED,
)  # fmt: skip
LEAD_COLUMNS = ("annotator", "interval", "lead", "against", *AGREEMENT, *PAIRED)
ANOVA_COLUMNS = ("interval", "condition", "n", "f", "df_between", "df_within", "p", "groups")

Row: TypeAlias = dict[str, ecgfw.Value]


def provided_by(annotator: str) -> tuple[ecgfw.Mark, ...]:
    """Name the marks that an annotator sets over all leads. A person answers for the usual six."""
    if annotator.startswith(READER):
        return ecgfw.MARKS
    return registry().component(ecgfw.Annotator, annotator).item.provides


def intervals_of(annotators: Iterable[str]) -> dict[str, tuple[ecgfw.Mark, ecgfw.Mark]]:
    """Return the usual intervals, and the time from the QRS onset to each mark of a plugin's."""
    new = (mark for name in annotators for mark in provided_by(name) if mark not in ecgfw.MARKS)
    return INTERVALS | {f"qrs_onset_to_{mark}_ms": ("qrs_onset", mark) for mark in new}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Several annotators' marks on the same ECGs. Tables are rows that `pandas.DataFrame` takes."""

    settings: ecgfw.Settings
    annotators: tuple[str, ...]
    perturbations: Perturbations | None
    notes: tuple[str, ...]
    """What the user should know, such as how many ECGs the reference lacks."""
    _ecgs: Sequence[Marked]
    _reference: Mapping[str, FloatArray]

    def __repr__(self) -> str:
        return f"Comparison({len(self._ecgs)} ECGs, annotators={self.annotators})"

    @property
    def failed(self) -> dict[str, str]:
        """The cause for each file that gave no median beat. These stay out of the statistics."""
        return {ecg.file: ecg.error for ecg in self._ecgs if ecg.error}

    @cached_property
    def intervals(self) -> dict[str, tuple[ecgfw.Mark, ecgfw.Mark]]:
        """The intervals that are compared, each with the marks at which it starts and stops."""
        return intervals_of(self.annotators)

    def rows(self) -> Iterator[Row]:
        """Yield the rows of `compare.csv`."""
        found = (marks for ecg in self._ecgs for marks in ecg.marks_ms[0])
        others = dict.fromkeys(m for marks in found for m in marks if m not in ecgfw.MARKS)
        added = [name for name in self.intervals if name not in INTERVALS]
        for c, condition in enumerate(self._conditions):
            for ecg in self._ecgs:
                for name, marks, why in zip(
                    self.annotators, ecg.marks_ms[c], ecg.messages[c], strict=True
                ):
                    if c and name.startswith(READER):
                        continue
                    yield {
                        "file": ecg.file,
                        "annotator": name,
                        **{mark_column(mark): marks.get(mark) for mark in ecgfw.MARKS},
                        **{each: self._length_ms(marks, each) for each in _INTERVAL_COLUMNS},
                        "condition": condition,
                        "message": why,
                        "flags": ecg.flags,
                        **{mark_column(mark): marks.get(mark) for mark in others},
                        **{each: self._length_ms(marks, each) for each in added},
                    }

    def _length_ms(self, marks: Mapping[ecgfw.Mark, float | None], interval: str) -> float | None:
        start, stop = map(marks.get, self.intervals[interval])
        return None if start is None or stop is None else stop - start

    def marks_ms(self, mark: ecgfw.Mark, condition: str = ORIGINAL) -> FloatArray:
        """Return one mark as inputs × annotators, in ms from the QRS peak; NaN where empty.

        `condition` names the disturbance under which the ECGs were marked; by default there is
        none.
        """
        if (mark, condition) not in self._arrays:
            c = self._conditions.index(condition)
            found = [[marks.get(mark) for marks in ecg.marks_ms[c]] for ecg in self._ecgs]
            self._arrays[mark, condition] = np.array(found, dtype=float)
        return self._arrays[mark, condition]

    def values(self, interval: str = "qt_ms", condition: str = ORIGINAL) -> dict[str, FloatArray]:
        """Return an interval for each input, NaN where empty, by annotator and for `reference`.

        `condition` is as in `marks_ms`. An unknown `interval` or `condition` raises `UsageError`.

        An annotator that sets neither of the interval's marks has no say in it and is left out.
        """
        if interval not in self.intervals or condition not in self._conditions:
            raise ecgfw.UsageError(
                f"Choose an interval from {', '.join(self.intervals)}, "
                f"and a condition from {', '.join(self._conditions)}."
            )
        start, stop = self.intervals[interval]
        values = self.marks_ms(stop, condition) - self.marks_ms(start, condition)
        decisive = {start, stop} if interval in INTERVALS else {stop}
        series = {
            name: values[:, a]
            for a, name in enumerate(self.annotators)
            if decisive.intersection(provided_by(name))
            and (condition == ORIGINAL or not name.startswith(READER))
        }
        if series and interval in self._reference:
            series[REFERENCE] = self._reference[interval]
        return series

    def by_lead(self, annotator: str, interval: str = "qt_ms") -> dict[str, FloatArray]:
        """Return an interval for each input, by lead, from an annotator that marks single leads.

        The global mark stands in for one that the annotator does not set in single leads.
        """
        spans = self.lead_marks(annotator, interval)
        a = self.annotators.index(annotator)
        return {
            lead: (self.marks_ms(stop) - self.marks_ms(start))[:, a]
            for lead, (start, stop) in spans.items()
        }

    def lead_marks(self, annotator: str, interval: str) -> dict[str, tuple[ecgfw.Mark, ...]]:
        """Name the two marks of an interval in each lead whose own end of it an annotator sets."""
        own, span = self._lead_marks[self.annotators.index(annotator)], self.intervals[interval]
        leads = [key.partition("@")[2] for key in own if key.partition("@")[0] == span[1]]
        return {
            lead: tuple(f"{mark}@{lead}" if f"{mark}@{lead}" in own else mark for mark in span)
            for lead in leads
        }

    @cached_property
    def _lead_marks(self) -> list[dict[ecgfw.Mark, None]]:
        return [
            dict.fromkeys(mark for ecg in self._ecgs for mark in ecg.marks_ms[0][a] if "@" in mark)
            for a in range(len(self.annotators))
        ]

    @cached_property
    def leads(self) -> list[Row]:
        """The rows of `leads.csv`: each pair of leads, for the annotators that mark them."""
        analysed = len(self._ecgs) - len(self.failed)
        return [
            {"annotator": name, "interval": interval, "lead": one, "against": two}
            | agreement(values[one], values[two], analysed)
            for name in self.annotators
            for interval in self.intervals
            for values in [self.by_lead(name, interval)]
            for one, two in combinations(values, 2)
        ]

    def beat_rows(self) -> Iterator[Row]:
        """Yield the rows of `single-beats.csv`, for a comparison with `beats=True`."""
        for ecg in self._ecgs:
            yield from () if isinstance(ecg.beats, str) else _beats.rows(ecg.file, ecg.beats)

    @cached_property
    def scatter(self) -> list[Row]:
        """The rows of `scatter.csv`, for a comparison with `beats=True`."""
        found = ((ecg.file, ecg.beats) for ecg in self._ecgs)
        return [
            row
            for file, own in found
            if not isinstance(own, str)
            for row in _beats.scatter(file, own)
        ]

    @property
    def agreement(self) -> list[Row]:
        """The rows of `agreement.csv`."""
        return self._statistics[0]

    @property
    def anova(self) -> list[Row]:
        """The rows of `anova.csv`."""
        return self._statistics[1]

    @property
    def _conditions(self) -> tuple[str, ...]:
        return condition_names(self.perturbations)

    @cached_property
    def _arrays(self) -> dict[tuple[ecgfw.Mark, str], FloatArray]:
        return {}

    @cached_property
    def _statistics(self) -> tuple[list[Row], list[Row]]:
        pairs: list[Row] = []
        tests: list[Row] = []
        for condition in self._conditions:
            for interval in self.intervals:
                where: Row = {"interval": interval, "condition": condition}
                anova, tukey = anova_and_tukey(self.values(interval, condition))
                tests += [where | anova] if anova else []
                for name, against, cells in self._pairs(interval, condition):
                    p = tukey.get(frozenset((name, against)))
                    row: Row = {"annotator": name, "against": against}
                    pairs.append(row | where | cells | {"tukey_p": p})
        return pairs, tests

    def _pairs(self, interval: str, condition: str) -> Iterator[tuple[str, str, Row]]:
        """Set each annotator against the reference, its own original values, and each other."""
        series, original = self.values(interval, condition), self.values(interval)
        analysed = np.array([not ecg.error for ecg in self._ecgs])
        reference = series.pop(REFERENCE, None)
        for name, values in series.items():
            known = {
                REFERENCE: reference,
                ORIGINAL: original[name] if condition != ORIGINAL else None,
            }
            for against, other in known.items():
                if other is not None:
                    expected = int((analysed & np.isfinite(other)).sum())
                    yield name, against, agreement(values, other, expected)
        for one, two in combinations(series, 2):
            yield one, two, agreement(series[one], series[two], int(analysed.sum()))
