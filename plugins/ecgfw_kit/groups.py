"""The base of measures that serve many ECGs with one call to NumPy.

Such a measure is written as if for one ECG, with an array wherever that would have a number: one
value for each ECG, along the last axis. In place of raising `Unmeasurable` it calls
`Group.require`. The arithmetic then goes on for all the ECGs, but the results of those that failed
are not kept. An ECG's values must not depend on its group, down to the last bit, so padding must
stay out of sums and of matrix products.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import compress
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, create_model

import ecgfw
from ecgfw_kit.curves import Mask

__all__ = ["Group", "GroupMeasure", "SingleBeats", "by_kind", "declare"]

T = TypeVar("T")
R = TypeVar("R")

_NEEDS_LEAD = "needs lead "
_MOST_ECGS = 32  # The arrays of more no longer fit in the processor's cache.


def declare(
    numbers: Mapping[str, str],
    texts: Mapping[str, str] | None = None,
    counts: Mapping[str, str] | None = None,
) -> Any:
    """Make a `Values` class from the descriptions of its `numbers`, `texts` and `counts`."""
    fields: dict[str, Any] = {
        name: (kind | None, Field(None, description=description))
        for kind, table in ((float, numbers), (str, texts or {}), (int, counts or {}))
        for name, description in table.items()
    }
    return create_model("Values", __base__=ecgfw.Values, **fields)


def by_kind(
    function: Callable[[list[T]], Iterable[R]],
    items: Sequence[T],
    kind: Callable[[T], Hashable],
    most: int = _MOST_ECGS,
) -> list[R]:
    """Call a function with several items of one kind at a time, and return its results in order.

    Args:
        function: Takes a list of items, and gives a result for each.
        items: Such as ECGs.
        kind: Returns what the items of one call must share, such as their leads and their rate.
        most: The largest number of items in one call.
    """
    alike: dict[Hashable, list[int]] = {}
    for i, item in enumerate(items):
        alike.setdefault(kind(item), []).append(i)
    results: dict[int, R] = {}
    for numbers in alike.values():
        for first in range(0, len(numbers), most):
            some = numbers[first : first + most]
            results.update(zip(some, function([items[i] for i in some]), strict=True))
    return [results[i] for i in range(len(items))]


class SingleBeats(Sequence[ecgfw.Analysis]):
    """Beats of a long recording, in place of a group's ECGs.

    Making an `Analysis` of a beat takes far longer than measuring it, so that is done only when
    one is asked for. A measure can read the arrays instead.

    Args:
        recording: A stretch around the beats, with its baseline corrected and no sample missing.
        series: The beats, with their marks and `nn_ms`. Each has at least one mark.
        settings: Those of the analysis.
    """

    def __init__(
        self, recording: ecgfw.Recording, series: ecgfw.Series, settings: ecgfw.Settings
    ) -> None:
        self.recording, self.series, self._settings = recording, series, settings
        self._made: dict[int, ecgfw.Analysis] = {}

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, number: Any) -> Any:
        if (i := range(len(self))[number]) not in self._made:
            ((_, beat, marks),) = (one := self.series.part(slice(i, i + 1))).cut(self.recording)
            self._made[i] = ecgfw.Analysis(
                raw=self.recording, recording=self.recording, beats=one.beats, median=beat,
                marks=marks, settings=self._settings,
            )  # fmt: skip
        return self._made[i]


class Group:
    """ECGs whose median beats have the same leads and rate, and their values so far.

    `group[name] = values` fills a column, and `group[names] = rows` fills several.

    Args:
        ecgs: The ECGs, which also share their settings.
        model: The measure's `Values`.

    Attributes:
        why_each: For each ECG, by column, reasons that are too common for a place in `message`.
    """

    def __init__(self, ecgs: Sequence[ecgfw.Analysis], model: type[ecgfw.Values]) -> None:
        self.ecgs, self._model = ecgs, model
        self._columns: dict[str, list[Any]] = {}
        self._measurable = np.ones(len(ecgs), bool)
        self._reasons: list[list[str]] = [[] for _ in range(len(ecgs))]
        self.why_each: list[dict[str, str]] = [{} for _ in range(len(ecgs))]

    def __setitem__(self, names: str | tuple[str, ...], values: ArrayLike) -> None:
        self.put(names, values)

    def put(
        self, names: str | tuple[str, ...], values: ArrayLike, where: Mask | None = None
    ) -> None:
        """Fill the columns of these `names` with `values`, but only `where` a mask is true."""
        kept = self._measurable if where is None else self._measurable & where
        cells = np.asarray(values)
        if np.count_nonzero(kept) < kept.size:
            cells = np.where(kept, cells, np.array(None))
        if isinstance(names, str):
            self._columns[names] = cells.tolist()
        else:
            self._columns.update(
                zip(names, cells.reshape(-1, len(self.ecgs)).tolist(), strict=True)
            )

    def require(self, holds: Mask | np.bool_, reason: str) -> None:
        """Give up, for this `reason`, on each ECG for which a condition no longer `holds`.

        That lasts to the end of the `if_measurable` block. Outside one, all its values are empty.
        """
        if np.count_nonzero(holds) < len(self.ecgs):
            self.explain(reason, ~holds)
            self._measurable &= holds

    @contextmanager
    def if_measurable(self, among: Mask | bool = True) -> Iterator[Mask]:
        """Start a block that fills columns for the ECGs that `among` masks, as far as each allows.

        `Unmeasurable` ends the block for all. Afterwards, the mask that is yielded tells which
        ECGs came to its end.
        """
        outer, self._measurable = self._measurable, self._measurable & among
        try:
            yield self._measurable
        except ecgfw.Unmeasurable as error:
            self.require(np.zeros(len(self.ecgs), bool), str(error))
        finally:
            self._measurable = outer

    def each(self, function: Callable[..., T], otherwise: T, *arguments: Iterable[Any]) -> list[T]:
        """Call a `function` with each ECG alone, and with its item of any further `arguments`.

        If that raises `Unmeasurable`, the ECG is given up as by `require`. The result for an ECG
        that has been given up is `otherwise`.
        """
        results = [otherwise] * len(self.ecgs)
        calls = enumerate(zip(self.ecgs, *arguments, strict=True))
        for i, call in compress(calls, self._measurable.tolist()):
            try:
                results[i] = function(*call)
            except ecgfw.Unmeasurable as error:
                self._reasons[i].append(str(error))
                self._measurable[i] = False
        return results

    def explain(self, reason: str | Sequence[str], where: Mask | np.bool_ | bool = True) -> None:
        """Record the `reason`, or each ECG's own, for empty values in the ECGs `where` it holds."""
        for i in (self._measurable & where).nonzero()[0].tolist():
            self._reasons[i].append(reason if isinstance(reason, str) else reason[i])

    def explain_columns(self, reasons: Iterable[tuple[str, str]], where: Mask) -> None:
        """Add to `why_each`.

        Args:
            reasons: Pairs of a column's name and a reason for it to be empty.
            where: For each pair, a row that masks the ECGs in which it holds.
        """
        pairs, by_ecg = list(reasons), (where & self._measurable).reshape(-1, len(self.ecgs)).T
        for own, holds in zip(self.why_each, by_ecg.tolist(), strict=True):
            own.update(compress(pairs, holds))

    def marks_ms(self) -> dict[ecgfw.Mark, ecgfw.FloatArray]:
        """Return the six usual marks by name, with NaN where an ECG lacks one."""
        if isinstance(self.ecgs, SingleBeats):
            return dict.fromkeys(ecgfw.MARKS, np.full(len(self.ecgs), np.nan)) | {
                **self.ecgs.series.marks
            }
        rows = [[*map(ecg.marks.get, ecgfw.MARKS)] for ecg in self.ecgs]
        return dict(zip(ecgfw.MARKS, np.array(rows, float).T, strict=True))

    def _results(self) -> Iterator[ecgfw.Values | ecgfw.Unmeasurable]:
        blank, names = _blank(self._model), [*self._columns, "why_each", "why_empty"]
        if unknown := self._columns.keys() - blank["__dict__"].keys():
            raise KeyError(f"`Values` does not declare {min(unknown)}")
        sentences = [_in_one_sentence(own) if own else "" for own in self._reasons]
        rows = zip(*self._columns.values(), self.why_each, sentences, strict=True)
        for row, measurable, reasons in zip(rows, self._measurable, self._reasons, strict=True):
            if not measurable:
                yield ecgfw.Unmeasurable(reasons[-1])
                continue
            # Made as by unpickling, since validating or copying costs more than measuring.
            cells = blank["__dict__"].copy()
            cells.update(zip(names, row, strict=True))
            values = self._model.__new__(self._model)
            values.__setstate__(blank | {"__dict__": cells})
            yield values


