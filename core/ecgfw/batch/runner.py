"""`ecgfw.run`: finds the recordings, has their rows made, and writes the output folder."""

import itertools
import logging
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, chdir, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from ecgfw.batch import groups, manifest, plan
from ecgfw.batch.executor import Executor, Lost
from ecgfw.batch.folder import Folder
from ecgfw.batch.job import RESULTS, Job
from ecgfw.batch.local import TIMEOUT_S, LocalExecutor, check_timeout, paired
from ecgfw.batch.result import RunResult
from ecgfw.errors import UsageError
from ecgfw.pipeline import Pipeline
from ecgfw.settings import Choices, Settings, component

AnyPath: TypeAlias = str | os.PathLike[str]

_COUNTS = ("total", "ok", "flagged", "failed", "skipped")
_log = logging.getLogger("ecgfw")


def run(
    paths: AnyPath | Iterable[AnyPath] = (),
    settings: Settings | None = None,
    *,
    out: AnyPath | None = None,
    figures: str | None = None,
    sidecar_dir: AnyPath | None = None,
    start_s: float | None = None,
    window_s: float | None = None,
    every_window: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: str | None = None,
    timeout_s: float = TIMEOUT_S,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[RunResult], None] = lambda so_far: None,
    **choices: Unpack[Choices],
) -> RunResult:
    """Analyse ECG files and folders, as `ecgfw run` does, and write the tables to `out`.

    With no `paths`, `config` names a `run.json`, and its inputs are read from its working
    directory. `progress` is called with the counts so far, after each row is planned and after
    each is done. A bad input gets a `failed` row; wrong settings, or an `out` that is in use,
    raise `UsageError`.
    """
    settings = _with_keywords(
        Settings.load(settings, **choices),
        figures=figures,
        sidecar_dir=sidecar_dir and os.fspath(sidecar_dir),
        start_s=start_s,
        window_s=window_s,
        every_window=every_window,
    )
    _refuse_wrong_use(settings, out, resume, overwrite)
    check_timeout(timeout_s)
    config = choices.get("config")
    repeated = manifest.read(Path(config)) if config else {}
    inputs, base = _inputs(paths, repeated)
    place = None if out is None else Path(out).resolve()
    with ExitStack() as stack:
        workers = stack.enter_context(closing(_executor(settings, jobs, scheduler, executor)))
        workers.start()
        if base:
            stack.enter_context(chdir(base))
        work = _Run.prepare(inputs, settings, place)
        if changes := manifest.software_changes(repeated, work.description):
            _log.warning("Values may differ from %s, as the software does (%s).", config, changes)
        files = plan.recordings(inputs, settings, work.folder, work.skip)
        with work.folder.claim(work.description, resume=resume, overwrite=overwrite):
            steps = work.plan(files, workers, timeout_s), work.make_rows(workers, timeout_s)
            for _ in itertools.chain(*steps):
                progress(work.result)
            work.finish()
    return work.result


@dataclass
class _Run:
    """The stages of one run. Those that take long yield after each row."""

    job: Job
    folder: Folder
    description: dict[str, Any]
    result: RunResult

    @classmethod
    def prepare(cls, inputs: list[Path], settings: Settings, out: Path | None) -> "_Run":
        pipeline = Pipeline(manifest.resolve(settings))
        method, columns = manifest.describe_method(pipeline), pipeline.columns()
        place = out or Path(tempfile.mkdtemp(prefix="ecgfw-")).resolve()
        result = RunResult(place / RESULTS, columns)
        if out is None:
            weakref.finalize(result, shutil.rmtree, place, ignore_errors=True)
        names = tuple(column.name for column in columns)
        return cls(
            Job(pipeline.settings, method, names, str(Path.cwd()), plan.common_folder(inputs)),
            Folder(place, columns, manifest.exporters(settings)),
            manifest.describe_run(inputs, method, columns),
            result,
        )

    def skip(self) -> None:
        self.result.skipped += 1

    def plan(self, files: Iterable[str], workers: Executor, timeout_s: float) -> Iterator[None]:
        numbered = self.job.settings.every_window
        counted: Iterable[tuple[str, int | Lost]] = zip(files, itertools.repeat(1))
        if numbered:
            counted = paired(workers, self.job.count_windows, files, timeout_s)
        for file, count in counted:
            for window in range(1 if isinstance(count, Lost) else count):
                names = plan.names(file, self.job.input_folder, window if numbered else None)
                self.folder.journal.plan(file, window, names)
                self.result.total += 1
                yield

    def make_rows(self, workers: Executor, timeout_s: float) -> Iterator[None]:
        tasks = self.folder.journal.tasks()
        for task, outcome in groups.outcomes(workers, self.job, tasks, timeout_s):
            if isinstance(outcome, Lost):
                which = f"window {task.window + 1}: " if self.job.settings.every_window else ""
                outcome = self.job.failed(task, f"{which}{outcome}", {})
            if outcome is None:
                self.result.reused += 1
            else:
                self.folder.store(task, outcome)
            status = (outcome or task).status
            setattr(self.result, status, getattr(self.result, status) + 1)
            yield

    def finish(self) -> None:
        counts = {name: getattr(self.result, name) for name in _COUNTS}
        self.result.problems = self.folder.finish({**self.description, "counts": counts})


def _with_keywords(settings: Settings, **keywords: object) -> Settings:
    settings = settings.merge({"pipeline": {k: v for k, v in keywords.items() if v is not None}})
    if settings.sidecar_dir is None:
        return settings
    if not (folder := Path(settings.sidecar_dir)).is_dir():
        raise UsageError(f"The folder of sidecars {folder} does not exist. Check --sidecar-dir.")
    return settings.replace(sidecar_dir=str(folder.resolve()))


def _executor(
    settings: Settings, jobs: int | None, address: str | None, name: str | None
) -> Executor:
    name = name or (LocalExecutor.name if address is None else "dask")
    given: dict[str, Any] = {"address": address}
    if name == LocalExecutor.name:
        given["jobs"] = jobs
    options = {key: value for key, value in given.items() if value is not None}
    return component(Executor, name, settings, **options)


def _refuse_wrong_use(
    settings: Settings, out: AnyPath | None, resume: bool, overwrite: bool
) -> None:
    if out is None and (settings.exports or settings.figures != "none" or resume):
        raise UsageError("--export, --figures and --resume need an output folder: add --out DIR.")
    if resume and overwrite:
        raise UsageError("Choose either --resume or --overwrite.")


def _inputs(
    paths: AnyPath | Iterable[AnyPath], repeated: Mapping[str, Any]
) -> tuple[list[Path], Path | None]:
    """Return the paths as given, and the folder that they are relative to if that is another."""
    if given := [paths] if isinstance(paths, str | os.PathLike) else list(paths):
        return [Path(path) for path in given], None
    if not repeated.get("inputs"):
        raise UsageError("Give ECG files or folders, or --config with an earlier run.json.")
    base = Path(repeated["working_directory"])
    return [Path(path) for path in repeated["inputs"]], base if base.is_dir() else None
