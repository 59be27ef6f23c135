"""What a worker does: from files, or windows of them, to finished lines of CSV."""

import hashlib
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ecgfw.batch import manifest, software
from ecgfw.components import Exporter, Source
from ecgfw.errors import EcgfwError, UsageError
from ecgfw.files import FileAnalyzer, read_window
from ecgfw.output import table_line
from ecgfw.pipeline import analysis_steps
from ecgfw.rows import failed_row
from ecgfw.schemas.analysis import Analysis, Flag
from ecgfw.schemas.values import Value
from ecgfw.settings import Settings
from ecgfw.sidecar import Edits
from ecgfw.steps import Steps, at_once, in_turns

RESULTS, FLAGGED = "results.csv", "flagged.csv"
FLAGGED_COLUMNS = ("file", "status", "message", "flags", "quality", "window_start_s")
_BLOCK_BYTES = 2**18
# A recording beyond either takes no turns with others, so that a worker holds only one such.
_BRIEF_MS, _FEW_SAMPLES = 20_000, 160_000


@dataclass(frozen=True)
class Task:
    """One row to make."""

    file: str
    window: int
    name: str
    """How the names of its exported files start."""
    fingerprint: str = ""
    """Of the inputs from which an earlier attempt made this row."""
    status: str = ""
    """Of that earlier row."""


@dataclass(frozen=True)
class Outcome:
    """All that one task adds to the output."""

    status: str
    lines: Mapping[str, bytes]
    """By the name of their table."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """By their path in the output folder."""
    fingerprint: str = ""
    """Empty if a resumed run should try again."""


class Answer(NamedTuple):
    """What became of a group of tasks."""

    outcomes: list[Outcome | None]
    """`None` where the earlier one still holds."""
    seconds: float


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    """Format rows as `write_table` does."""
    return "".join(map(table_line, rows)).encode("utf-8", "backslashreplace")


def result_lines(row: Mapping[str, Value], columns: Iterable[str]) -> dict[str, bytes]:
    """Format a row for `results.csv` and, unless it is ok, for `flagged.csv`."""
    lines = {RESULTS: csv_lines([map(row.get, columns)])}
    if row["status"] != "ok":
        lines[FLAGGED] = csv_lines([map(row.get, FLAGGED_COLUMNS)])
    return lines


def folder_of(exporter: Exporter) -> str:
    """Name the folder for an exporter's files."""
    return "figures" if exporter.name == manifest.FIGURE else exporter.name


class _Opened(NamedTuple):
    source: Source
    edits: Edits
    windows: list[tuple[float, float]]


