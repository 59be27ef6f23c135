"""The job of `ecgfw extract`: `run`'s, with a task for each time point of a schedule."""

import hashlib
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import ecgfw
from ecgfw_extract._choosing import LENGTH_MS, SETTLING_MS, Rules, choose
from ecgfw_extract._schedule import Schedule
from ecgfw_extract._times import seconds_into
from ecgfw_run import Found, Outcome, Rows, Task

FEW = "few-replicates"
FLAGGED = "flagged.csv"

_REPLICATE = ecgfw.Column(
    name="replicate", type="int", description="Counts a time point's ECGs from 1, in order of time."
)
_HAIR_MS = 1e-4  # A window starts this much early, so that rounding cannot lose its first sample.
_STATUSES = ("ok", "flagged", "failed")
_LONGEST_STEM = 50  # Letters, of up to four bytes each; file systems allow 255 bytes.


class Replicates(Rows):
    """Chooses and measures each time point's ECGs. A task's `part` is its row of the schedule."""

    command = "extract"

    def __init__(self, settings: ecgfw.Settings, schedule: Path, rules: Rules) -> None:
        # In these settings `review` sees that marks and verdicts belong to single windows.
        windows = {"start_s": 0, "window_s": LENGTH_MS / 1000, "every_window": True}
        super().__init__(settings.merge({"pipeline": windows}))
        measured = [_REPLICATE, *(column for column in self.columns if column.name != "file")]
        self._schedule = Schedule.read(schedule, {column.name for column in measured})
        self.columns = (*self._schedule.columns, *measured)
        self._folder, self._rules = schedule.absolute().parent, rules
        self._read: dict[int, tuple[Task, float, ecgfw.Recording]] = {}

    def describe(self) -> dict[str, Any]:
        return super().describe() | {
            "working_directory": str(self._folder),
            "inputs": [file for file in dict.fromkeys(each.file for each in self.listed()) if file],
            "schedule": self._schedule.path.name,
            "rules": self._rules.model_dump(),
        }

    def listed(self) -> list[Found]:
        return [Found(row["file"].replace("\\", "/")) for row in self._schedule.rows.values()]

    def plan(self, found: Iterable[Found]) -> Iterator[tuple[Task, Iterable[str]]]:
        for (file, *_), number in zip(found, self._schedule.rows, strict=True):
            name = f"{PurePosixPath(file).stem[:_LONGEST_STEM]}_row{number:04}"
            yield Task(file, number, fault="" if file else "the row names no file"), [name]

    def path(self, file: str) -> Path:
        return self._folder / file

    def fingerprint(self, task: Task) -> str:
        """Hash the minutes that are read, and not the day of which they are part."""
        main, at_ms, raw = self._stretch(task)
        edits, (first_ms, last_ms) = self.open(main.file)[1], self._rules.span_ms(at_ms)
        near = [
            each
            for each in edits.windows
            if each.span_ms[1] > first_ms and each.span_ms[0] < last_ms
        ]
        own = edits.within((first_ms, last_ms)).replace(windows=tuple(near))
        about = raw.model_dump(exclude={"samples"})
        whole = hashlib.sha256(repr((self._schedule.rows[task.part], about, own)).encode())
        whole.update(raw.samples.tobytes())
        return whole.hexdigest()[:32]

    def work(self, task: Task) -> Iterator[Outcome | None]:
        main, at_ms, raw = self._stretch(task)
        chosen, shortage = choose(raw, at_ms, self.analyzer.pipeline, self._rules)
        if not chosen:
            raise ecgfw.Unmeasurable(shortage)
        cells, outcomes = {**self._schedule.rows[task.part], "file": main.file}, []
        for number, each in enumerate(chosen, start=1):
            notes = [shortage] if shortage else []
            if each.settled_ms < SETTLING_MS:
                known = f"only {each.settled_ms / 1000:g} s of the two minutes before"
                notes.append(f"the heart rate is known for {known}")
            replicate = main._replace(name=f"{task.name}_{number}")
            # The table gives the times of the samples, and `review` must find the same window.
            held = raw.window(each.start_ms - _HAIR_MS, each.start_ms + LENGTH_MS - _HAIR_MS)
            window = held.start_ms - _HAIR_MS, held.start_ms + held.duration_ms - _HAIR_MS
            steps = self.measure(replicate, window, {**cells, "replicate": number}, notes)
            outcomes.append(next(filter(None, steps)))
        if shortage:  # The ECGs are sound, so only the time point is flagged.
            known_cells = {"status": "flagged", "flags": FEW, "quality": None}
            lines = self.failed_row(main, self._of_row(task, shortage), known_cells).lines
            outcomes.append(Outcome("flagged", {FLAGGED: lines[FLAGGED]}))
        yield _joined(outcomes)

    def failed(self, task: Task, cause: str) -> Outcome:
        cause = self._of_row(task, cause.removeprefix(f"{self.path(task.file)}: "))
        return self.failed_row(task, cause, {**self._schedule.rows[task.part], "file": task.file})

    def _of_row(self, task: Task, text: str) -> str:
        return f"{task.file}{task.file and ', '}row {task.part} of the schedule: {text}"

    def _stretch(self, task: Task) -> tuple[Task, float, ecgfw.Recording]:
        """Return the task for the recording's main file, its time in ms, and what precedes that."""
        if task.part not in self._read:
            self._read.clear()
            main, path = task, self.path(task.file)
            if (found := self.analyzer.main_file(path)) != path:
                main = task._replace(file=Path(os.path.relpath(found, self._folder)).as_posix())
            source, _ = self.open(main.file)
            started = source.window(0, 1000).metadata.acquired
            at = self._schedule.rows[task.part]["at"]
            at_ms = 1000.0 * math.floor(seconds_into(at, started, source.duration_ms / 1000))
            first_ms, last_ms = self._rules.span_ms(at_ms)
            self._read[task.part] = main, at_ms, source.window(first_ms, max(last_ms, LENGTH_MS))
        return self._read[task.part]


def _joined(outcomes: list[Outcome]) -> Outcome:
    tables = dict.fromkeys(itertools.chain.from_iterable(each.lines for each in outcomes))
    return Outcome(
        max((each.status for each in outcomes), key=_STATUSES.index),
        {table: b"".join(each.lines.get(table, b"") for each in outcomes) for table in tables},
        {name: content for each in outcomes for name, content in each.files.items()},
        all(each.final for each in outcomes),
    )
