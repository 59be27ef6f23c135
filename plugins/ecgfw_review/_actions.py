"""What a person can do to an ECG. Each action turns the corrections into new ones."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

import ecgfw
from ecgfw_review import _forms
from ecgfw_review._case import Case

Change: TypeAlias = tuple[ecgfw.Edits, str]
"""New corrections, and the line that the history gives them."""

_SAME_BEAT_MS = ecgfw.Edits.same_beat_ms
_SNAP_MS = 50.0
_CONTEXT_MS = 5000.0
_LONGEST_NOTE = 2000
_BEAT_LISTS = ("inserted_ms", "deleted_ms", "included_ms", "excluded_ms")


class _Action(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def change(self, case: Case) -> Change:
        """Return the corrections after this action. Raise `UsageError` to refuse it."""
        raise NotImplementedError

    def revise(self, sidecar: ecgfw.Sidecar, case: Case, **signed: str) -> ecgfw.Sidecar:
        """Return the sidecar after this action, `signed` with a reader and a reason.

        Return the same one if nothing changes.
        """
        edits, description = self.change(case)
        if edits == sidecar.edits:
            return sidecar
        if case.is_one_of_many and case.window:
            description += f", in the window at {case.window[0] / 1000:.0f} s"
        if not isinstance(self, Restore):
            edits, judged = _without_outdated_verdicts(edits, sidecar.edits), edits
            description += "" if edits == judged else ", which withdraws the verdict"
        return sidecar.revised(edits, description, **signed)


class EditBeat(_Action):
    """`automatic` leaves it to the selectors again. An inserted beat moves to the nearest peak."""

    do: Literal["include", "exclude", "automatic", "insert", "delete"]
    time_ms: float

    def change(self, case: Case) -> Change:
        time_ms = case.origin_ms + self.time_ms
        time_ms = _nearest_peak(case, time_ms) if self.do == "insert" else time_ms
        cleared = _BEAT_LISTS if self.do in ("insert", "delete") else _BEAT_LISTS[2:]
        span = time_ms - _SAME_BEAT_MS, time_ms + _SAME_BEAT_MS
        lists = {name: _outside(getattr(case.edits, name), *span) for name in cleared}
        when = f"the beat at {time_ms / 1000:.2f} s"
        if self.do == "automatic":
            return case.edits.replace(**lists), f"Leave {when} to the selectors"
        name = next(name for name in _BEAT_LISTS if name.startswith(self.do))
        lists[name] = tuple(sorted((*lists[name], round(time_ms, 3))))
        return case.edits.replace(**lists), f"{self.do.capitalize()} {when}"


class EditRange(_Action):
    """Deselects all beats of a stretch, or takes back every choice that was made in it."""

    do: Literal["deselect", "select"]
    start_ms: float
    stop_ms: float

    def change(self, case: Case) -> Change:
        edits = case.edits
        start, stop = sorted((case.origin_ms + self.start_ms, case.origin_ms + self.stop_ms))
        pieces = (
            piece
            for first, last in edits.excluded_ranges_ms
            for piece in ((first, min(last, start)), (max(first, stop), last))
        )
        ranges = [(first, last) for first, last in pieces if first < last]
        if self.do == "deselect":
            ranges.append((start, stop))
            edits = edits.replace(included_ms=_outside(edits.included_ms, start, stop))
        else:
            edits = edits.replace(excluded_ms=_outside(edits.excluded_ms, start, stop))
        description = f"{self.do.capitalize()} {start / 1000:.1f}–{stop / 1000:.1f} s"
        return edits.replace(excluded_ranges_ms=tuple(sorted(ranges))), description


class SetMark(_Action):
    """Puts a mark at a time, or empties it; `release` leaves it to the annotator again."""

    do: Literal["mark", "release"]
    mark: ecgfw.Mark
    time_ms: float | None = None

    def change(self, case: Case) -> Change:
        ecg, name = case.need_analysis(), ecgfw.MARK_NAMES[self.mark]
        plain, _, lead = self.mark.partition("@")
        in_a_lead = lead in ecg.median.leads and plain in _follows(case)
        if not (in_a_lead or self.mark in ecg.marks.names):
            raise ecgfw.UsageError(f"No annotator sets the {name}.")
        # The marks as shown, not as stored: this median may have its peak elsewhere.
        marks = {m: ecg.marks.get(m) for m, by in ecg.marks.set_by.items() if by == "manual"}
        if self.do == "release":
            marks.pop(self.mark, None)
            description = f"Leave the {name} to the annotator"
        elif self.time_ms is None:
            marks[self.mark], description = None, f"Empty the {name}"
        else:
            marks[self.mark], description = self.time_ms, f"Set the {name} to {self.time_ms:.1f} ms"
            _refuse_if_misplaced(self.mark, marks, case)
        anchors = tuple(ecg.median.beat_times_ms.tolist()) if marks else ()
        return _for_row(case, marks=marks, marks_anchors_ms=anchors), description


class Judge(_Action):
    """Gives a verdict, or takes it back."""

    do: Literal["judge"]
    verdict: Literal["accepted", "rejected"] | None

    def change(self, case: Case) -> Change:
        words = {"accepted": "Accept", "rejected": "Reject", None: "Take the verdict back"}
        return _for_row(case, verdict=self.verdict), words[self.verdict]


class Note(_Action):
    """Leaves a note, which `results.csv` repeats in `message`."""

    do: Literal["note"]
    text: str = Field(max_length=_LONGEST_NOTE)

    def change(self, case: Case) -> Change:
        return _for_row(case, note=self.text.strip()), "Change the note"


class Configure(_Action):
    """Changes stages and options, and returns those in `reset` to the run's."""

    do: Literal["configure"]
    changes: Mapping[str, Mapping[str, Any]] = {}
    reset: tuple[tuple[str, str], ...] = ()

    def change(self, case: Case) -> Change:
        run = case.place.collection.analyzer.settings
        layer = _forms.revised_layer(run, case.edits.settings, self.changes, self.reset)
        words = [f"reset {section}.{key}" for section, key in self.reset] + [
            f"set {section}.{key} to {_forms.in_words(value)}"
            for section, table in self.changes.items()
            for key, value in table.items()
        ]
        description = ", ".join(words)
        return case.edits.replace(settings=layer), description[:1].upper() + description[1:]


