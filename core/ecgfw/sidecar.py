"""A person's corrections to one ECG, and the file that keeps them: `<file>.ecgfw.json`."""

import itertools
import json
import operator
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError

from ecgfw.errors import ReadError
from ecgfw.output import atomic_path
from ecgfw.schemas.base import Frozen, describe
from ecgfw.schemas.marks import Mark

SUFFIX = ".ecgfw.json"
SAME_BEAT_MS = 100.0

_SAME_WINDOW_MS = 0.5
_TIME_LISTS = ("inserted_ms", "deleted_ms", "included_ms", "excluded_ms")
_RECENT_REVISIONS = 300
_OLDER_REVISIONS_STEP = 50


class _Stored(Frozen):
    model_config = ConfigDict(allow_inf_nan=False)


class Landmarks(_Stored):
    """Where the waves lie at one heart rate, in ms from the QRS peak, for `ecgfw track`."""

    hr_bpm: float = Field(gt=0)
    isoelectric_ms: float
    qrs_onset_ms: float
    qrs_offset_ms: float
    t_peak_ms: float


class WindowEdits(_Stored):
    """Corrections that belong to one window of a recording. The fields are those of `Edits`."""

    span_ms: tuple[float, float]
    marks: Mapping[Mark, float | None] = Field(default_factory=dict)
    marks_anchors_ms: tuple[float, ...] = ()
    verdict: Literal["accepted", "rejected"] | None = None
    note: str = ""

    def is_for(self, window: tuple[float, float]) -> bool:
        """Tell whether this is the window that starts and stops at the given ms."""
        return all(abs(a - b) < _SAME_WINDOW_MS for a, b in zip(self.span_ms, window, strict=True))


class Edits(_Stored):
    """Corrections to one ECG. A time names the nearest beat within 100 ms."""

    settings: Mapping[str, Mapping[str, Any]] = Field(
        default_factory=dict, description="Shaped like a settings file; overrides the run's."
    )
    beats_ms: tuple[float, ...] | None = Field(
        default=None, description="All the beats, in place of the detector's."
    )
    inserted_ms: tuple[float, ...] = Field(default=(), description="Beats that were missed.")
    deleted_ms: tuple[float, ...] = Field(default=(), description="Detections that are no beats.")
    included_ms: tuple[float, ...] = Field(default=(), description="Beats to use in any case.")
    excluded_ms: tuple[float, ...] = Field(default=(), description="Beats to leave out.")
    excluded_ranges_ms: tuple[tuple[float, float], ...] = Field(
        default=(), description="Stretches whose beats are left out, unless included by name."
    )
    marks: Mapping[Mark, float | None] = Field(
        default_factory=dict, description="In ms from the median's QRS peak; null empties a mark."
    )
    marks_anchors_ms: tuple[float, ...] = Field(
        default=(),
        description="The median's `beat_times_ms` when `marks` were set. With them the marks "
        "stay on the same spot of the signal if a later median has its peak elsewhere.",
    )
    landmarks: tuple[Landmarks, ...] = ()
    verdict: Literal["accepted", "rejected"] | None = None
    note: str = ""
    windows: tuple[WindowEdits, ...] = Field(
        default=(), description="Marks, verdicts and notes that hold for one window only."
    )

    @property
    def changes_values(self) -> bool:
        """Whether there is more here than verdicts and notes."""
        if not self.model_fields_set:
            return False
        rest = self.replace(verdict=None, note="", marks_anchors_ms=(), windows=())
        return rest != Edits() or any(window.marks for window in self.windows)

    def within(self, window: tuple[float, float]) -> Self:
        """Keep what bears on the median beat of the stretch with this start and stop, in ms."""
        if not self.model_fields_set:
            return self
        first, last = window[0] - SAME_BEAT_MS, window[1] + SAME_BEAT_MS
        changes: dict[str, Any] = {
            name: tuple(time for time in getattr(self, name) if first <= time <= last)
            for name in _TIME_LISTS
        }
        changes["excluded_ranges_ms"] = tuple(
            span for span in self.excluded_ranges_ms if span[0] <= last and span[1] >= first
        )
        if own := next((each for each in self.windows if each.is_for(window)), None):
            changes.update(verdict=own.verdict or self.verdict, note=own.note or self.note)
            if own.marks:
                changes.update(marks=own.marks, marks_anchors_ms=own.marks_anchors_ms)
        return self.replace(**changes, landmarks=(), windows=())


class Revision(_Stored):
    """One numbered state of the corrections."""

    number: int
    time: datetime
    action: str
    edits: Edits
    parent: int | None = Field(
        default=None, description="The revision that undo returns to; 0 is no corrections."
    )


