"""The job of `ecgfw track`: a row of `summary.csv`, and files of its own, for each recording."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import ecgfw
from ecgfw_kit.output import table_bytes
from ecgfw_run import Found, Job, Outcome, Task, described, spelt_out
from ecgfw_track import _outputs
from ecgfw_track._opening import beats_file, has_signal, intervals_file, track_file
from ecgfw_track._preset import Preset
from ecgfw_track._spool import Spool
from ecgfw_track._tracked import Tracked

SUMMARY = "summary.csv"
_UNROUNDED = "rows"  # The name under which the journal keeps the same rows as JSON.
_READ = 0.8  # The share of the work that is done once the signal has been read.


class _Files(ecgfw.FileAnalyzer):
    """Counts a list of beats among the files that decide a result."""

    def dependencies(self, path: Path) -> list[Path]:
        own = super().dependencies(path) if has_signal(path, self.settings) else []
        beats = beats_file(path, self.settings)
        listed = (beats, beats.with_suffix(".hea")) if beats else ()
        return [*own, *(file for file in listed if file.is_file())]


class Tracking(Job):
    """Follows every beat of each recording. When it is done, `rows` holds the summaries."""

    command = "track"
    replaces = True

    def __init__(
        self, settings: ecgfw.Settings, *, signals: bool, figure: bool, report: bool
    ) -> None:
        preset = Preset(settings)
        super().__init__(preset.stored(spelt_out(preset.settings, preset.components())))
        self._wanted = {"signals": signals, "figure": figure, "report": report}
        self._names: set[str] = set()
        self.rows: list[dict[str, ecgfw.Value]] = []

    @cached_property
    def _preset(self) -> Preset:
        return Preset(self.settings)

    @cached_property
    def analyzer(self) -> ecgfw.FileAnalyzer:
        return _Files(self.settings)

    def components(self) -> list[ecgfw.Component]:
        return self._preset.components()

    def tables(self) -> Mapping[str, Sequence[ecgfw.Column]]:
        return {SUMMARY: self._preset.summary_columns}

    def describe(self) -> dict[str, Any]:
        preset = self._preset
        tables = {"beats.tsv": preset.beat_columns, "windows.tsv": preset.window_columns}
        tables |= {f"{m.name}.tsv": m.table_columns for m in preset.series if m.table_columns}
        return {
            "outputs": self._wanted,
            "columns": {name: described(own) for name, own in {**self.tables(), **tables}.items()},
        }

    def writes(self, name: str) -> bool:
        return name in self._names

    def plan(self, found: Iterable[Found]) -> Iterator[tuple[Task, Iterable[str]]]:
        tasks = [task for task, _ in super().plan(found)]
        stems = _outputs.unique_stems([Path(task.file) for task in tasks])
        self._names = {stem + end for stem in stems for end in _outputs.endings(self._preset)}
        return zip(tasks, ([stem] for stem in stems), strict=True)

    def work(self, task: Task) -> Iterator[Outcome]:
        names = [task.name + ending for ending in _outputs.endings(self._preset)]
        if not self.out.is_dir():
            raise ecgfw.UsageError(f"the worker cannot reach the output folder {self.out}")
        for name in names:
            (self.out / name).unlink(missing_ok=True)
        path = Path(task.file)
        with tempfile.TemporaryFile(prefix=".ecgfw-", dir=self.out) as file:
            spool = Spool(file)
            tracked = (
                track_file(path, self.settings, None, lambda s: task.report(_READ * s), spool=spool)
                if has_signal(path, self.settings)
                else intervals_file(path, self.settings)
            )
            if not len(tracked.beats):
                raise ecgfw.Unmeasurable("no beats were found")
            _outputs.write_tables(tracked, self.out / task.name)
            task.report((1 + _READ) / 2)
            if isinstance(tracked, Tracked):
                lines = _outputs.beat_lines(tracked, spool)  # Helpers work during the drawing.
                if self._wanted["figure"]:
                    with ecgfw.atomic_path(self.out / f"{task.name}.trend.png") as temporary:
                        temporary.write_bytes(tracked.draw(title=task.file))
                _outputs.write_text(self.out / f"{task.name}.beats.tsv", lines)
        if self._wanted["report"]:
            _outputs.write_text(self.out / f"{task.name}.report.html", [tracked.report(task.file)])
        if self._wanted["signals"] and isinstance(tracked, Tracked):
            _outputs.write_signals(tracked, self.out / f"{task.name}.corrected.csv")
        task.report(1.0)
        written = [name for name in names if (self.out / name).exists()]
        yield self._outcome({**tracked.summary, "file": task.file, "stem": task.name}, written)

    def failed(self, task: Task, cause: str) -> Outcome:
        message = cause.removeprefix(f"{task.file}: ")
        return self._outcome({"file": task.file, "status": "failed", "message": message}, [])

    def finish(self, lines: Callable[[str], Iterator[bytes]]) -> list[str]:
        self.rows = [json.loads(line) for line in lines(_UNROUNDED)]
        return []

    def _outcome(self, cells: Mapping[str, ecgfw.Value], files: Iterable[str]) -> Outcome:
        row = {column.name: cells.get(column.name) for column in self._preset.summary_columns}
        lines = {SUMMARY: table_bytes([row.values()]), _UNROUNDED: json.dumps(row).encode()}
        return Outcome(str(row["status"]), lines, dict.fromkeys(files))
