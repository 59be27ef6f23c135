"""A scikit-learn transformer from ECGs to a table of measurements."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

import ecgfw
from ecgfw.errors import unknown_name
from ecgfw_kit.files import open_ecg, read_window

_MOST_CAUSES_SHOWN = 3
_SAMPLES_AT_ONCE = 2_000_000  # That is 33 ECGs of 12 leads, 10 s and 500 Hz.


class Features(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turn ECGs into a table of numbers, with a row for each ECG and NaN where a value is empty.

    It learns nothing from the data, so that it leaks nothing between the folds of a
    cross-validation. Follow it with an imputer, or with a model that accepts NaN.

    Args:
        columns: The columns of `results.csv` to give. By default, all numbers of the measures.
        settings: The settings of the analysis, from `ecgfw.Settings.load`.
        fs_hz: The sampling rate of ECGs that are arrays.
        leads: The names of their leads.
        unit: Their unit: `mV` if not given, `uV` or `V`.
        flagged: Whether to `keep` the values of a flagged ECG, or to leave them `empty`.

    Attributes:
        columns_: The names of the columns, once `fit` has been called.
    """

    def __init__(
        self,
        columns: Sequence[str] | None = None,
        settings: ecgfw.Settings | None = None,
        *,
        fs_hz: float | None = None,
        leads: Sequence[str] | None = None,
        unit: str | None = None,
        flagged: Literal["keep", "empty"] = "keep",
    ) -> None:
        self.columns, self.settings, self.flagged = columns, settings, flagged
        self.fs_hz, self.leads, self.unit = fs_hz, leads, unit

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Check the settings and columns, and return this transformer. `X` and `y` are unused."""
        if self.flagged not in ("keep", "empty"):
            raise unknown_name("value of flagged=", self.flagged, ("keep", "empty"))
        pipeline = ecgfw.Pipeline(self.settings)
        numbers = [column.name for column in pipeline.columns() if column.type != "text"]
        for name in (name for name in self.columns or () if name not in numbers):
            raise unknown_name("column of numbers", name, numbers)
        measures = (each for each in pipeline.components() if isinstance(each, ecgfw.Measure))
        measured = {column.name for each in measures for column in each.Values.columns()}
        self.columns_ = list(self.columns or (name for name in numbers if name in measured))
        return self

    def transform(self, X: Iterable[Any]) -> ecgfw.FloatArray:
        """Analyse ECGs, and return their values as ECGs × columns.

        An ECG that cannot be read or measured gets a row of NaN, with a warning.

        Args:
            X: Anything that `ecgfw.analyze` takes, for each ECG: as a list, a column of file
                names, or an array whose first axis counts the ECGs.
        """
        names, rows, failures = self.get_feature_names_out(), {}, []
        if getattr(X, "shape", ())[1:] == (1,):
            X = np.asarray(X, dtype=object)[:, 0]
        elif isinstance(X, str) or hasattr(X, "columns"):
            raise ecgfw.UsageError("Give a list of ECGs, or a table with only the column of files.")
        for number, ecg in self._analyses(X):
            row = {}
            if isinstance(ecg, str):
                failures.append(f"ECG {number}: {ecg}")
            elif self.flagged == "keep" or not ecg.flags:
                row = ecg.row()
            rows[number] = [row.get(name) for name in names]
        if failures:
            causes = "; ".join(failures[:_MOST_CAUSES_SHOWN])
            warnings.warn(f"{len(failures)} ECGs have no values ({causes}).", stacklevel=2)
        return np.array([rows[i] for i in sorted(rows)], dtype=float).reshape(-1, len(names))

    def _analyses(self, ecgs: Iterable[Any]) -> Iterator[tuple[int, ecgfw.Analysis | str]]:
        """Yield each ECG's number with its analysis, or with why it has none, in any order.

        The ECGs are analysed in groups, which takes less time and gives the same values.
        """
        analyzer = ecgfw.FileAnalyzer(ecgfw.Settings.load(self.settings))
        group: dict[int, tuple[ecgfw.Recording, ecgfw.Edits, str]] = {}
        for number, ecg in enumerate(ecgs):
            try:
                source, edits, file = open_ecg(
                    analyzer, ecg, None, self.fs_hz, self.leads, self.unit
                )
                window = next(analyzer.windows(source.duration_ms, edits))
                raw = read_window(source, window, analyzer.pipeline.edited(edits).settings)
                group[number] = raw, edits.within(window), file
            except ecgfw.ReadError as error:
                yield number, str(error)
            except ecgfw.Unmeasurable as error:
                yield number, f"{ecg}: {error}" if isinstance(ecg, str | PathLike) else str(error)
            if sum(raw.samples.size for raw, *_ in group.values()) > _SAMPLES_AT_ONCE:
                yield from _analysed(analyzer.pipeline, group)
                group = {}
        yield from _analysed(analyzer.pipeline, group) if group else ()

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the columns, as an array. `input_features` is unused."""
        return np.array(getattr(self, "columns_", None) or self.fit().columns_, dtype=object)


def _analysed(
    pipeline: ecgfw.Pipeline, group: dict[int, tuple[ecgfw.Recording, ecgfw.Edits, str]]
) -> Iterator[tuple[int, ecgfw.Analysis | str]]:
    raws, edits, files = zip(*group.values(), strict=True)
    for number, file, ecg in zip(
        group, files, pipeline.analyze_many(raws, edits, files), strict=True
    ):
        if isinstance(ecg, ecgfw.Unmeasurable):
            yield number, f"{file}: {ecg}" if file else str(ecg)
        elif isinstance(ecg, Exception):
            raise ecg
        else:
            yield number, ecg
