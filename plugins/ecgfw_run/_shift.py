"""What a worker does with a group of files or tasks."""

import hashlib
import os
import pickle
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from ecgfw import EcgfwError, UsageError
from ecgfw.registry import registry
from ecgfw_kit.opening import Readers
from ecgfw_kit.unread import Guess, guess
from ecgfw_run import _finding, _record, _software
from ecgfw_run._job import Found, Job, Outcome, Task
from ecgfw_run._sharing import lent
from ecgfw_run._worker import tell

KEPT = Outcome("kept", {})
"""Says that the outcome of an earlier attempt still holds."""

_BLOCK_BYTES = 2**18
_LARGEST_HASHED_BYTES = 128 * 10**6
_FIRST_TASK_GRACE_S = 5.0  # It also loads libraries and models.


@dataclass
class Shift:
    """Travels to each worker as plain data, and makes the job's components there."""

    job: Job
    method: Mapping[str, Any]
    classes: Sequence[tuple[str, bytes]]
    """The components that no package provides, by name and pickled whole."""
    folders: Sequence[str]
    """The working directory, and the others that a worker must be able to reach."""
    _begun: set[type] = field(default_factory=set)
    _hashed: tuple[str, str] = ("", "")

    def __call__(self, group: Sequence[tuple[int, Any]]) -> tuple[list[Any], float]:
        """Return the result for each numbered item, as it would be alone, and the time taken."""
        readers, items = self._readers, [item for _, item in group]
        if (kind := type(items[0])) not in self._begun:
            self._begun.add(kind)
            tell(grace_s=_FIRST_TASK_GRACE_S if kind is Task else 0)
        started = time.perf_counter()
        if kind is not Task:
            return [self._identify(file, readers) for file in items], time.perf_counter() - started
        readers.known = {task.file: task.reader for task in items}
        steps = [self._steps(task) for task in items]
        outcomes: list[Any] = [None] * len(steps)
        with lent(items[0].cores, partial(_register, self.classes)):
            while None in outcomes:  # In turns, since a task may wait for the others.
                outcomes = [done or next(work) for done, work in zip(outcomes, steps, strict=True)]
        return outcomes, time.perf_counter() - started

    def _identify(self, file: _finding.Listed, readers: Readers) -> list[Found] | Guess:
        paths, reader = _finding.recordings(file, readers)
        readers.known = known = dict.fromkeys(map(str, paths), reader)
        found = [Found(name, self.job.count_parts(name), reader=reader) for name in known]
        return found or guess(file.path)

    def _steps(self, task: Task) -> Iterator[Outcome | None]:
        try:
            if task.fault:
                raise EcgfwError(task.fault)
            fingerprint = self.job.fingerprint(task) or self._fingerprint(task.file)
            if fingerprint == task.fingerprint:
                yield KEPT
            for outcome in self.job.work(task):
                lasts = outcome and outcome.final and outcome.status != "failed"
                yield replace(outcome, fingerprint=fingerprint) if outcome and lasts else outcome
        except Exception as error:
            yield self.job.failed(task, cause_of(error))

    def _fingerprint(self, file: str) -> str:
        """Hash a recording's files and corrections, once for all of its parts."""
        if self._hashed[0] != file:
            self._hashed = file, _hash(self.job.analyzer.dependencies(Path(file)))
        return self._hashed[1]

    @cached_property
    def _readers(self) -> Readers:
        """Make the readers, once this worker is known to give the rows that any other would."""
        for folder in self.folders:
            if not Path(folder).is_dir():
                raise UsageError(
                    f"A worker cannot reach {folder}. Every worker must see the inputs, the "
                    "sidecars and the folder in which the run starts under the same paths."
                )
        os.chdir(self.folders[0])
        _register(self.classes)
        own = _record.describe_method(self.job)
        if changes := _software.summarize(_software.differences(self.method, own)):
            raise UsageError(
                f"A worker's software differs from the run's ({changes}). "
                "If a plugin or model was changed, start Python and the workers anew."
            )
        return self.job.analyzer.readers


def _register(classes: Sequence[tuple[str, bytes]]) -> None:
    for name, pickled in classes:
        if name not in registry().components:
            registry().add(pickle.loads(pickled), listed=True)


def cause_of(error: Exception) -> str:
    """Say in a row's message why its task ended in an error."""
    foreseen = isinstance(error, EcgfwError | OSError)
    return str(error) if foreseen else f"the analysis failed ({type(error).__name__}: {error})"


def _hash(files: Sequence[Path]) -> str:
    whole = hashlib.sha256()
    for file in files:
        status = file.stat()
        whole.update(_digest(file, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return whole.hexdigest()[:32]


@lru_cache(maxsize=4, typed=True)  # Each ECG of an array asks for the same file.
def _digest(file: Path, size: int, modified_ns: int, _changed_ns: int) -> bytes:
    """Hash a file; of a large one, which would take seconds, only the start, size and time."""
    is_large = size > _LARGEST_HASHED_BYTES
    own = hashlib.sha256(f"{size} {modified_ns}".encode() if is_large else b"")
    with file.open("rb", buffering=0) as stream:
        while block := stream.read(_BLOCK_BYTES):
            own.update(block)
            if is_large:
                break
    return own.digest()