class GroupMeasure(ecgfw.Measure):
    """A measure that defines `fill`, which serves one ECG and many alike."""

    reads: ClassVar[tuple[str, ...] | None] = None
    """The only leads that it reads, if it can serve `SingleBeats` that hold no others."""

    @abstractmethod
    def fill(self, group: Group) -> None:
        """Put the values into the `group`, or raise `Unmeasurable` for all its ECGs."""

    def measure(self, ecg: ecgfw.Analysis) -> ecgfw.Values:
        (result,) = self._filled([ecg])._results()
        if isinstance(result, ecgfw.Unmeasurable):
            raise result
        return result

    def measure_many(
        self, ecgs: Sequence[ecgfw.Analysis]
    ) -> list[ecgfw.Values | ecgfw.Unmeasurable]:
        """Return the values of each of the `ecgs`, or why it has none."""
        return by_kind(
            lambda some: self._filled(some)._results(),
            ecgs,
            lambda ecg: (ecg.median.leads, ecg.median.fs_hz, id(ecg.settings)),
        )

    def columns(self, beats: SingleBeats) -> tuple[dict[str, list[ecgfw.Value]], list[str]]:
        """Return the values of some `beats` by column, and each beat's reason for empty ones."""
        group = self._filled(beats)
        columns: dict[str, list[Any]] = {c.name: [None] * len(beats) for c in self.Values.columns()}
        reasons = [_in_one_sentence(own) if own else "" for own in group._reasons]
        for i in np.flatnonzero(~group._measurable).tolist():
            reasons[i] = group._reasons[i][-1]
            for column in group._columns.values():
                column[i] = None
        return columns | group._columns, reasons

    def _filled(self, ecgs: Sequence[ecgfw.Analysis]) -> Group:
        group = Group(ecgs, self.Values)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):  # In ECGs that were given up.
                self.fill(group)
        except ecgfw.Unmeasurable as error:
            group.require(np.zeros(len(ecgs), bool), str(error))
        return group


@cache
def _blank(model: type[ecgfw.Values]) -> dict[str, Any]:
    empty: dict[str, Any] = dict.fromkeys(model.model_fields)
    return model.model_construct(**empty).__getstate__()


def _in_one_sentence(reasons: Sequence[str]) -> str:
    """Join reasons, giving each once and naming all the missing leads together."""
    others = dict.fromkeys(reason for reason in reasons if not reason.startswith(_NEEDS_LEAD))
    lists = (reason.removeprefix(_NEEDS_LEAD) for reason in reasons if reason not in others)
    leads = ", ".join(dict.fromkeys(lead for names in lists for lead in names.split(", ")))
    return " and ".join([_NEEDS_LEAD + leads, *others] if leads else others)
