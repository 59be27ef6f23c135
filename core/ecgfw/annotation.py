"""Chains annotators, and lets no mark through that is out of order or outside the beat."""

from collections.abc import Callable, Mapping, Sequence

from ecgfw.components import Annotator
from ecgfw.errors import Unmeasurable, UsageError
from ecgfw.schemas.beats import MedianBeat
from ecgfw.schemas.marks import MARK_NAMES, MARKS, Fiducials, Mark

MANUAL = "manual"

# Where two marks contradict each other, the one later in this list is emptied.
_BY_TRUST: tuple[Mark, ...] = (
    "qrs_onset", "qrs_offset", "t_peak", "t_offset", "p_onset", "p_offset",
)  # fmt: skip


def plan(chosen: Sequence[Annotator], default: Callable[[], Annotator]) -> list[Annotator]:
    """Put the default annotator first, unless the chosen ones need nothing from it."""
    provided: set[Mark] = set()
    for annotator in chosen:
        if not provided.issuperset(annotator.needs):
            return [default(), *chosen]
        provided.update(annotator.provides)
    return list(chosen) if provided.issuperset(MARKS) else [default(), *chosen]


def annotate(
    beat: MedianBeat, chain: Sequence[Annotator], manual: Mapping[Mark, float | None]
) -> Fiducials:
    """Run the chain. Manual marks override every annotator, and later annotators see them."""
    marks = Fiducials()
    if manual:
        why_empty = dict.fromkeys(manual, "removed in review")
        corrected = Fiducials.model_validate({**manual, "why_empty": why_empty})
        marks = _override(marks, corrected, list(manual), MANUAL)
    for annotator in chain:
        wanted = [mark for mark in annotator.provides if mark not in manual]
        marks = _override(marks, _run(annotator, beat, marks), wanted, annotator.name)
    return _in_order(marks, beat)


def _run(annotator: Annotator, beat: MedianBeat, marks: Fiducials) -> Fiducials:
    try:
        marks.need(*annotator.needs)
        found = annotator.annotate(beat, marks)
        if not isinstance(found, Fiducials):
            raise TypeError(f"returned {type(found).__name__}, not Fiducials")
        return found
    except Unmeasurable as error:
        reason = str(error)
    except UsageError:
        raise
    except Exception as error:
        reason = f"annotator {annotator.name} failed ({type(error).__name__}: {error})"
    return Fiducials(why_empty=dict.fromkeys(annotator.provides, reason))


def _override(old: Fiducials, new: Fiducials, which: Sequence[Mark], name: str) -> Fiducials:
    empty = [mark for mark in which if new.get(mark) is None]
    return old.replace(
        **{mark: new.get(mark) for mark in which},
        uncertainty_ms={m: sd for m, sd in old.uncertainty_ms.items() if m not in which}
        | {m: sd for m, sd in new.uncertainty_ms.items() if m in which and m not in empty},
        why_empty={m: why for m, why in old.why_empty.items() if m not in which}
        | {m: new.why_empty.get(m, f"not found by {name}") for m in empty},
        set_by={**old.set_by, **dict.fromkeys(which, name)},
    )


def _in_order(marks: Fiducials, beat: MedianBeat) -> Fiducials:
    kept: dict[Mark, float] = {}
    first_ms, last_ms = float(beat.time_ms[0]), float(beat.time_ms[-1])
    for mark in sorted(_BY_TRUST, key=lambda mark: marks.set_by.get(mark) != MANUAL):
        time = marks.get(mark)
        if time is None:
            if mark not in marks.why_empty:
                marks = marks.without(mark, "no annotator provides it")
        elif not first_ms <= time <= last_ms:
            marks = marks.without(mark, "it fell outside the median beat")
        elif clash := [m for m, at in kept.items() if not _ordered(m, at, mark, time)]:
            marks = marks.without(mark, f"it fell on the wrong side of the {MARK_NAMES[clash[0]]}")
        else:
            kept[mark] = time
    return marks


def _ordered(one: Mark, one_ms: float, other: Mark, other_ms: float) -> bool:
    return one_ms < other_ms if MARKS.index(one) < MARKS.index(other) else other_ms < one_ms


def explain(marks: Fiducials) -> list[str]:
    """Say why marks are empty, once for each reason."""
    by_reason: dict[str, list[str]] = {}
    for mark in MARKS:
        if mark in marks.why_empty:
            by_reason.setdefault(marks.why_empty[mark], []).append(MARK_NAMES[mark])
    return [f"no {', '.join(names)}: {reason}" for reason, names in by_reason.items()]
