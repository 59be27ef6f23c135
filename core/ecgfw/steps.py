"""Work in steps, so that several ECGs can pass each stage of the pipeline one after another.

A stage's code, tables and weights are then still in the processor's cache for all but the first.
"""

from collections.abc import Generator, Iterable
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Steps: TypeAlias = Generator[None, None, T]
"""Pauses between its steps, and returns its result."""


def in_turns(works: Iterable[Steps[T]]) -> list[T]:
    """Take one step of each in turn, and return their results in order."""
    going = dict(enumerate(works))
    results: dict[int, T] = {}
    while going:
        for number, work in list(going.items()):
            try:
                next(work)
            except StopIteration as end:
                results[number] = end.value
                del going[number]
    return [results[number] for number in sorted(results)]


def at_once(work: Steps[T]) -> T:
    """Take all the steps, and return the result."""
    return in_turns([work])[0]
