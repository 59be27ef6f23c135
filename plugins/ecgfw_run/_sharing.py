"""Lets one long task use the cores for which a run has no other task."""

import itertools
import math
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias

from ecgfw_run._executor import Lost, R
from ecgfw_run._local import LocalExecutor

_MOST_HELPERS = 3  # Each takes memory, and what a task must do alone soon outweighs the rest.
_Call: TypeAlias = tuple[Callable[[], Any], Future[Any]]


class _Team:
    """The task's own process, and helper processes that start on need.

    A thread waits for each helper, so that the task itself can go on. The calls that were asked
    for last are made first: the task is about to wait for them, and the earlier ones can keep the
    helpers busy while it works alone.
    """

    def __init__(self, helpers: int, prepare: Callable[[], None]) -> None:
        self._helpers, self.is_started = helpers, False
        self._waiting = deque[_Call]()
        self._threads, self._function = ThreadPoolExecutor(helpers), partial(_help, prepare)
        self._idle = SimpleQueue[LocalExecutor]()
        for _ in range(helpers):
            self._idle.put(LocalExecutor(jobs=1))

    def map(self, calls: Iterable[Callable[[], R]]) -> Iterator[R]:
        """Set the helpers to work, and return the results to come."""
        self.is_started = True
        new = [(call, Future[R]()) for call in calls]
        self._waiting.extendleft(reversed(new))
        for _ in range(self._helpers):
            self._threads.submit(self._feed_helper)
        return self._results(deque(result for _, result in new))

    def _take(self) -> Iterator[_Call]:
        """Yield calls that nobody else has taken, until there are none."""
        with suppress(IndexError):
            while True:
                yield self._waiting.popleft()

    def _results(self, to_come: deque[Future[R]]) -> Iterator[R]:
        while to_come:
            if to_come[0].done() or not (taken := next(self._take(), None)):
                yield to_come.popleft().result()
                continue
            call, result = taken
            try:
                result.set_result(call())
            except Exception as error:
                result.set_exception(error)

    def _feed_helper(self) -> None:
        """Keep one helper busy. It holds a second call, since this thread is slow to answer."""
        helper, held = self._idle.get(), deque[Future[Any]]()

        def pickled() -> Iterator[bytes]:
            for call, result in self._take():
                held.append(result)
                yield pickle.dumps(call)

        try:
            for answer in helper.map(self._function, pickled(), math.inf):
                if isinstance(answer, Lost):
                    raise answer
                held.popleft().set_result(answer)
        except Exception as error:
            for result in held:
                result.set_exception(error)
        finally:
            self._idle.put(helper)

    def close(self) -> None:
        """Drop the calls that have not begun, and end the helpers."""
        self._waiting.clear()
        self._threads.shutdown()
        while not self._idle.empty():
            self._idle.get().close()


_team: _Team | None = None


@contextmanager
def lent(cores: int, prepare: Callable[[], None]) -> Iterator[None]:
    """Offer `shared` some cores, the task's own among them. Each helper first calls `prepare`."""
    global _team
    _team = _Team(min(cores - 1, _MOST_HELPERS), prepare) if cores > 1 else None
    try:
        yield
    finally:
        if _team:
            _team.close()
        _team = None


def shared(
    function: Callable[..., R], calls: Iterable[tuple[Any, ...]], *, long: bool = False
) -> Iterator[R]:
    """Do as `itertools.starmap`, with helper processes if the task that calls this has spare cores.

    The helpers begin at once, so the task can do other work before it asks for the results. While
    it waits for one, it makes some of the calls itself.

    Args:
        function: One that can be pickled, as can its arguments and its results.
        calls: The arguments of each call. Nothing may change them until its result has come.
        long: Whether this work is worth the second that helpers take to start. Once started, they
            serve the task to its end.

    Raises:
        Lost: A call crashed its helper.
    """
    if _team is None or not (long or _team.is_started):
        return itertools.starmap(function, calls)
    return _team.map(partial(function, *arguments) for arguments in calls)


def _help(prepare: Callable[[], None], call: bytes) -> Any:
    prepare()  # Unpickling the call may already need what this sets up.
    return pickle.loads(call)()
