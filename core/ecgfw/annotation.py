"""Chains annotators, and lets no mark through that is out of order or outside the beat."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ecgfw.base import attempt, attempt_all
from ecgfw.components import Annotator
from ecgfw.errors import Unmeasurable, UsageError
from ecgfw.schemas.beats import MedianBeat
from ecgfw.schemas.marks import MARK_NAMES, MARKS, Fiducials, Mark
from ecgfw.schemas.series import Series
from ecgfw.schemas.signals import Recording

MANUAL = "manual"
_Job = tuple[MedianBeat, Mapping[Mark, float | None], Fiducials]

# Where two marks contradict each other, the QRS is trusted most, then T, then P, then others.
_TRUST = {mark: rank for rank, mark in enumerate((*MARKS[2:], *MARKS[:2]))}
_FOLLOWS: Mapping[Mark, Mark | None] = dict(zip(MARKS, (None, *MARKS), strict=False))


def plan(chosen: Sequence[Annotator], default: Callable[[], Annotator]) -> list[Annotator]:
    """Put the default annotator first, unless the chosen ones need nothing from it."""
    provided: set[Mark] = set()
    for annotator in chosen:
        if not provided.issuperset(annotator.needs):
            return [default(), *chosen]
        provided.update(annotator.provides)
    return list(chosen) if provided.issuperset(MARKS) else [default(), *chosen]


def annotate(
    beat: MedianBeat,
    chain: Sequence[Annotator],
    manual: Mapping[Mark, float | None],
    given: Fiducials | None = None,
) -> Fiducials:
    """Run a `chain` of annotators on a `beat`, starting from the `given` marks; return them all.

    The `manual` marks override every annotator, and later annotators see them.
    """
    return annotate_many([(beat, manual, given or Fiducials())], chain)[0]


def annotate_many(jobs: Sequence[_Job], chain: Sequence[Annotator]) -> list[Fiducials]:
    """Do as `annotate` for several beats, each with its manual and its given marks."""
    marks, follows = [given for *_, given in jobs], dict(_FOLLOWS)
    for i, manual in ((i, job[1]) for i, job in enumerate(jobs) if job[1]):
        moved = {**manual, "why_empty": dict.fromkeys(manual, "removed in review")}
        marks[i] = _override(marks[i], Fiducials.model_validate(moved), [*manual], MANUAL)
    for each in chain:
        follows = {**each.new_marks, **follows}
        needs = ((own, attempt(own.need, *each.needs)) for own in marks)
        ready = [error if isinstance(error, Exception) else own for own, error in needs]
        for i, found in enumerate(attempt_all(each, "annotate", [job[0] for job in jobs], ready)):
            new, manual = _as_marks(found, each, jobs[i][0]), jobs[i][1]
            of_leads = (m for m in new.others if m.rpartition("@")[0] in each.provides_per_lead)
            wanted = [mark for mark in (*each.provides, *of_leads) if mark not in manual]
            marks[i] = _override(marks[i], new, wanted, each.name)
    return [_in_order(own, job[0], follows) for own, job in zip(marks, jobs, strict=True)]


def annotate_each(annotator: Annotator, recording: Recording, series: Series) -> Series:
    """Give an annotator each beat in turn, with the marks that the beat has so far."""
    own, notes = {mark: np.full(len(series), np.nan) for mark in annotator.provides}, list[str]()
    jobs: dict[int, _Job] = {i: (beat, {}, given) for i, beat, given in series.cut(recording)}
    for i, marks in zip(jobs, annotate_many([*jobs.values()], [annotator]), strict=True):
        for mark in marks.set_by:
            own.setdefault(mark, np.full(len(series), np.nan))[i] = marks.get(mark)
        notes += Fiducials().taking(marks, {m: m for m in marks.set_by}).reasons()
    return series.replace(marks={**series.marks, **own}, notes=(*series.notes, *notes))


def _as_marks(found: Any, annotator: Annotator, beat: MedianBeat) -> Fiducials:
    """Turn an annotator's error into empty marks with a reason."""
    if isinstance(found, Fiducials):
        return found
    if isinstance(found, UsageError):
        raise found
    if not isinstance(found, Exception):
        found = TypeError(f"returned {type(found).__name__}, not Fiducials")
    failed = f"annotator {annotator.name} failed ({type(found).__name__}: {found})"
    reason = str(found) if isinstance(found, Unmeasurable) else failed
    of_leads = [f"{mark}@{lead}" for mark in annotator.provides_per_lead for lead in beat.leads]
    why_empty = dict.fromkeys((*annotator.provides, *of_leads), reason)
    return Fiducials(others=dict.fromkeys(of_leads), why_empty=why_empty)


def _override(old: Fiducials, new: Fiducials, which: Sequence[Mark], name: str) -> Fiducials:
    times = new.times()
    empty = {m: new.why_empty.get(m, f"not found by {name}") for m in which if times.get(m) is None}
    doubts = {mark: sd for mark, sd in new.uncertainty_ms.items() if mark not in empty}
    new = new.replace(uncertainty_ms=doubts, why_empty=empty, set_by=dict.fromkeys(which, name))
    return old.taking(new, dict(zip(which, which, strict=True)))


def _in_order(marks: Fiducials, beat: MedianBeat, follows: Mapping[Mark, Mark | None]) -> Fiducials:
    """Empty the marks that cannot be right. Each lead's marks are judged among themselves."""
    manual = tuple(mark for mark, name in marks.set_by.items() if name == MANUAL)
    times, (first_ms, last_ms) = marks.times(), beat.time_ms[[0, -1]].tolist()
    kept, faults = dict.fromkeys(times, np.nan), {}
    for mark, rivals in _by_trust(marks.names, manual, tuple(follows.items())):
        if (time := times[mark]) is None:
            faults[mark] = marks.why_empty.get(mark, "no annotator provides it")
        elif not first_ms <= time <= last_ms:
            faults[mark] = "it fell outside the median beat"
        elif clash := [other for other, side in rivals if side * (time - kept[other]) <= 0]:
            faults[mark] = f"it fell on the wrong side of the {MARK_NAMES[clash[0].split('@')[0]]}"
        else:
            kept[mark] = time
    new = {mark: mark for mark, why in faults.items() if why != marks.why_empty.get(mark)}
    return marks.taking(Fiducials(why_empty=faults), new) if new else marks


@lru_cache(maxsize=256)  # With marks in 12 leads, this would take a twentieth of an ECG's time.
def _by_trust(
    names: tuple[Mark, ...], manual: tuple[Mark, ...], follows: tuple[tuple[Mark, Mark | None], ...]
) -> list[tuple[Mark, list[tuple[Mark, int]]]]:
    """List the marks by trust, each with those before it that it must follow (1) or lead (−1)."""
    sides: dict[tuple[Mark, Mark], int] = {}
    for name, first in follows:
        while first and sides.get((name, first)) != 1:
            sides[first, name], sides[name, first], first = -1, 1, dict(follows).get(first)
    name_of = {mark: mark.partition("@")[0] for mark in names}
    leads: dict[str, dict[Mark, list[tuple[Mark, int]]]] = {}
    for mark in sorted(names, key=lambda m: (m not in manual, _TRUST.get(name_of[m], len(_TRUST)))):
        own = leads.setdefault(mark.partition("@")[2], {})
        own[mark] = [(m, side) for m in own if (side := sides.get((name_of[mark], name_of[m])))]
    return [each for own in leads.values() for each in own.items()]