class Sidecar(_Stored):
    """The corrections in force, and the revisions that led to them."""

    version: Literal[1] = 1
    edits: Edits = Edits()
    history: tuple[Revision, ...] = ()

    @staticmethod
    def path_for(ecg: Path, folder: str | Path | None = None) -> Path:
        """Return where an ECG's sidecar lives: beside it, or in a folder that mirrors its path."""
        if folder is None:
            return ecg.with_name(ecg.name + SUFFIX)
        full = ecg.resolve()
        drive = "".join(letter for letter in full.drive if letter.isalnum())
        return Path(folder, drive, *full.parts[1:-1], full.name + SUFFIX)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """Read a sidecar. Return `None` if there is none; raise `ReadError` if it is damaged."""
        try:
            content = json.loads(path.read_bytes())
            if isinstance(content, dict):
                if (version := content.get("version", 1)) != 1:
                    raise ReadError(f"{path}: sidecar version {version} needs a newer ecgfw")
                content["history"] = list(_expand(content.get("history", ())))
            return cls.model_validate(content)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
            cause = describe(error) if isinstance(error, ValidationError) else error
            raise ReadError(f"{path}: the sidecar cannot be read ({cause})") from None

    def save(self, path: Path) -> None:
        """Write the sidecar whole or not at all. A revision is stored as what it changed."""
        edits = self.edits.model_dump(mode="json", exclude_defaults=True)
        history = ",".join(f"\n  {json.dumps(entry)}" for entry in _compact(self.history))
        text = (
            f'{{"version": {self.version},\n'
            f' "edits": {json.dumps(edits)},\n'
            f' "history": [{history}]}}\n'
        )
        with atomic_path(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def revised(self, edits: Edits, action: str) -> Self:
        """Return this sidecar with other corrections in force, as a new revision.

        The history keeps the latest 300 revisions, and of older ones the first and every 50th.
        """
        base = self
        if self.edits != (self.history[-1].edits if self.history else Edits()):
            base = self._with(self.edits, "Corrections made elsewhere", self._number)
        return base._with(edits, action, base._number)

    def undone(self) -> Self | None:
        """Return this sidecar with its last action taken back, or `None` if there is none."""
        if not self.history or self.history[-1].edits != self.edits:
            return None
        parent = self.history[-1].parent
        if parent == 0:
            return self._with(Edits(), "Undo, back to no corrections", None)
        for target in self.history:
            if target.number == parent:
                return self._with(target.edits, f"Undo, back to version {parent}", target.parent)
        return None

    @property
    def _number(self) -> int:
        return self.history[-1].number if self.history else 0

    def _with(self, edits: Edits, action: str, parent: int | None) -> Self:
        now = datetime.now(UTC).replace(microsecond=0)
        new = Revision(number=self._number + 1, time=now, action=action, edits=edits, parent=parent)
        kept = (
            each
            for each in self.history
            if each.number > new.number - _RECENT_REVISIONS
            or each.number % _OLDER_REVISIONS_STEP == 0
            or each.number == 1
        )
        return self.replace(edits=edits, history=(*kept, new))


def _compact(history: Iterable[Revision]) -> Iterator[dict[str, Any]]:
    """Describe each revision by the fields that it `set` and the lists that it had to `splice`."""
    before = Edits()
    for revision in history:
        entry = revision.model_dump(mode="json", exclude={"edits"})
        for name, new in revision.edits:
            old = getattr(before, name)
            if new is old or new == old:
                continue
            if isinstance(old, tuple) and isinstance(new, tuple):
                start, stop, items = _splice(old, new)
                value = _dump(revision.edits.replace(**{name: items}), name)
                entry.setdefault("splice", {})[name] = [start, stop, value]
            else:
                entry.setdefault("set", {})[name] = _dump(revision.edits, name)
        before = revision.edits
        yield entry


def _dump(edits: Edits, name: str) -> Any:
    return edits.model_dump(mode="json", include={name})[name]


def _splice(old: tuple[Any, ...], new: tuple[Any, ...]) -> tuple[int, int, tuple[Any, ...]]:
    """Return the shortest `start, stop, items` for which `old[start:stop] = items` gives `new`."""
    start = _shared_length(old, new)
    end = _shared_length(old[start:][::-1], new[start:][::-1])
    return start, len(old) - end, new[start : len(new) - end]


def _shared_length(one: tuple[Any, ...], other: tuple[Any, ...]) -> int:
    differs = map(operator.ne, one, other)
    return next(itertools.compress(itertools.count(), differs), min(len(one), len(other)))


def _expand(entries: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Undo `_compact`. Only what changed is validated; the rest is shared between revisions."""
    edits = Edits()
    for entry in entries:
        if "edits" in entry:
            edits = Edits.model_validate(entry["edits"])
        whole, splices = entry.pop("set", {}), entry.pop("splice", {})
        checked = Edits.model_validate(whole | {k: items for k, (_, _, items) in splices.items()})
        changes = {name: getattr(checked, name) for name in (*whole, *splices)}
        for name, (start, stop, _) in splices.items():
            old = getattr(edits, name)
            changes[name] = old[:start] + changes[name] + old[stop:]
        edits = edits.replace(**changes)
        yield {**entry, "edits": edits}
