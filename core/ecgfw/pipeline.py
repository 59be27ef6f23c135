"""The stages from a recording to its values, in the order in which they run.

clean → detect → select ─┬─ average → annotate → measure → check          the median beat
                         └─ annotate_beats → measure_beats                each beat
                                             └─ measure_series            the series
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np

import ecgfw.annotation as annotation
import ecgfw.components as kinds
import ecgfw.editing as editing
from ecgfw.base import Component, attempt, attempt_all, attempt_each
from ecgfw.errors import Unmeasurable
from ecgfw.hooks import offered
from ecgfw.measuring import Measured, cells_of, failure, in_order, measure_many
from ecgfw.registry import installed
from ecgfw.schemas.analysis import Analysis, Flag
from ecgfw.schemas.beats import Beats, MedianBeat
from ecgfw.schemas.edits import Edits
from ecgfw.schemas.marks import Fiducials
from ecgfw.schemas.series import Series
from ecgfw.schemas.signals import XYZ, Recording
from ecgfw.schemas.values import Column
from ecgfw.settings import Settings, component

C = TypeVar("C", bound=Component)

_NO_EDITS, _NO_MARKS = Edits(), Fiducials()
_BEATS_AT_ONCE = 64
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 50.0, 32000.0


class Pipeline:
    """The components that some settings choose, ready to analyse any number of ECGs.

    `analyze` runs all the stages for the median beat, and each stage is also a method of its
    own. A component is made on its first use, and `components` makes them all.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._made: dict[tuple[type, str], Any] = {}

    def analyze(self, raw: Recording, edits: Edits = _NO_EDITS, file: str = "") -> Analysis:
        """Analyse all of a `raw` recording with a person's `edits`, and name the result `file`.

        Raise `Unmeasurable` if it has no usable beat.
        """
        own, raw = self.edited(edits), raw.with_limb_leads()
        ecg = own._begin(raw, clean := own.clean(raw), own.detect(clean, edits), edits, file)
        return own.check(own.measure(_marked(ecg, own.annotate(ecg.median, edits))))

    def analyze_many(
        self, raws: Sequence[Recording], edits: Sequence[Edits] = (), files: Sequence[str] = ()
    ) -> list[Analysis | Exception]:
        """Return what `analyze` returns or raises for `raws`, `edits` and `files`, but sooner."""
        edits, files = edits or [_NO_EDITS] * len(raws), files or [""] * len(raws)
        if any(self.edited(own) is not self for own in edits):
            return attempt_each(self.analyze, raws, edits, files)
        raws = [raw.with_limb_leads() for raw in raws]
        clean = attempt_each(self.clean, raws)
        beats = attempt_all(self._one(kinds.Detector, self.settings.detector), "detect", clean)
        beats = attempt_each(editing.edit_times, beats, edits, clean)
        begun = attempt_each(self._begin, raws, clean, beats, edits, files)
        ecgs = [ecg for ecg in begun if isinstance(ecg, Analysis)]
        jobs = [(e.median, editing.manual_marks(e.edits, e.median), _NO_MARKS) for e in ecgs]
        ecgs = list(map(_marked, ecgs, annotation.annotate_many(jobs, self._annotators)))
        done = iter(self._check_many(measure_many(ecgs, self._measures)))
        return [next(done) if isinstance(ecg, Analysis) else ecg for ecg in begun]

    def _begin(
        self, raw: Recording, recording: Recording, beats: Beats, edits: Edits, file: str
    ) -> Analysis:
        beats = self.select(recording, beats, edits)
        return Analysis(
            raw=raw, recording=recording, beats=beats, median=self.average(recording, beats),
            marks=_NO_MARKS, file=file, settings=self.settings, edits=edits,
        )  # fmt: skip

    def clean(self, raw: Recording) -> Recording:
        """Repair and filter a `raw` recording, and add X, Y and Z where its leads allow."""
        if not _LOWEST_RATE_HZ <= raw.fs_hz <= _HIGHEST_RATE_HZ:
            allowed = f"{_LOWEST_RATE_HZ:g}–{_HIGHEST_RATE_HZ:g} Hz"
            raise Unmeasurable(f"the sampling rate of {raw.fs_hz:g} Hz is outside {allowed}")
        recording = raw
        for step in self._all(kinds.Filter, self.settings.repairs + self.settings.filters):
            recording = step.apply(recording)
        if not np.isfinite(recording.samples).all():
            raise Unmeasurable("samples are missing, and none of pipeline.repairs fills them in")
        try:
            xyz = self._one(kinds.Transform, self.settings.transform).xyz(recording)
        except Unmeasurable as error:
            return recording.replace(notes=(*recording.notes, f"no X, Y, Z: {error}"))
        others = [name for name in recording.leads if name not in XYZ]
        samples = np.array([*map(recording.lead, others), *xyz])
        return recording.replace(samples=samples, leads=(*others, *XYZ))

    def detect(self, recording: Recording, edits: Edits = _NO_EDITS) -> Beats:
        """Find the beats of a clean `recording`, with those that `edits` insert or delete."""
        found = self._one(kinds.Detector, self.settings.detector).detect(recording)
        return editing.edit_times(found, edits, recording)

    def select(self, recording: Recording, beats: Beats, edits: Edits = _NO_EDITS) -> Beats:
        """Label the `beats` of a clean `recording`; a person's `edits` have the last word."""
        for selector in self._all(kinds.Selector, self.settings.selectors) if len(beats) else ():
            beats = selector.select(recording, beats)
        return editing.edit_labels(beats, edits)

    def average(self, recording: Recording, beats: Beats) -> MedianBeat:
        """Make the median of a `recording`'s used `beats`. Raise `Unmeasurable` if it has none."""
        if not len(beats):
            raise Unmeasurable("no beats were found")
        if not beats.used.any():
            why = "; ".join(dict.fromkeys(filter(None, beats.reasons)))
            none = f"none of the {len(beats)} beats found is {beats.averaged}"
            raise Unmeasurable(f"{none} ({why})" if why else none)
        return self._one(kinds.Averager, self.settings.averager).average(recording, beats)

    def annotate(self, median: MedianBeat, edits: Edits = _NO_EDITS) -> Fiducials:
        """Mark a `median`, `edits` first. A mark is in order and inside the beat, or empty."""
        return annotation.annotate(median, self._annotators, editing.manual_marks(edits, median))

    def measure(self, ecg: Analysis) -> Analysis:
        """Add the values to an `ecg`. A measure that fails has empty columns, and adds a flag."""
        return measure_many([ecg], self._measures)[0]

    def check(self, ecg: Analysis) -> Analysis:
        """Add the quality score and the flags to a measured `ecg`."""
        return self._check_many([ecg])[0]

    def _check_many(self, ecgs: list[Analysis]) -> list[Analysis]:
        scored = [(ecg, *self._score(ecg)) for ecg in ecgs]
        for check in self._checks:
            answers = attempt_all(check, "check", [seen for _, seen, _ in scored])
            for (*_, flags), answer in zip(scored, answers, strict=True):
                if error := attempt(flags.extend, answer):
                    flags.append(failure(check, error))
        return [ecg.replace(flags=(*flags,), quality=seen.quality) for ecg, seen, flags in scored]

    def _score(self, ecg: Analysis) -> tuple[Analysis, list[Flag]]:
        """Return the ECG to check, and the flags so far. Moving a mark removes no doubt of it."""
        found = [self.annotate(ecg.median)] if ecg.edits.marks else []
        doubts = {**found[0].uncertainty_ms, **ecg.marks.uncertainty_ms} if found else {}
        seen = ecg.replace(marks=ecg.marks.replace(uncertainty_ms=doubts)) if found else ecg
        flags = [*ecg.flags, *offered("Edits.flags")(ecg, self._annotators)]
        scorer = self._one(kinds.Scorer, self.settings.scorer)
        try:
            scores = [scorer.score(seen), *(scorer.score(ecg.replace(marks=m)) for m in found)]
            seen = seen.replace(quality=float(min(scores)))
        except Unmeasurable as error:
            flags.append(Flag(name="no-quality", message=f"no quality score: {error}"))
        except Exception as error:
            flags.append(failure(scorer, error))
        return seen, flags

    def annotate_beats(self, recording: Recording, series: Series) -> Series:
        """Mark each beat of a `series` in a stretch's `recording`, starting from its marks."""
        for each in self._all(kinds.Annotator, self.settings.beat_annotators or ()):
            done = each.annotate_beats(recording, series)
            series = annotation.annotate_each(each, recording, series) if done is None else done
        return series

    def measure_beats(
        self, raw: Recording, recording: Recording, series: Series
    ) -> Iterator[tuple[int, Analysis]]:
        """Yield each marked beat of a `series`, numbered and measured in `raw` and `recording`."""
        recording, beats = recording.with_limb_leads(), series.cut(recording)
        shared = {"raw": raw, "recording": recording, "settings": self.settings, "edits": _NO_EDITS}
        while group := {
            i: Analysis(**shared, beats=Beats.at(beat.beat_times_ms), median=beat, marks=marks)
            for i, beat, marks in islice(beats, _BEATS_AT_ONCE)
        }:
            yield from zip(group, measure_many([*group.values()], self._measures), strict=True)

    def measure_series(self, series: Series, name: str) -> Measured:
        """Return what the series measure of this `name` makes of a `series`."""
        measure = self._one(kinds.SeriesMeasure, name)
        return cells_of(measure, attempt(measure.measure, series))

    def edited(self, edits: Edits) -> "Pipeline":
        """Return the pipeline for an ECG whose `edits` may include settings."""
        settings = self.settings.merge(edits.settings) if edits.settings else None
        return self if settings in (None, self.settings) else Pipeline(settings)

    def components(self) -> list[Component]:
        """Return the median beat's components in running order, or raise `UsageError`."""
        settings, _ = self.settings, self.columns()
        return [
            *self._all(kinds.Filter, settings.repairs + settings.filters),
            self._one(kinds.Transform, settings.transform),
            self._one(kinds.Detector, settings.detector),
            *self._all(kinds.Selector, settings.selectors),
            self._one(kinds.Averager, settings.averager),
            *self._annotators,
            *self._measures,
            self._one(kinds.Scorer, settings.scorer),
            *self._checks,
        ]

    def columns(self) -> tuple[Column, ...]:
        """Describe the columns of `results.csv`. Raise `UsageError` if two have one name."""
        return tuple(offered("Pipeline.columns")(self._annotators, self._measures))

    @cached_property
    def _annotators(self) -> list[kinds.Annotator]:
        chosen = self._all(kinds.Annotator, self.settings.annotators)
        default = self.settings.default_annotator
        return annotation.plan(chosen, lambda: self._one(kinds.Annotator, default))

    @cached_property
    def _measures(self) -> list[kinds.Measure]:
        always = [name for name, cls in installed(kinds.Measure).items() if cls.always]
        chosen = self._all(kinds.Measure, always) + self._all(kinds.Measure, self.settings.measures)
        ordered = in_order(chosen, lambda name: self._one(kinds.Measure, name))
        offered("Pipeline.columns")((), ordered)  # Refuses two measures with one column.
        return ordered

    @cached_property
    def _checks(self) -> list[kinds.Check]:
        return self._all(kinds.Check, self.settings.checks)

    def _one(self, kind: type[C], name: str) -> C:
        if (kind, name) not in self._made:
            self._made[kind, name] = component(kind, name, self.settings)
        return cast(C, self._made[kind, name])

    def _all(self, kind: type[C], names: Iterable[str] | None) -> list[C]:
        """Make the named components, or all of the kind that run by default."""
        if names is None:
            names = [name for name, cls in installed(kind).items() if getattr(cls, "default", 0)]
        return [self._one(kind, name) for name in names]


def _marked(ecg: Analysis, marks: Fiducials) -> Analysis:
    notes = (*ecg.recording.notes, *marks.reasons(), ecg.edits.note)
    return ecg.replace(marks=marks, notes=tuple(filter(None, notes)))
