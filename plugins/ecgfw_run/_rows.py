"""The job of `ecgfw run`: a row of `results.csv` for each recording, or for each window."""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import Any

import ecgfw
from ecgfw_kit.files import read_window
from ecgfw_kit.output import table_bytes
from ecgfw_run import _overview, _record
from ecgfw_run._finding import output_names
from ecgfw_run._job import Found, Job, Outcome, Task
from ecgfw_run._shift import cause_of

RESULTS, FLAGGED, SHORT = "results.csv", "flagged.csv", "results-short.csv"

_FLAGGED_COLUMNS = ("file", "status", "message", "flags", "quality", "window_start_s")
_SHORT_COLUMNS = (
    "file", "window_start_s", "status", "usable", "flags", "quality", "rhythm", "hr_bpm", "rr_ms",
    "p_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms", "jtpeak_ms",
    "tpeak_tend_ms", "p_axis_deg", "qrs_axis_deg", "t_axis_deg", "qrst_angle_area_deg",
    "svg_area_mag_mv_ms", "age_years", "sex", "acquired", "message",
)  # fmt: skip
_FIGURE, _OVERVIEW = "figure", "overview"
_NO_CELLS: Mapping[str, ecgfw.Value] = MappingProxyType({})
_FEW_SAMPLES = 160_000  # A larger window joins no group, so that a worker holds only one such.