@dataclass
class Job:
    """Makes rows. It travels to each worker as plain data, and builds its pipeline there."""

    settings: Settings
    method: Mapping[str, Any]
    columns: Sequence[str]
    working_directory: str
    input_folder: str
    """The deepest that holds every input."""
    _hashed: tuple[str, str] = ("", "")
    _opened: tuple[str, _Opened] | None = None

    def __call__(self, tasks: Sequence[Task]) -> Answer:
        """Make some rows, each as it would be if it were made alone."""
        started = time.perf_counter()
        outcomes = in_turns(map(self._steps, tasks))
        return Answer(outcomes, time.perf_counter() - started)

    def count_windows(self, file: str) -> int:
        """Count a recording's rows. One that cannot be opened has one, to say why."""
        _ = self._analyzer  # A fault of this worker must not pass for one of the file.
        try:
            return len(self._open(file).windows)
        except Exception:
            return 1

    def failed(self, task: Task, cause: str, cells: Mapping[str, Value]) -> Outcome:
        """Return the outcome of a task that gave no result."""
        message = cause if cause.startswith(task.file) else f"{task.file}: {cause}"
        row = {**failed_row(task.file, message), **cells}
        return Outcome("failed", result_lines(row, self.columns))

    def _steps(self, task: Task) -> Steps[Outcome | None]:
        analyzer = self._analyzer
        window = None
        try:
            fingerprint = self._fingerprint(task.file)
            if fingerprint == task.fingerprint:
                return None
            source, edits, windows = self._open(task.file)
            window = windows[task.window]
            pipeline = analyzer.pipeline.edited(edits)
            raw = read_window(source, window, pipeline.settings)
            steps = analysis_steps(pipeline, raw, edits.within(window), task.file)
            if source.duration_ms > _BRIEF_MS or raw.samples.size > _FEW_SAMPLES:
                return self._export(at_once(steps), task.name, fingerprint)
            yield
            ecg = yield from steps
            yield
            return self._export(ecg, task.name, fingerprint)
        except Exception as error:
            unforeseen = f"the analysis failed ({type(error).__name__}: {error})"
            cause = str(error) if isinstance(error, EcgfwError) else unforeseen
            return self.failed(task, cause, _still_known(window, edits) if window else {})

    def _export(self, ecg: Analysis, name: str, fingerprint: str) -> Outcome:
        lines, files = {}, {}
        for exporter in self._exporters:
            only_flagged = exporter.name == manifest.FIGURE and self.settings.figures == "flagged"
            if only_flagged and not ecg.flags:
                continue
            try:
                rows = csv_lines(map(row.get, exporter.columns) for row in exporter.rows(ecg))
                files.update(_named_files(exporter, ecg, name))
                lines[f"{exporter.name}.csv"] = rows
            except Exception as error:
                cause = error if isinstance(error, EcgfwError) else repr(error)
                message = f"exporter {exporter.name} failed ({cause})"
                ecg = ecg.replace(flags=(*ecg.flags, Flag(name="exporter-failed", message=message)))
                fingerprint = ""
        lines.update(result_lines(ecg.row(), self.columns))
        return Outcome(ecg.status, lines, files, fingerprint)

    def _fingerprint(self, file: str) -> str:
        """Hash a recording's files and corrections, once for all of its windows."""
        if self._hashed[0] != file:
            self._hashed = file, _hash(self._analyzer.dependencies(Path(file)))
        return self._hashed[1]

    def _open(self, file: str) -> _Opened:
        if self._opened is None or self._opened[0] != file:
            self._opened = None  # Frees the last recording before the next is read.
            source, edits = self._analyzer.open(Path(file))
            windows = list(self._analyzer.windows(source.duration_ms, edits))
            self._opened = file, _Opened(source, edits, windows)
        return self._opened[1]

    @cached_property
    def _analyzer(self) -> FileAnalyzer:
        """Build the pipeline, once this worker is known to give the rows that any other would."""
        for folder in (self.working_directory, self.input_folder, self.settings.sidecar_dir):
            if folder and not Path(folder).is_dir():
                raise UsageError(
                    f"A worker cannot reach {folder}. Every worker must see the inputs, the "
                    "sidecars and the folder in which the run starts under the same paths."
                )
        os.chdir(self.working_directory)
        analyzer = FileAnalyzer(self.settings)
        own = manifest.describe_method(analyzer.pipeline)
        if changes := software.summarize(software.differences(self.method, own)):
            raise UsageError(
                f"A worker's software differs from the run's ({changes}). "
                "If a plugin or model was changed, start Python and the workers anew."
            )
        return analyzer

    @cached_property
    def _exporters(self) -> list[Exporter]:
        return manifest.exporters(self.settings)


def _still_known(window: tuple[float, float], edits: Edits) -> dict[str, Value]:
    """Return the cells of a window that could not be measured."""
    own = edits.within(window)
    return {
        "window_start_s": window[0] / 1000,
        "window_end_s": window[1] / 1000,
        "edited": own.changes_values,
        "review": own.verdict,
    }


def _named_files(exporter: Exporter, ecg: Analysis, name: str) -> dict[str, bytes]:
    files = exporter.files(ecg)
    for ending, content in files.items():
        if "/" in ending or "\\" in ending or not isinstance(content, bytes):
            raise EcgfwError(f"'{ending}' must end a file's name, and its content be bytes")
    return {f"{folder_of(exporter)}/{name}{ending}": content for ending, content in files.items()}


def _hash(files: Sequence[Path]) -> str:
    whole = hashlib.sha256()
    for file in files:
        own = hashlib.sha256()
        with file.open("rb", buffering=0) as stream:
            while block := stream.read(_BLOCK_BYTES):
                own.update(block)
        whole.update(own.digest())
    return whole.hexdigest()[:32]
