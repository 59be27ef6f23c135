"""The runner: finds the recordings, has a job's tasks done, and writes the output folder."""

import glob
import itertools
import logging
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, chdir, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import cloudpickle

from ecgfw import Settings, UsageError, component
from ecgfw_kit.corrections import stamp
from ecgfw_kit.opening import Readers
from ecgfw_kit.unread import Guess
from ecgfw_run import _finding, _groups, _record
from ecgfw_run._executor import Executor, Lost
from ecgfw_run._folder import Folder
from ecgfw_run._job import Found, Job, Task
from ecgfw_run._local import TIMEOUT_S, LocalExecutor, check_timeout
from ecgfw_run._result import RunResult
from ecgfw_run._shift import KEPT, Shift
from ecgfw_run._skipped import Skipped

AnyPath: TypeAlias = str | os.PathLike[str]

_COUNTS = ("total", "ok", "flagged", "failed", "skipped")
_log = logging.getLogger("ecgfw")


class Running(TypedDict, total=False):
    """The keywords that say how a job is run. None of them changes its results."""

    jobs: int | None
    """The number of local workers; one for each core if not given."""
    scheduler: str | None
    """The address or the file of a Dask scheduler."""
    executor: str | None
    """The name of another plugin's executor."""
    timeout_s: float
    """The time allowed for one task, and for recognising one file."""
    resume: bool
    """Keep what an earlier attempt in the same folder has finished."""


def execute(
    job: Job,
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath | None,
    *,
    config: AnyPath | None = None,
    overwrite: bool = False,
    progress: Callable[[RunResult], None] = lambda so_far: None,
    **running: Unpack[Running],
) -> RunResult:
    """Do a job on every recording among some files and folders.

    Args:
        job: The work.
        paths: The inputs. If there are none, those of the record that `config` names are taken.
        out: The output folder. Without one, a temporary folder lasts as long as the result.
        config: The file that the job's settings came from, if any.
        overwrite: Replace the results that `out` holds.
        progress: Called with the counts so far, after each task is planned and after each is done.
        **running: See `Running`.

    Raises:
        UsageError: The settings are wrong, no recording was found, or `out` is in use.
    """
    resume, timeout_s = running.get("resume", False), running.get("timeout_s", TIMEOUT_S)
    check_timeout(timeout_s)
    if resume and (overwrite or out is None):
        raise UsageError("--resume needs --out DIR, and it is either --resume or --overwrite.")
    if job.settings.sidecar_dir is not None:
        if not (sidecars := Path(job.settings.sidecar_dir)).is_dir():
            raise UsageError(f"The folder {sidecars} does not exist. Check --sidecar-dir.")
        job.settings = job.settings.replace(sidecar_dir=str(sidecars.resolve()))
    repeated = _record.read(Path(config)) if config else {}
    inputs, base = _inputs(paths, repeated, job.command)
    job.out = Path(out or tempfile.mkdtemp(prefix="ecgfw-")).resolve()
    with ExitStack() as stack:
        table, columns = next(iter(job.tables().items()), ("", ()))
        result = RunResult(job.out / table, tuple(columns))
        if out is None:
            weakref.finalize(result, shutil.rmtree, job.out, ignore_errors=True)
        workers = stack.enter_context(closing(_executor(job.settings, running)))
        workers.start()
        stack.enter_context(chdir(base or Path.cwd()))
        job.root = _finding.common_folder(inputs)
        method = _record.describe_method(job)
        record = _record.describe_run(job, inputs, method)
        if changes := _record.software_changes(repeated, record):
            _log.warning("Values may differ from %s, as the software does (%s).", config, changes)
        shift = _shift(job, method)
        skipped = stack.enter_context(closing(Skipped()))
        run = _Run(job, Folder(job), workers, shift, timeout_s, result, progress, skipped)
        planned = run.plan(inputs)
        with run.folder.claim(record, resume=resume, overwrite=overwrite):
            run.work(planned)
            skipped.write(job.out)
            counts = {name: getattr(result, name) for name in _COUNTS}
            record |= {"counts": counts, "tables": [*job.tables()], "corrections": run.stamps}
            result.problems = run.folder.finish(record)
    return result