class Rows(Job):
    """The job of `ecgfw run`: analyses median beats, and gives each result to the exporters.

    A subclass chooses its own stretches by overriding `work` and calling `measure` for each. It
    adds columns of its own to `columns`, and fills them through `measure`'s `cells`.

    Attributes:
        columns: Those of `results.csv`.
        report: Whether to write `report.html`.
    """

    command = "run"
    record = "run.json"
    report = True

    def __init__(self, settings: ecgfw.Settings) -> None:
        analyzer = ecgfw.FileAnalyzer(settings)
        used = [*analyzer.components(), *analyzer.pipeline.components(), *_exporters(settings)]
        super().__init__(_record.spelt_out(settings, used))
        self.columns = analyzer.pipeline.columns()
        self._opened: dict[str, tuple[ecgfw.Source, ecgfw.Edits]] = {}
        self._windows: dict[str, list[tuple[float, float]]] = {}
        self._group: tuple[list[Any], list[ecgfw.Analysis | Exception]] = [], []

    def components(self) -> list[ecgfw.Component]:
        return [*self.analyzer.pipeline.components(), *self._exporters]

    def tables(self) -> Mapping[str, Sequence[ecgfw.Column]]:
        headers: dict[str, Sequence[str]] = {FLAGGED: _FLAGGED_COLUMNS, SHORT: self._short_header}
        for exporter in self._exporters:
            if f"{exporter.name}.csv" in (RESULTS, FLAGGED, SHORT):
                raise ecgfw.UsageError(f"An exporter cannot be named '{exporter.name}'.")
            if exporter.columns:
                headers[f"{exporter.name}.csv"] = exporter.columns
        return {RESULTS: self.columns} | {
            table: tuple(ecgfw.Column(name=name, description="") for name in names)
            for table, names in headers.items()
        }

    def describe(self) -> dict[str, Any]:
        return {"columns": _record.described(self.columns)}

    def writes(self, name: str) -> bool:
        if name in (_overview.NAME, _overview.OTHER_NAME):
            return _overview.is_free(self.out / name)
        folders = (_folder_of(each) for each in self._exporters if _overrides(each, "files"))
        finishers = [f"{each.name}." for each in self._exporters if _overrides(each, "finish")]
        named = (*folders, *(file for each in self._exporters for file in each.writes))
        return name in named or (bool(finishers) and name.startswith(("results.", *finishers)))

    def count_parts(self, file: str) -> int:
        try:
            return len(self._windows_of(file)) if self.settings.every_window else 1
        except Exception:  # A recording that cannot be opened has one row, to say why.
            return 1

    def plan(self, found: Iterable[Found]) -> Iterator[tuple[Task, Iterable[str]]]:
        for task, _ in super().plan(found):
            ending = f"_w{task.part + 1:04}" if self.settings.every_window else ""
            yield task, output_names(task.file, self.root, ending)

    def work(self, task: Task) -> Iterator[Outcome | None]:
        return self.measure(task, self._windows_of(task.file)[task.part])

    def open(self, file: str) -> tuple[ecgfw.Source, ecgfw.Edits]:
        """Open the recording in `file`, and return it with its corrections.

        The last one stays open for the next task.
        """
        if file not in self._opened:
            self._opened.clear()  # Frees the last recording before the next is read.
            self._opened[file] = self.analyzer.open(self.path(file))
        return self._opened[file]

    def measure(
        self,
        task: Task,
        window: tuple[float, float],
        cells: Mapping[str, ecgfw.Value] = _NO_CELLS,
        notes: Sequence[str] = (),
    ) -> Iterator[Outcome | None]:
        """Analyse and export one stretch. Yield `None` to wait for others, and then the outcome.

        Args:
            task: Its `file` is the recording, and its `name` starts the exported files' names.
            window: The start and the stop of the stretch, in ms.
            cells: Those of the subclass's own columns. Exporters find them in `Analysis.values`.
            notes: What to add to the row's `message`.
        """
        (source, edits), raw = self.open(task.file), None
        try:
            pipeline = self.analyzer.pipeline.edited(edits)
            raw, format = read_window(source, window, pipeline.settings), source.format
            if raw.samples.size > _FEW_SAMPLES or pipeline is not self.analyzer.pipeline:
                ecg = pipeline.analyze(raw, edits.within(window), task.file)
            else:
                if raw.duration_ms < source.duration_ms:  # It may be a view of all the samples.
                    raw = raw.replace(samples=raw.samples.copy())
                del source  # A task that waits holds only its own window.
                ecg = yield from self._with_others(raw, edits.within(window), task.file)
            if cells or notes:
                ecg = ecg.replace(values={**ecg.values, **cells}, notes=(*notes, *ecg.notes))
            yield self._export(ecg, task.name, format)
        except Exception as error:
            # The last note says how the recording was read, or that only a part of it was.
            cause = "; ".join([cause_of(error), *(raw.notes[-1:] if raw else ())])
            own = edits.within(window)
            known = {"window_start_s": window[0] / 1000, "window_end_s": window[1] / 1000}
            verdict = {"edited": own.changes_values, "review": own.verdict}
            yield self.failed_row(task, cause, {**cells, **known, **verdict})

    def failed(self, task: Task, cause: str) -> Outcome:
        return self.failed_row(task, f"window {task.part + 1}: {cause}" if task.part else cause)

    def finish(self, lines: Callable[[str], Iterator[bytes]]) -> list[str]:
        if self.report:
            _overview.write(self.out, lines(_OVERVIEW))
        problems = []
        for exporter in self._exporters:
            try:
                exporter.finish(self.out / RESULTS, self.columns)
            except Exception as error:
                cause = error if isinstance(error, ecgfw.EcgfwError | OSError) else repr(error)
                problems.append(f"The exporter {exporter.name} could not finish: {cause}")
        return problems

    def _with_others(
        self, raw: ecgfw.Recording, edits: ecgfw.Edits, file: str
    ) -> Generator[None, None, ecgfw.Analysis]:
        """Wait for the other tasks' recordings. The first task to go on analyses all of them."""
        pipeline, (waiting, done) = self.analyzer.pipeline, self._group
        place = len(waiting)
        waiting.append((raw, edits, file))
        yield None
        if waiting is self._group[0]:
            self._group = [], []
            with suppress(Exception):  # Each then tries alone, so that only the one at fault fails.
                done += pipeline.analyze_many(*zip(*waiting, strict=True))
        ecg = done[place] if done else pipeline.analyze(raw, edits, file)
        if isinstance(ecg, Exception):
            raise ecgfw.EcgfwError(cause_of(ecg))  # The error itself would keep the group alive.
        return ecg

    def _windows_of(self, file: str) -> list[tuple[float, float]]:
        if file not in self._windows:
            source, edits = self.open(file)
            self._windows = {file: list(self.analyzer.windows(source.duration_ms, edits))}
        return self._windows[file]

    def _export(self, ecg: ecgfw.Analysis, name: str, format: str) -> Outcome:
        lines, files, final = {}, {}, True
        for exporter in self._exporters:
            if exporter.name == _FIGURE and self.settings.figures == "flagged" and not ecg.flags:
                continue
            try:
                rows = table_bytes(map(row.get, exporter.columns) for row in exporter.rows(ecg))
                files.update(_named_files(exporter, ecg, name))
                lines[f"{exporter.name}.csv"] = rows
            except Exception as error:
                cause = error if isinstance(error, ecgfw.EcgfwError) else repr(error)
                message = f"exporter {exporter.name} failed ({cause})"
                flag = ecgfw.Flag(name="exporter-failed", message=message)
                ecg, final = ecg.replace(flags=(*ecg.flags, flag)), False
        return Outcome(ecg.status, lines | self._lines(ecg.row(), format, ecg.raw), files, final)

    def failed_row(
        self, task: Task, cause: str, known: Mapping[str, ecgfw.Value] = _NO_CELLS
    ) -> Outcome:
        """Return the outcome of a `task` whose row has only a `cause` and the `known` cells."""
        message = cause if cause.startswith(task.file) else f"{task.file}: {cause}"
        row = {"file": task.file, "status": "failed", "message": message, "quality": 0.0, **known}
        return Outcome("failed", self._lines({**row, "usable": False}))

    def _lines(
        self, row: Mapping[str, ecgfw.Value], format: str = "", raw: ecgfw.Recording | None = None
    ) -> dict[str, bytes]:
        """Format a row for the results and the report and, unless it is ok, for `flagged.csv`."""
        lines = {RESULTS: table_bytes([map(row.get, self._header)])}
        lines[SHORT] = table_bytes([map(row.get, self._short_header)])
        lines[_OVERVIEW] = _overview.entry(row, format, raw)
        if row["status"] != "ok":
            lines[FLAGGED] = table_bytes([map(row.get, _FLAGGED_COLUMNS)])
        return lines

    @cached_property
    def _header(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def _short_header(self) -> list[str]:
        """The usual columns, after any that a subclass has put first."""
        first = itertools.takewhile(lambda name: name != "status", self._header)
        return [name for name in dict.fromkeys((*first, *_SHORT_COLUMNS)) if name in self._header]

    @cached_property
    def _exporters(self) -> list[ecgfw.Exporter]:
        return _exporters(self.settings)


def _exporters(settings: ecgfw.Settings) -> list[ecgfw.Exporter]:
    """Make the chosen exporters. The figure comes last, so that it shows every flag."""
    names = dict.fromkeys(name for name in settings.exports if name != _FIGURE)
    if settings.figures != "none" or _FIGURE in settings.exports:
        names[_FIGURE] = None
    return [ecgfw.component(ecgfw.Exporter, name, settings) for name in names]


def _overrides(exporter: ecgfw.Exporter, method: str) -> bool:
    return getattr(type(exporter), method) is not getattr(ecgfw.Exporter, method)


def _folder_of(exporter: ecgfw.Exporter) -> str:
    return "figures" if exporter.name == _FIGURE else exporter.name.removesuffix("-exporter")


def _named_files(exporter: ecgfw.Exporter, ecg: ecgfw.Analysis, name: str) -> dict[str, bytes]:
    files = exporter.files(ecg)
    for ending, content in files.items():
        if "/" in ending or "\\" in ending or not isinstance(content, bytes):
            raise ecgfw.EcgfwError(f"'{ending}' must end a file's name, and its content be bytes")
    return {f"{_folder_of(exporter)}/{name}{ending}": content for ending, content in files.items()}
