"""Runs every annotator on one ECG's median beat, as recorded and as perturbed."""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_compare import _beats
from ecgfw_compare._trace import Trace, trace_of
from ecgfw_kit.corrections import readings
from ecgfw_run import Job, Outcome, Task, spelt_out

MARKED = "marked"
READER = "reader "
"""How a person's name begins among those of the annotators."""
_ONLY_FIRST_WINDOW = "only the first window of a long recording is compared, unless you add --beats"
ORIGINAL = "original"
INTERVALS: dict[str, tuple[ecgfw.Mark, ecgfw.Mark]] = {
    "qt_ms": ("qrs_onset", "t_offset"),
    "qrs_ms": ("qrs_onset", "qrs_offset"),
    "jtpeak_ms": ("qrs_offset", "t_peak"),
    "pr_ms": ("p_onset", "qrs_onset"),
    "p_ms": ("p_onset", "p_offset"),
}


@dataclass(frozen=True)
class Perturbations:
    """The three changes under which a comparison is repeated, one at a time."""

    noise_mv: float = 0.02
    """RMS of the white noise added to each lead of the recording."""
    shift_mv: float = -0.1
    """Added to each lead of the median beat, since the filters would take it off a recording."""
    gain: float = 2.0
    """Multiplies the recording."""
    seed: int = 0

    def __post_init__(self) -> None:
        faults = {
            "the noise must be from 0 to 10 mV": not 0 <= self.noise_mv <= 10,
            "the shift must be from -10 to 10 mV": not -10 <= self.shift_mv <= 10,
            "the gain must be from 0.01 to 100": not 0.01 <= self.gain <= 100,
            "the seed must be 0 or more": self.seed < 0,
        }
        if wrong := [fault for fault, found in faults.items() if found]:
            raise ecgfw.UsageError(f"Wrong perturbation: {'; '.join(wrong)}.")

    def conditions(self) -> dict[str, str]:
        """Describe each condition, by its name in the tables."""
        return {
            "noise": f"{self.noise_mv:g} mV of noise",
            "shift": f"a shift of {self.shift_mv:g} mV",
            "gain": f"gain × {self.gain:g}",
        }


def condition_names(by: Perturbations | None) -> tuple[str, ...]:
    """Name the conditions, in the order of the results."""
    return (ORIGINAL, *(by.conditions() if by else ()))


class Marked(NamedTuple):
    """What the annotators made of one ECG. The journal keeps it as JSON."""

    file: str
    marks_ms: Sequence[Sequence[Mapping[ecgfw.Mark, float | None]]]
    """By condition, and then by annotator."""
    messages: Sequence[Sequence[str]]
    """Likewise: why marks are empty."""
    flags: str = ""
    """What the checks flag with the default annotator's marks."""
    trace: Trace | None = None
    error: str = ""
    """Why the file gave no median beat at all."""
    beats: _beats.Beats | str = ""
    """QT on single beats, or why there is none although it was asked for or might be."""
    readers: Mapping[str, tuple[Mapping[ecgfw.Mark, float | None], str]] | None = None
    """For each person who has read it, the marks and why any is empty."""

    def with_readers(self, names: Sequence[str]) -> "Marked":
        """Add these people's marks after the annotators'. They read only the original ECG."""
        found = [(self.readers or {}).get(name, ({}, "not read")) for name in names]
        marks, messages = [own for own, _ in found], [why for _, why in found]
        return self._replace(
            marks_ms=[
                [*row, *(marks if i == 0 else [{}] * len(names))]
                for i, row in enumerate(self.marks_ms)
            ],
            messages=[[*row, *messages] for row in self.messages],
        )


