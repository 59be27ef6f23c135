"""The Python function behind `ecgfw compare`."""

import json
from collections.abc import Callable, Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Unpack

import ecgfw
from ecgfw_compare import _beats
from ecgfw_compare._comparison import (
    AGREEMENT_COLUMNS,
    ANOVA_COLUMNS,
    LEAD_COLUMNS,
    Comparison,
    intervals_of,
)
from ecgfw_compare._marking import MARKED, Marked, Marking, Perturbations
from ecgfw_compare._reference import read_reference
from ecgfw_compare._report import render
from ecgfw_run import Found, Task, execute

__all__ = ["Comparison", "Perturbations", "compare"]

_OUTPUTS = ("compare.csv", "agreement.csv", "anova.csv", "leads.csv", "report.html")
_BEATS, _SCATTER = "single-beats.csv", "scatter.csv"


def compare(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    settings: ecgfw.Settings | None = None,
    *,
    out: str | PathLike[str] | None = None,
    reference: str | PathLike[str] | None = None,
    perturb: bool | Perturbations = False,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    scheduler: str | None = None,
    executor: str | None = None,
    timeout_s: float = 120.0,
    resume: bool = False,
    beats: bool = False,
    readers: bool = False,
    **choices: Unpack[ecgfw.Choices],
) -> Comparison:
    """Run annotators on the same median beats, and say how well they agree.

    Each annotator gets the marks that it does not set from the default annotator.

    Args:
        paths: ECG files, or folders to search.
        settings: The settings, to which `choices` are added.
        out: A folder for the tables and the report. They replace those of an earlier comparison.
        reference: A CSV file of true intervals.
        perturb: Repeat everything under noise, a baseline shift and a gain change.
        jobs: The number of local workers; one for each core if not given.
        progress: Told the number of files that are done, and their total.
        scheduler: The address or the file of a Dask scheduler.
        executor: The name of another plugin's executor.
        timeout_s: The time allowed for one file.
        resume: Keep the files that an earlier attempt in `out` has finished.
        beats: Also compare the T-offset methods on single beats, as long recordings allow.
        readers: Also compare the people who have read the ECGs in `ecgfw review`.
        **choices: See `ecgfw.Choices`. Without `annotators=`, all that are installed run.

    Raises:
        UsageError: The settings or the reference are wrong, or no ECG was found.
    """

    def report(so_far: ecgfw.RunResult) -> None:
        if progress and (done := so_far.ok + so_far.flagged + so_far.failed):
            progress(done, so_far.total)

    job = Comparing(settings, reference, perturb, beats, readers, out is not None, choices)
    execute(
        job, paths, out, progress=report, jobs=jobs, scheduler=scheduler, executor=executor,
        timeout_s=timeout_s, resume=resume,
    )  # fmt: skip
    return job.comparison


class Comparing(Marking):
    """Marks the files, and then sets the marks against each other and the reference."""

    comparison: Comparison

    def __init__(
        self,
        settings: ecgfw.Settings | None,
        reference: str | PathLike[str] | None,
        perturb: bool | Perturbations,
        beats: bool,
        readers: bool,
        saved: bool,
        choices: ecgfw.Choices,
    ) -> None:
        settings = ecgfw.Settings.load(settings, **choices)
        annotators, self._notes = _annotators(settings, named=bool(choices.get("annotators")))
        super().__init__(
            settings,
            annotators,
            Perturbations() if perturb is True else perturb or None,
            beats,
            readers,
        )
        self._reference, self._saved = reference, saved
        self._truth: dict[str, ecgfw.FloatArray] = {}

    def writes(self, name: str) -> bool:
        return name in _OUTPUTS or (self.beats and name in (_BEATS, _SCATTER))

    def plan(self, found: Iterable[Found]) -> Iterator[tuple[Task, Iterable[str]]]:
        planned = list(super().plan(found))
        if self._reference:
            files = [Path(task.file) for task, _ in planned]
            intervals = intervals_of(self.annotators)
            self._truth, unmatched = read_reference(Path(self._reference), files, intervals)
            self._notes += unmatched
        return iter(planned)

    def finish(self, lines: Callable[[str], Iterator[bytes]]) -> list[str]:
        ecgs = [Marked(*json.loads(line)) for line in lines(MARKED)]
        self._notes += dict.fromkeys(e.beats for e in ecgs if e.beats and isinstance(e.beats, str))
        people = sorted({name for ecg in ecgs for name in ecg.readers or ()})
        if self.readers and not people:
            self._notes.append("nobody has read these ECGs; see --sidecar-dir")
        ecgs, names = [ecg.with_readers(people) for ecg in ecgs], (*self.annotators, *people)
        self.comparison = found = Comparison(
            self.settings, names, self.perturbations, (*self._notes,), ecgs, self._truth
        )
        if self._saved:
            ecgfw.write_table(self.out / "compare.csv", list(next(found.rows())), found.rows())
            ecgfw.write_table(self.out / "agreement.csv", AGREEMENT_COLUMNS, found.agreement)
            ecgfw.write_table(self.out / "anova.csv", ANOVA_COLUMNS, found.anova)
            ecgfw.write_table(self.out / "leads.csv", LEAD_COLUMNS, found.leads)
            if self.beats:
                ecgfw.write_table(self.out / _BEATS, _beats.COLUMNS, found.beat_rows())
                ecgfw.write_table(self.out / _SCATTER, _beats.SCATTER_COLUMNS, found.scatter)
            with ecgfw.atomic_path(self.out / "report.html") as temporary:
                temporary.write_text(render(found, ecgs), "utf-8", errors="backslashreplace")
        return []


def _annotators(settings: ecgfw.Settings, named: bool) -> tuple[tuple[str, ...], list[str]]:
    """Return the annotators to run. Unless they were named, one that cannot start is left out."""
    if named:
        return tuple(dict.fromkeys(settings.annotators)), []
    usable, notes = [], []
    for name in ecgfw.installed(ecgfw.Annotator):
        try:
            ecgfw.component(ecgfw.Annotator, name, settings)
        except Exception as error:
            notes.append(f"annotator {name} is left out: {error}")
        else:
            usable.append(name)
    return tuple(sorted(usable, key=lambda name: name != settings.default_annotator)), notes
