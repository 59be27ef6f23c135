"""Hands items to the workers in groups, and singles out the one that spoils a group."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from ecgfw_run._executor import Executor, Lost
from ecgfw_run._shift import Shift

T = TypeVar("T")

MOST_TASKS, MOST_FILES = 32, 128
_GROWTH = 4
_GROUP_S = 1.0  # Small groups cost more for each ECG, so a busy machine must not shrink them.


def results(
    workers: Executor,
    shift: Shift,
    items: Iterable[T],
    timeout_s: float,
    most: int,
    news: Callable[[Any], None] = lambda payload: None,
) -> Iterator[tuple[int, T, Any]]:
    """Yield each item once, in any order, with its number and its result or a `Lost`.

    Groups start at one item and grow to `most` while they are quick, so that few or slow files
    still spread over all workers. The items of a group that hung or crashed come last, one by one.
    """
    size, numbered = 1, enumerate(items)
    groups = iter(lambda: tuple(itertools.islice(numbered, size)), ())
    again: list[tuple[tuple[int, T], ...]] = []
    for source in (groups, again):
        answers = workers.as_completed(shift, source, timeout_s, lambda each: len(each) > 1, news)
        for group, answer in answers if source else ():
            if not isinstance(answer, Lost):
                found, seconds = answer
                affordable = int(_GROUP_S * len(group) / max(seconds, 1e-6))
                size = max(min(_GROWTH * len(group), affordable, most), 1)
                yield from ((*pair, result) for pair, result in zip(group, found, strict=True))
            elif len(group) == 1:
                yield *group[0], answer
            else:
                again.extend((pair,) for pair in group)
                size = 1


def in_order(numbered: Iterable[tuple[int, T, Any]]) -> Iterator[tuple[T, Any]]:
    """Put what `results` yields back in the order of the items."""
    early, turn = {}, 0
    for number, item, result in numbered:
        early[number] = item, result
        while turn in early:
            yield early.pop(turn)
            turn += 1
