"""Hands tasks to the workers in groups, and singles out the one that spoils a group."""

import itertools
from collections.abc import Iterator

from ecgfw.batch.executor import Executor, Lost
from ecgfw.batch.job import Job, Outcome, Task
from ecgfw.batch.local import paired

_MOST_TASKS = 16
_GROUP_S = 0.25


def outcomes(
    workers: Executor, job: Job, tasks: Iterator[Task], timeout_s: float
) -> Iterator[tuple[Task, Outcome | Lost | None]]:
    """Yield each task once, with what the job made of it.

    Groups start at one task and grow while they are quick, so that few or slow files still spread
    over all workers. The tasks of a group that hung or crashed come last, each on its own.
    """
    size = 1
    groups = iter(lambda: tuple(itertools.islice(tasks, size)), ())
    again: list[tuple[Task, ...]] = []
    for source in (groups, again):
        for group, answer in paired(workers, job, source, timeout_s) if source else ():
            if not isinstance(answer, Lost):
                affordable = int(_GROUP_S * len(group) / max(answer.seconds, 1e-6))
                size = max(min(2 * len(group), affordable, _MOST_TASKS), 1)
                yield from zip(group, answer.outcomes, strict=True)
            elif len(group) == 1:
                yield group[0], answer
            else:
                again.extend((task,) for task in group)
                size = 1
