"""Runs the chosen components in order, from a recording to its values and flags."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ecgfw import annotation, editing
from ecgfw.components import (
    Annotator,
    Averager,
    Check,
    Component,
    Detector,
    Filter,
    Measure,
    Scorer,
    Selector,
    Transform,
)
from ecgfw.errors import Unmeasurable, UsageError
from ecgfw.registry import installed, registry
from ecgfw.rows import OWN_COLUMNS, result_columns
from ecgfw.schemas.analysis import Analysis, Flag
from ecgfw.schemas.beats import Beats, MedianBeat
from ecgfw.schemas.marks import Fiducials
from ecgfw.schemas.signals import XYZ, Recording
from ecgfw.schemas.values import Column, Value
from ecgfw.settings import Settings, component
from ecgfw.sidecar import Edits
from ecgfw.steps import Steps, at_once

_NO_EDITS = Edits()
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 50.0, 32000.0


class Pipeline:
    """The components that some settings choose, ready to analyse any number of ECGs.

    `analyze` runs all the stages; each is also a method of its own. A stage's components are
    made on its first use, and `components` makes them all.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()

    def analyze(self, raw: Recording, edits: Edits = _NO_EDITS, file: str = "") -> Analysis:
        """Analyse all of a recording. Raise `Unmeasurable` if it has no usable beat."""
        return at_once(analysis_steps(self, raw, edits, file))

    def edited(self, edits: Edits) -> "Pipeline":
        """Return the pipeline for an ECG whose corrections may include settings."""
        settings = self.settings.merge(edits.settings) if edits.settings else self.settings
        return (
            self if settings is self.settings or settings == self.settings else Pipeline(settings)
        )

    def clean(self, raw: Recording) -> Recording:
        """Repair and filter a recording, and add X, Y and Z where its leads allow."""
        if not _LOWEST_RATE_HZ <= raw.fs_hz <= _HIGHEST_RATE_HZ:
            raise Unmeasurable(
                f"the sampling rate of {raw.fs_hz:g} Hz is outside "
                f"{_LOWEST_RATE_HZ:g}–{_HIGHEST_RATE_HZ:g} Hz"
            )
        recording = raw
        for step in self._filters:
            recording = step.apply(recording)
        if not np.isfinite(recording.samples).all():
            raise Unmeasurable("samples are missing; add `gaps` to pipeline.repairs")
        try:
            xyz = self._transform.xyz(recording)
        except Unmeasurable as error:
            return recording.replace(notes=(*recording.notes, f"no X, Y, Z: {error}"))
        others = [i for i, name in enumerate(recording.leads) if name not in XYZ]
        kept = (
            recording.samples if len(others) == len(recording.leads) else recording.samples[others]
        )
        return recording.replace(
            samples=np.concatenate([kept, xyz]),
            leads=(*(recording.leads[i] for i in others), *XYZ),
        )

    def detect(self, recording: Recording, edits: Edits = _NO_EDITS) -> Beats:
        """Find the beats, with those that a person inserted or deleted."""
        return editing.edit_times(self._detector.detect(recording), edits, recording)

    def select(self, recording: Recording, beats: Beats, edits: Edits = _NO_EDITS) -> Beats:
        """Label the beats; a person's choice has the last word."""
        for selector in self._selectors if len(beats) else ():
            beats = selector.select(recording, beats)
        return editing.edit_labels(beats, edits)

    def average(self, recording: Recording, beats: Beats) -> MedianBeat:
        """Make the median beat. Raise `Unmeasurable` if there is no beat for it."""
        if not len(beats):
            raise Unmeasurable("no beats were found")
        if not beats.used.any():
            why = "; ".join(dict.fromkeys(filter(None, beats.reasons)))
            raise Unmeasurable(
                f"none of the {len(beats)} beats found is {beats.averaged}"
                + (f" ({why})" if why else "")
            )
        return self._averager.average(recording, beats)

    def annotate(self, median: MedianBeat, edits: Edits = _NO_EDITS) -> Fiducials:
        """Set the marks. They come back in order and inside the beat, or empty with a reason."""
        return annotation.annotate(median, self._annotators, editing.manual_marks(edits, median))

    def measure(self, ecg: Analysis) -> Analysis:
        """Add the values. A measure that fails leaves its own columns empty and adds a flag."""
        return at_once(self._measuring(ecg))

    def _measuring(self, ecg: Analysis) -> Steps[Analysis]:
        values: dict[str, Value] = {}
        flags = list(ecg.flags)
        empty: dict[str, list[str]] = {}
        for measure, names in self._measures:
            try:
                cells, why = _cells(measure, names, ecg)
            except Unmeasurable as error:
                cells, why = dict.fromkeys(names), str(error)
            except Exception as error:
                cells, why = dict.fromkeys(names), ""
                flags.append(_failure(measure, error))
            values.update(cells)
            if why:
                empty.setdefault(why, []).append(measure.name)
            yield
        notes = (f"empty in {', '.join(names)}: {why}" for why, names in empty.items())
        return ecg.replace(values=values, flags=tuple(flags), notes=(*ecg.notes, *notes))

    def check(self, ecg: Analysis) -> Analysis:
        """Add the quality score and the flags."""
        flags = [*ecg.flags, *_review_flags(ecg)]
        scorer = self._scorer
        try:
            ecg = ecg.replace(quality=float(scorer.score(ecg)))
        except Unmeasurable as error:
            flags.append(Flag(name="no-quality", message=f"no quality score: {error}"))
        except Exception as error:
            flags.append(_failure(scorer, error))
        for check in self._checks:
            try:
                flags.extend(check.check(ecg))
            except Exception as error:
                flags.append(_failure(check, error))
        return ecg.replace(flags=tuple(flags))

    def components(self) -> list[Component]:
        """Return every component, in running order. Raise `UsageError` for wrong settings."""
        return [
            *self._filters,
            self._transform,
            self._detector,
            *self._selectors,
            self._averager,
            *self._annotators,
            *(measure for measure, _ in self._measures),
            self._scorer,
            *self._checks,
        ]

    def columns(self) -> tuple[Column, ...]:
        """Describe the columns of `results.csv`."""
        return result_columns(c for measure, _ in self._measures for c in measure.Values.columns())

    @cached_property
    def _filters(self) -> list[Filter]:
        names = self.settings.repairs + self.settings.filters
        return [component(Filter, name, self.settings) for name in names]

    @cached_property
    def _transform(self) -> Transform:
        return component(Transform, self.settings.transform, self.settings)

    @cached_property
    def _detector(self) -> Detector:
        return component(Detector, self.settings.detector, self.settings)

    @cached_property
    def _selectors(self) -> list[Selector]:
        return [component(Selector, name, self.settings) for name in self.settings.selectors]

    @cached_property
    def _averager(self) -> Averager:
        return component(Averager, self.settings.averager, self.settings)

    @cached_property
    def _annotators(self) -> list[Annotator]:
        settings = self.settings
        return annotation.plan(
            [component(Annotator, name, settings) for name in settings.annotators],
            lambda: component(Annotator, settings.default_annotator, settings),
        )

    @cached_property
    def _measures(self) -> list[tuple[Measure, tuple[str, ...]]]:
        names = self.settings.measures
        if names is None:
            names = tuple(name for name, cls in installed(Measure).items() if cls.default)
        owners = dict.fromkeys((column.name for column in OWN_COLUMNS), "the core of ecgfw")
        measures = []
        for name in dict.fromkeys(("intervals", *names)):
            measure = component(Measure, name, self.settings)
            owner = f"{name} of {registry().component(Measure, name).origin.distribution}"
            columns = tuple(column.name for column in measure.Values.columns())
            for column in columns:
                if owners.setdefault(column, owner) != owner:
                    raise UsageError(
                        f"The column '{column}' comes from both {owners[column]} and {owner}. "
                        "Choose measures with --measure, or uninstall one."
                    )
            measures.append((measure, columns))
        return measures

    @cached_property
    def _scorer(self) -> Scorer:
        return component(Scorer, self.settings.scorer, self.settings)

    @cached_property
    def _checks(self) -> list[Check]:
        names = self.settings.checks
        if names is None:
            names = tuple(name for name, cls in installed(Check).items() if cls.default)
        return [component(Check, name, self.settings) for name in names]


