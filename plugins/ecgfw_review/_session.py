"""What one server holds: the work list, which fills in the background, and the open case."""

import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import ecgfw
from ecgfw_review import _blind
from ecgfw_review._actions import Action
from ecgfw_review._case import Case, Sources, open_case
from ecgfw_review._inputs import Collection, Place, shuffled
from ecgfw_review._reviewer import Reviewer
from ecgfw_review._store import Conflict
from ecgfw_review._tables import Tables
from ecgfw_review._worklist import Summary, WorkList

T = TypeVar("T")

_NO_EDITS, _ONLY_ACCEPTED = ecgfw.Edits(), ecgfw.Edits(verdict="accepted")
_PATIENCE_S = 5.0
_LEAST_PAUSE_S, _PAUSE_PER_WORK = 3.0, 30
_QUIET_S = 0.4
"""The background rests for this long after a request, because others usually follow."""


class Session:
    """Components run one at a time, as in a worker of `ecgfw run`, and the page goes first."""

    def __init__(self, collections: Sequence[Collection], reviewer: Reviewer) -> None:
        self.collections, self.reviewer = collections, reviewer
        self.worklist = WorkList(by_doubt=not reviewer.is_blind)
        self.tables = Tables(collections, reviewer)
        self.task = "Listing"
        """What the background is doing; empty when it has finished."""
        self.problem = ""
        self.places: list[Place] = []
        self._sources = Sources()
        self._open: tuple[int, Case] | None = None
        self._lock = threading.Lock()
        self._rest_until = 0.0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._fill, daemon=True)

    def start(self) -> None:
        """Begin to fill the list."""
        self._thread.start()

    def close(self) -> None:
        """Stop the background."""
        self._closed.set()
        self.tables.close()
        if self._thread.is_alive():
            self._thread.join(_PATIENCE_S)

    def place(self, number: int) -> Place:
        """Return a row's origin. Rows are asked for by number, so the page can name no file."""
        if not 0 <= number < len(self.places):
            raise ecgfw.UsageError(f"The work list has no row {number}.")
        return self.places[number]

    @contextmanager
    def foreground(self) -> Iterator[None]:
        """Take the next turn with the components."""
        self._rest_until = math.inf
        try:
            with self._lock:
                yield
        except ecgfw.EcgfwError:
            raise
        except Exception as error:  # A plugin's fault, most likely.
            raise ecgfw.EcgfwError(f"That failed ({type(error).__name__}: {error}).") from error
        finally:
            self._rest_until = time.monotonic() + _QUIET_S

    @contextmanager
    def case(self, number: int, *, afresh: bool = False) -> Iterator[Case]:
        """Hold a row, analysed with the corrections on disk, as far as the page may see it."""
        with self.foreground():
            yield self._case(number, afresh).shown()

    def apply(self, number: int, action: Action, stamp: str, reason: str = "") -> None:
        """Save an action that was taken on the corrections with this stamp."""
        with self.foreground():
            case = self._case(number, afresh=False)
            if case.stamp != stamp:
                raise Conflict
            if case.sidecar is None:
                raise ecgfw.ReadError(f"Not saved: {case.problem}")
            revised = action.revise(case.sidecar, case, reader=self.reviewer.name, reason=reason)
            if revised is not case.sidecar:
                case.store.save(revised, stamp)
                self.tables.saved(case.place)

    def _case(self, number: int, afresh: bool) -> Case:
        if self._open and not afresh:
            own, case = self._open
            if own == number and case.stamp == case.store.stamp():
                return case
        case = open_case(self.place(number), self._sources)
        self._open = number, case
        self.worklist.update(number, case.shown().summary())
        self.tables.check(case.place)
        return case

    def wording(self, error: Exception) -> str:
        """Say what went wrong, as far as the page may know."""
        return _blind.wording(error) if self.reviewer.is_blind else str(error)

    def _fill(self) -> None:
        rows = self._listed()
        if self.reviewer.is_blind:
            places = shuffled((place for place, _ in rows), self.reviewer)
            rows = ((place, Summary()) for place in places)
        for place, summary in rows:
            self.places.append(place)
            self.worklist.add(place.name, summary)
        self.task = "Looking for corrections"
        started_s = time.thread_time()
        stale = [n for n in self._in_turn(range(len(self.places))) if self._catch_up(n)]
        spent_s = time.thread_time() - started_s
        sources = Sources()
        for done, number in enumerate(self._in_turn(stale)):
            self.task = f"Analysing {done + 1:,} of {len(stale):,}"
            with self._lock:
                case = open_case(self.places[number], sources)
                self.worklist.update(number, case.shown().summary())
        self.task = ""
        # Other people and programs may change corrections, or update the tables.
        while self.tables and not self._closed.wait(_LEAST_PAUSE_S + _PAUSE_PER_WORK * spent_s):
            spent_s = self._check_tables()

    def _listed(self) -> Iterator[tuple[Place, Summary]]:
        try:
            yield from self._in_turn(row for each in self.collections for row in each.rows())
        except ecgfw.EcgfwError as error:
            self.problem = f"The list is incomplete: {self.wording(ecgfw.ReadError(str(error)))}"

    def _check_tables(self) -> float:
        """Compare every file's corrections with the tables, and return the CPU time taken."""
        started_s = time.thread_time()
        self.tables.reload()
        for place in self._in_turn(self.places if self.tables else ()):
            self.tables.check(place)
        return time.thread_time() - started_s

    def _in_turn(self, items: Iterable[T]) -> Iterator[T]:
        """Yield each item when the page has been quiet for a moment, until the session closes."""
        for item in items:
            while time.monotonic() < self._rest_until and not self._closed.wait(_QUIET_S / 4):
                pass
            if self._closed.is_set():
                return
            yield item

    def _catch_up(self, number: int) -> bool:
        """Show a row's verdict at once, and tell whether the row must be analysed as well."""
        with self._lock:
            place, row = self.places[number], self.worklist.summaries[number]
            if place.fault:
                return False
            try:
                sidecar = place.store().load()
            except ecgfw.ReadError:
                return True
            if sidecar or self.tables.knows(place):
                self.tables.check(place)
            edits = sidecar.edits if sidecar else _NO_EDITS
            if edits.verdict != row.verdict and not edits.windows:
                self.worklist.update(number, row._replace(verdict=edits.verdict))
        was_plain = row.status != "pending" and not row.edited and row.verdict != "rejected"
        return not (was_plain and (sidecar is None or edits in (_NO_EDITS, _ONLY_ACCEPTED)))