@dataclass
class _Run:
    job: Job
    folder: Folder
    workers: Executor
    shift: Shift
    timeout_s: float
    result: RunResult
    progress: Callable[[RunResult], None]
    skipped: Skipped
    stamps: dict[str, str] = field(default_factory=dict)
    """Of the files' corrections, taken before any is read, so that a later change always shows."""
    is_listed: bool = False
    """Whether the job has named the recordings itself."""

    def plan(self, inputs: list[Path]) -> Iterable[tuple[Task, Iterable[str]]]:
        """Start the plan. Whatever is wrong with the inputs shows before anything is written."""
        given = [path.resolve() for path in inputs]
        if not self.job.replaces and (path := next(filter(self.folder.holds, given), None)):
            raise UsageError(f"The run would write over its input {path}. Choose another --out.")
        if (listed := self.job.listed()) is not None:
            self.is_listed = True
            return self.job.plan(listed)
        files = _finding.listing(inputs, Readers(self.job.settings), self.job.out)
        if self.job.out in given and not self.job.replaces:
            files = (file for file in files if not self.folder.holds(file.path.resolve()))
        found = self._recordings(files, len(inputs))
        if (first := next(found, None)) is None:
            hint = self.skipped.likeliest or "`ecgfw plugins` lists the formats that can be read."
            raise UsageError(f"No ECG was found in {', '.join(map(str, inputs))}. {hint}")
        planned = self.job.plan(itertools.chain([first], found))
        if not self.job.replaces:
            return planned
        whole = list(planned)
        for file in (task.file for task, _ in whole):
            if self.folder.holds(Path(file).resolve()):
                raise UsageError(f"{file} is an input and would be replaced; choose another --out.")
        return whole

    def _recordings(self, files: Iterable[_finding.Listed], inputs: int) -> Iterator[Found]:
        """Have the workers ask the readers, since a reader can hang or crash on any file."""
        is_new = _finding.first_sight(inputs)
        asked = _groups.results(self.workers, self.shift, files, self.timeout_s, _groups.MOST_FILES)
        for file, found in _groups.in_order(asked):
            if isinstance(found, Lost):
                found = [Found(str(file.path), fault=f"while its format was being told, {found}")]
            if isinstance(found, Guess):
                self.skipped.add(file.path, found)
                self.result.skipped += 1
                self.result.may_be_ecgs += found.may_be_ecg
            else:
                yield from (each for each in found if is_new(each.file))

    def work(self, planned: Iterable[tuple[Task, Iterable[str]]]) -> None:
        """Note the whole plan in the journal, and then have each task done."""
        result, journal, last_file = self.result, self.folder.journal, ""
        for task, names in planned:
            journal.plan(task, names)
            if task.file != last_file:
                last_file = task.file
                self._note_corrections(task.file)
            result.total += 1
            self.progress(result)
        for _, task, outcome in _groups.results(
            self.workers,
            self.shift,
            (task._replace(cores=self.workers.cores // result.total) for task in journal.tasks()),
            self.timeout_s,
            _groups.MOST_TASKS,
            self._news,
        ):
            if isinstance(outcome, Lost):
                outcome = self.job.failed(task, str(outcome))
            if outcome == KEPT:
                result.reused += 1
            else:
                self.folder.store(task, outcome)
            status = task.status if outcome == KEPT else outcome.status
            setattr(result, status, getattr(result, status) + 1)
            result.shares.pop(task.file, None)
            self.progress(result)

    def _note_corrections(self, file: str) -> None:
        paths = {file: self.job.path(file)}
        if self.is_listed:  # The job may have named a companion, and its rows name the main file.
            with suppress(OSError, ValueError):
                for path in paths[file].parent.glob(f"{glob.escape(paths[file].stem)}.*"):
                    paths[Path(os.path.relpath(path, self.job.path("."))).as_posix()] = path
        stamps = {name: stamp(path, self.job.settings.sidecar_dir) for name, path in paths.items()}
        self.stamps |= {name: own for name, own in stamps.items() if own}

    def _news(self, file_and_share: tuple[str, float]) -> None:
        self.result.shares.update([file_and_share])
        self.progress(self.result)


def _shift(job: Job, method: Mapping[str, Any]) -> Shift:
    classes = [(name, _pickled(cls)) for name, cls in _record.unpackaged(method).items()]
    folders = (str(Path.cwd()), job.root, job.settings.sidecar_dir)
    return Shift(job, method, classes, list(filter(None, folders)))


def _pickled(cls: type) -> bytes:
    """Pickle a class with its code if that can be done, since a worker may lack its module."""
    with suppress(Exception), ExitStack() as stack:
        if cls.__module__ not in sys.stdlib_module_names:  # A class from `type()` says `abc`.
            cloudpickle.register_pickle_by_value(module := sys.modules[cls.__module__])
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(cls))
    try:
        return bytes(cloudpickle.dumps(cls))
    except Exception as error:
        raise UsageError(f"The class {cls.__name__} cannot go to a worker: {error}") from None


def _executor(settings: Settings, running: Running) -> Executor:
    address = running.get("scheduler")
    name = running.get("executor") or (LocalExecutor.name if address is None else "dask")
    given = {
        "address": address,
        "jobs": running.get("jobs") if name == LocalExecutor.name else None,
    }
    return component(Executor, name, settings, **{k: v for k, v in given.items() if v is not None})


def _matches(path: AnyPath) -> list[Path]:
    """Expand a pattern such as `ecgs/*.xml`, unless a file has that very name."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"Give paths of files or folders, not a {type(path).__name__}.")
    found = [] if Path(path).exists() else glob.glob(os.fspath(path), recursive=True)  # noqa: PTH207
    return list(map(Path, sorted(found))) or [Path(path)]


def _inputs(
    paths: AnyPath | Iterable[AnyPath], repeated: Mapping[str, Any], command: str
) -> tuple[list[Path], Path | None]:
    """Return the paths as given, and the folder that they are relative to if that is another."""
    if given := [paths] if isinstance(paths, str | os.PathLike) else list(paths):
        return [each for path in given for each in _matches(path)], None
    if not repeated.get("inputs"):
        raise UsageError("Give ECG files or folders, or --config with an earlier run.json.")
    if (earlier := repeated.get("command", command)) != command:
        raise UsageError(f"That record is of `ecgfw {earlier}`. Repeat it so, or give the inputs.")
    base = Path(repeated["working_directory"])
    return [Path(path) for path in repeated["inputs"]], base if base.is_dir() else None