def analysis_steps(pipeline: Pipeline, raw: Recording, edits: Edits, file: str) -> Steps[Analysis]:
    """Run all the stages, with a pause after each."""
    own = pipeline.edited(edits)
    raw = raw.with_limb_leads()
    recording = own.clean(raw)
    yield
    beats = own.select(recording, own.detect(recording, edits), edits)
    yield
    median = own.average(recording, beats)
    yield
    marks = own.annotate(median, edits)
    yield
    ecg = Analysis.model_construct(
        raw=raw,
        recording=recording,
        beats=beats,
        median=median,
        marks=marks,
        values={},
        notes=(*recording.notes, *annotation.explain(marks), *filter(None, [edits.note])),
        file=file,
        settings=own.settings,
        edits=edits,
    )
    ecg = yield from own._measuring(ecg)
    return own.check(ecg)


def _cells(measure: Measure, names: tuple[str, ...], ecg: Analysis) -> tuple[dict[str, Value], str]:
    """Return a measure's values, none of them NaN or infinite, and why any is empty."""
    result = measure.measure(ecg)
    cells = vars(result).copy()
    why = cells.pop("why_empty")
    if tuple(cells) != names:
        cells = {name: cells[name] for name in names}
    if not all(map(math.isfinite, filter(float.__instancecheck__, cells.values()))):
        why = why or "the result is undefined for this signal"
        for name, cell in cells.items():
            if isinstance(cell, float) and not math.isfinite(cell):
                cells[name] = None
    return cells, why


def _failure(step: Component, error: Exception) -> Flag:
    return Flag(
        name=f"{step.kind}-failed",
        message=f"{step.kind} {step.name} failed ({type(error).__name__}: {error})",
    )


def _review_flags(ecg: Analysis) -> Iterator[Flag]:
    if ecg.edits.verdict == "rejected":
        yield Flag(name="rejected", message="rejected in review")
    if ecg.edits.marks and annotation.MANUAL not in ecg.marks.set_by.values():
        yield Flag(
            name="marks-not-applied",
            message="the marks in the sidecar were set on other beats and were not applied",
        )