class SetLandmarks(_Action):
    """Replaces the landmarks of a long recording; with none, they are found again."""

    do: Literal["landmarks"]
    landmarks: tuple[ecgfw.Landmarks, ...]

    def change(self, case: Case) -> Change:
        for at in self.landmarks:
            if not at.isoelectric_ms < at.qrs_onset_ms < at.qrs_offset_ms < at.t_peak_ms:
                raise ecgfw.UsageError(
                    "The order must be: isoelectric point, QRS onset, J point, T apex."
                )
        description = "Move a landmark" if self.landmarks else "Find the landmarks again"
        return case.edits.replace(landmarks=self.landmarks), description


class Classify(_Action):
    """Gives beats of a long recording a class; with none, leaves it to the selectors again."""

    do: Literal["classify"]
    kind: Literal["N", "S", "V", "F", "Q"] | None
    steps_ms: tuple[float, ...] = Field(min_length=1)
    """The time of the first beat, and then that from each beat to the next."""

    def change(self, case: Case) -> Change:
        times_ms, kinds = np.unique(np.cumsum(self.steps_ms)), []
        if case.source is None or not 0 <= times_ms[0] <= times_ms[-1] <= case.source.duration_ms:
            raise ecgfw.UsageError("Those beats lie outside the recording.")
        for kind, old_ms in case.edits.kinds:
            first, last = (
                times_ms.searchsorted(np.add(old_ms, s * _SAME_BEAT_MS)) for s in (-1, 1)
            )
            if kept_ms := tuple(np.compress(first == last, old_ms).tolist()):
                kinds.append((kind, kept_ms))
        beats = f"{len(times_ms):,} beat{'s' * (len(times_ms) > 1)}"
        if self.kind is None:
            return case.edits.replace(kinds=tuple(kinds)), f"Leave {beats} to the selectors"
        kinds.append((self.kind, tuple(times_ms.tolist())))
        return case.edits.replace(kinds=tuple(kinds)), f"Class {beats} as {self.kind}"


class Restore(_Action):
    """Returns to a numbered version; 0 is no corrections."""

    do: Literal["restore"]
    number: int

    def change(self, case: Case) -> Change:
        if self.number == 0:
            return ecgfw.Edits(), "Remove all corrections"
        for revision in case.sidecar.history if case.sidecar else ():
            if revision.number == self.number:
                return revision.edits, f"Return to version {self.number}"
        raise ecgfw.UsageError(f"There is no version {self.number}.")