class Marking(Job):
    """The work for each file."""

    command = "compare"
    replaces = True

    def __init__(
        self,
        settings: ecgfw.Settings,
        annotators: Sequence[str],
        by: Perturbations | None,
        beats: bool,
        readers: bool,
    ) -> None:
        super().__init__(settings)
        self.annotators, self.perturbations, self.beats = tuple(annotators), by, beats
        self.readers, self.conditions = readers, condition_names(by)
        self.settings = settings.replace(options=spelt_out(settings, self.components()).options)
        del self.analyzer

    def components(self) -> list[ecgfw.Component]:
        return [*self._plain(self.analyzer.pipeline).components(), *self._annotators]

    def tables(self) -> Mapping[str, Sequence[ecgfw.Column]]:
        return {}

    def describe(self) -> dict[str, Any]:
        return {
            "ecgfw": ecgfw.__version__,
            "compared": self.annotators,
            "single_beats": self.beats,
            "readers": self.readers,
            "annotators": {
                each.name: {"options": each.options.model_dump(mode="json"), **each.provenance()}
                for each in self._annotators
            },
            "perturbations": self.perturbations and asdict(self.perturbations),
        }

    def work(self, task: Task) -> Iterator[Outcome]:
        source, edits = self.analyzer.open(Path(task.file))
        window = next(self.analyzer.windows(source.duration_ms, edits))
        not_compared = _ONLY_FIRST_WINDOW if window[1] < source.duration_ms else ""
        pipeline = self.analyzer.pipeline.edited(edits)
        pipeline = self._pipeline if pipeline is self.analyzer.pipeline else self._plain(pipeline)
        # Corrected beats and filters count. Corrected marks would stand in for the methods.
        edits = edits.within(window).replace(marks={}, settings={})
        ecg = pipeline.analyze(source.window(*window), edits, task.file)
        beats = dict(zip(self.conditions, self._medians(ecg, pipeline, edits), strict=True))
        default, *others = self._annotators
        given = {name: _annotate(beat, default, None) for name, beat in beats.items()}
        # A shift leaves the time axis alone, so the methods can keep their other marks, and any
        # change is their own.
        lent = given | {"shift": given[ORIGINAL]}
        found = [
            [
                given[name] if each.name == default.name else _annotate(beat, each, lent[name])
                for each in others
            ]
            for name, beat in beats.items()
        ]
        marked = Marked(
            file=task.file,
            marks_ms=[list(map(_own_marks, others, row)) for row in found],
            messages=[["; ".join(each.reasons()) for each in row] for row in found],
            flags=str(ecg.row()["flags"]),
            trace=trace_of(ecg.median),
            beats=self._single_beats(Path(task.file)) if self.beats else not_compared,
            readers=dict(self._readings(Path(task.file), source, window)) if self.readers else None,
        )
        # A second reader's file is not among those that tell a resumed run of a change.
        yield Outcome(ecg.status, {MARKED: json.dumps(marked).encode()}, final=not self.readers)

    def failed(self, task: Task, cause: str) -> Outcome:
        cause = cause.removeprefix(f"{task.file}: ")
        across, down = len(self.annotators), len(self.conditions)
        marked = Marked(task.file, [[{}] * across] * down, [[cause] * across] * down, error=cause)
        return Outcome("failed", {MARKED: json.dumps(marked).encode()})

    def _readings(
        self, path: Path, source: ecgfw.Source, window: tuple[float, float]
    ) -> Iterator[tuple[str, tuple[dict[str, float | None], str]]]:
        """Analyse the ECG with each person's own corrections, starting from the default marks."""
        for name, edits in readings(path, self.settings.sidecar_dir).items():
            try:
                if (own := edits.within(window)).verdict == "rejected":
                    raise ecgfw.Unmeasurable("rejected in review")
                marks = self._pipeline.analyze(source.window(*window), own).marks
                found = {m: marks.get(m) for m in ecgfw.MARKS}, "; ".join(marks.reasons())
            except ecgfw.Unmeasurable as error:
                found = {}, str(error)
            yield f"{READER}{name}", found

    def _single_beats(self, path: Path) -> _beats.Beats | str:
        methods = [each.name for each in self._annotators[1:] if "t_offset" in each.provides]
        try:
            return _beats.measured(path, self.settings, methods)
        except ecgfw.EcgfwError as error:
            return f"{path} gave no single beats: {error}"

    def _medians(
        self, ecg: ecgfw.Analysis, pipeline: ecgfw.Pipeline, edits: ecgfw.Edits
    ) -> Iterator[ecgfw.MedianBeat | str]:
        """Yield each condition's median beat, or why a perturbed recording has none."""

        def changed(samples: FloatArray) -> ecgfw.MedianBeat | str:
            try:
                clean = pipeline.clean(ecg.raw.replace(samples=samples))
                beats = pipeline.select(clean, pipeline.detect(clean, edits), edits)
                return pipeline.average(clean, beats)
            except ecgfw.Unmeasurable as error:
                return str(error)

        yield (beat := ecg.median)
        if by := self.perturbations:
            name, samples = Path(ecg.file).name, ecg.raw.samples
            random = np.random.default_rng([by.seed, zlib.crc32(ascii(name).encode())])
            yield changed(samples + random.normal(0, by.noise_mv, samples.shape))
            yield beat.replace(
                samples=beat.samples + by.shift_mv, windows=beat.windows + by.shift_mv
            )
            yield changed(samples * by.gain)

    @staticmethod
    def _plain(pipeline: ecgfw.Pipeline) -> ecgfw.Pipeline:
        """Return the same pipeline with the default annotator alone."""
        return ecgfw.Pipeline(pipeline.settings.replace(annotators=()))

    @cached_property
    def _pipeline(self) -> ecgfw.Pipeline:
        return self._plain(self.analyzer.pipeline)

    @cached_property
    def _annotators(self) -> list[ecgfw.Annotator]:
        """The default annotator, and then those that are compared, which may include it again."""
        names = (self.settings.default_annotator, *self.annotators)
        return [ecgfw.component(ecgfw.Annotator, name, self.settings) for name in names]


def _own_marks(annotator: ecgfw.Annotator, marks: ecgfw.Fiducials) -> dict[str, float | None]:
    """Return the marks over all leads, and of single leads those that the annotator itself set."""
    own = (m for m in marks.names if "@" not in m or marks.set_by.get(m) == annotator.name)
    return {mark: marks.get(mark) for mark in own}


def _annotate(
    beat: ecgfw.MedianBeat | str, annotator: ecgfw.Annotator, lent: ecgfw.Fiducials | None
) -> ecgfw.Fiducials:
    if isinstance(beat, str):
        return ecgfw.Fiducials(why_empty=dict.fromkeys(ecgfw.MARKS, beat))
    stands_alone = not annotator.needs and set(annotator.provides) >= set(ecgfw.MARKS)
    return ecgfw.annotate(beat, [annotator], {}, None if stands_alone else lent)