class Undo(_Action):
    """Takes the last action back."""

    do: Literal["undo"]

    def revise(self, sidecar: ecgfw.Sidecar, case: Case, **signed: str) -> ecgfw.Sidecar:
        if (undone := sidecar.undone(**signed)) is None:
            raise ecgfw.UsageError("There is nothing to undo.")
        return undone


Action: TypeAlias = Annotated[
    EditBeat
    | EditRange
    | SetMark
    | Judge
    | Note
    | Configure
    | SetLandmarks
    | Classify
    | Restore
    | Undo,
    Field(discriminator="do"),
]


def _without_outdated_verdicts(edits: ecgfw.Edits, before: ecgfw.Edits) -> ecgfw.Edits:
    """Withdraw each verdict that was given on other beats, marks or settings than these."""

    def judged(whole: ecgfw.Edits, span: tuple[float, float] | None) -> object:
        own = whole.within(span) if span else whole
        marks = [(each.span_ms, each.marks) for each in own.windows if each.marks]
        return own.replace(verdict=None, note="", windows=()), sorted(marks, key=itemgetter(0))

    def verdict(given: str | None, span: tuple[float, float] | None) -> str | None:
        return given if given and judged(edits, span) == judged(before, span) else None

    windows = (each.replace(verdict=verdict(each.verdict, each.span_ms)) for each in edits.windows)
    return edits.replace(verdict=verdict(edits.verdict, None), windows=tuple(windows))


def _outside(times_ms: Iterable[float], start_ms: float, stop_ms: float) -> tuple[float, ...]:
    return tuple(time for time in times_ms if not start_ms <= time <= stop_ms)


def _nearest_peak(case: Case, time_ms: float) -> float:
    if case.source is None or not 0 <= time_ms < case.source.duration_ms:
        raise ecgfw.UsageError(f"The recording has no samples at {time_ms / 1000:g} s.")
    recording = case.recording
    if recording is None or not recording.time_ms[0] <= time_ms <= recording.time_ms[-1]:
        around = max(time_ms - _CONTEXT_MS, 0), time_ms + _CONTEXT_MS
        recording = case.pipeline.clean(case.source.window(*around))
    near = recording.window(time_ms - _SNAP_MS, time_ms + _SNAP_MS)
    return float(near.time_ms[np.argmax(near.lead("global"))])


def _follows(case: Case) -> dict[ecgfw.Mark, ecgfw.Mark | None]:
    """Return every mark that the annotators know, each with the mark that it must follow."""
    annotators = (each for each in case.pipeline.components() if isinstance(each, ecgfw.Annotator))
    declared = {mark: first for each in annotators for mark, first in each.new_marks.items()}
    return declared | dict(zip(ecgfw.MARKS, (None, *ecgfw.MARKS), strict=False))


def _refuse_if_misplaced(
    mark: ecgfw.Mark, marks: Mapping[ecgfw.Mark, float | None], case: Case
) -> None:
    """Judge a mark among the others that were set by hand in its lead, or globally."""
    follows, beat = _follows(case), case.need_analysis().median
    name, _, lead = mark.partition("@")
    times = {
        each.partition("@")[0]: time
        for each, time in marks.items()
        if time is not None and each.partition("@")[2] == lead
    }
    in_place = beat.time_ms[0] <= times[name] <= beat.time_ms[-1]
    for later, time in times.items():
        earlier = follows.get(later)
        for _ in follows:  # A plugin's declarations could go round in a circle.
            in_place &= earlier not in times or times[earlier] < time
            earlier = follows.get(earlier or "")
    if not in_place:
        raise ecgfw.UsageError(
            f"The {ecgfw.MARK_NAMES[mark]} must lie inside the beat, and in order with the other "
            "marks that you have set."
        )


def _for_row(case: Case, **changes: Any) -> ecgfw.Edits:
    """Change the marks, verdict or note: of one window, where each window has its own row."""
    edits, window = case.edits, case.window
    if window is None or not case.is_one_of_many:
        return edits.replace(**changes)
    own = next((dict(each) for each in edits.windows if each.is_for(window)), {"span_ms": window})
    if "marks" in changes and case.own_edits.marks is edits.marks and _has_manual_marks(case):
        edits = edits.replace(marks={}, marks_anchors_ms=())  # They move into this window.
    others = [each for each in edits.windows if not each.is_for(window)]
    return ecgfw.Edits.model_validate({**dict(edits), "windows": [*others, {**own, **changes}]})


def _has_manual_marks(case: Case) -> bool:
    return "manual" in case.need_analysis().marks.set_by.values()
