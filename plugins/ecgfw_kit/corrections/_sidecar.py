"""The file that keeps a person's corrections to one ECG, and their history: `<file>.ecgfw.json`."""

import itertools
import json
import operator
import os
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from ecgfw import MARKS, Edits, Options, ReadError
from ecgfw.errors import describe
from ecgfw_kit import archives, versions
from ecgfw_kit.output import atomic_path

SUFFIX = ".ecgfw.json"
_FOLDER_SUFFIX = ".corrections"

_RECENT_REVISIONS = 300
_OLDER_REVISIONS_STEP = 50


class Revision(Options):
    """One numbered state of the corrections.

    Attributes:
        number: Its place in the history, counted from 1.
        time: When it was made.
        action: What was done, in a few words.
        edits: All the corrections that were in force after that.
    """

    number: int
    time: datetime
    action: str
    edits: Edits
    parent: int | None = Field(
        default=None, description="The revision that undo returns to; 0 is no corrections."
    )
    reader: str = Field(default="", description="Who made it; empty if that is not known.")
    reason: str = Field(default="", description="Why, if the reader said.")


class Sidecar(Options):
    """The corrections in force, and the revisions that led to them.

    Attributes:
        version: The version of the file's format.
        edits: The corrections in force.
        history: The revisions that are kept, with the oldest first.
    """

    version: int = Field(default=versions.SIDECAR, ge=1, le=versions.SIDECAR)
    edits: Edits = Edits()
    history: tuple[Revision, ...] = ()

    @staticmethod
    def path_for(ecg: Path, folder: str | Path | None = None) -> Path:
        """Return where an ECG's sidecar lives: beside it, or in a folder that mirrors its path.

        For an ECG inside `study.zip`, or in an array of many, "beside it" means the folder
        `study.zip.corrections`.
        """
        if folder is None:
            if (holder := archives.on_disk(ecg)) != ecg:
                ecg = Path(f"{holder}{_FOLDER_SUFFIX}", ecg.relative_to(holder))
            return ecg.with_name(ecg.name + SUFFIX)
        full = ecg.resolve()
        drive = "".join(letter for letter in full.drive if letter.isalnum())
        return Path(folder, drive, *full.parts[1:-1], full.name + SUFFIX)

    @classmethod
    def in_force(cls, ecg: Path, folder: str | Path | None = None) -> Path:
        """Return the sidecar that counts for an ECG, which need not exist.

        One in `folder` goes before one beside the ECG, and that before one that was packed with it.
        """
        if folder is not None and os.path.lexists(apart := cls.path_for(ecg, folder)):
            return apart
        beside, view = cls.path_for(ecg), archives.unpacked(ecg)
        if type(view) is type(beside) or os.path.lexists(beside):
            return beside
        packed = view.with_name(view.name + SUFFIX)
        # The sidecar of `a.xml` serves for `a.xml.gz` only if it has replaced that file.
        return packed if packed.is_file() and not os.path.lexists(view) else beside

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """Read the sidecar at `path`, or return `None` if there is none.

        Raises `ReadError` if it is damaged or of a newer version.
        """
        try:
            content = json.loads(path.read_bytes())
            if isinstance(content, dict):
                _upgrade(content)
                content["history"] = list(_expand(content.get("history", ())))
            return cls.model_validate(content)
        except FileNotFoundError:
            return None
        except ReadError as error:
            raise ReadError(f"{path}: {error}") from None
        except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
            raise ReadError(f"{path}: the sidecar cannot be read ({describe(error)})") from None

    def save(self, path: Path) -> None:
        """Write the sidecar to `path`, whole or not at all.

        Each revision is stored as what it changed.
        """
        edits = self.edits.model_dump(mode="json", exclude_defaults=True)
        history = ",".join(f"\n  {json.dumps(entry)}" for entry in _compact(self.history))
        text = (
            f'{{"version": {versions.SIDECAR},\n'
            f' "edits": {json.dumps(edits)},\n'
            f' "history": [{history}]}}\n'
        )
        with atomic_path(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def revised(self, edits: Edits, action: str, *, reader: str = "", reason: str = "") -> Self:
        """Return this sidecar with other corrections in force, as a new revision.

        The history keeps the latest 300 revisions. Of older ones it keeps the first, every 50th,
        those with a reason, and the first and the last of each reader's turn.

        Args:
            edits: All the corrections, not only the new ones.
            action: What was done, in a few words.
            reader: The name of the person who did it.
            reason: Why.
        """
        base = self
        if self.edits != (self.history[-1].edits if self.history else Edits()):
            base = self._with(self.edits, "Corrections made elsewhere", self._number)
        return base._with(edits, action, base._number, reader=reader, reason=reason)

    def undone(self, *, reader: str = "", reason: str = "") -> Self | None:
        """Return this sidecar with its last action taken back, or `None` if there is none.

        That is a new revision too, with a `reader` and a `reason` as in `revised`.
        """
        if not self.history or self.history[-1].edits != self.edits:
            return None
        parent, signed = self.history[-1].parent, {"reader": reader, "reason": reason}
        if parent == 0:
            return self._with(Edits(), "Undo, back to no corrections", None, **signed)
        for target in self.history:
            if target.number == parent:
                action = f"Undo, back to version {parent}"
                return self._with(target.edits, action, target.parent, **signed)
        return None

    @property
    def _number(self) -> int:
        return self.history[-1].number if self.history else 0

    def _with(self, edits: Edits, action: str, parent: int | None, **signed: str) -> Self:
        now, number = datetime.now(UTC).replace(microsecond=0), self._number + 1
        new = Revision(number=number, time=now, action=action, edits=edits, parent=parent, **signed)
        turns = itertools.groupby((*self.history, new), lambda each: each.reader)
        kept = (
            each
            for turn in (list(revisions) for _, revisions in turns)
            for each in turn
            if each.number > number - _RECENT_REVISIONS
            or each.number % _OLDER_REVISIONS_STEP == 0
            or each.number in (turn[0].number, turn[-1].number)
            or each.reason
        )
        return self.replace(edits=edits, history=tuple(kept))


def _upgrade(content: dict[str, Any]) -> None:
    """Bring a stored sidecar to today's version. Version 1 knew only the usual six marks."""
    version = content.pop("version", 1)
    versions.check_version("sidecar", version, versions.SIDECAR, ReadError)
    marks = content.get("edits", {}).get("marks", ()) if version == 1 else ()
    if unknown := [mark for mark in marks if mark not in MARKS]:
        raise ValueError(f"edits.marks: version 1 has no mark {unknown[0]}")


def _compact(history: Iterable[Revision]) -> Iterator[dict[str, Any]]:
    """Describe each revision by the fields that it `set` and the lists that it had to `splice`."""
    before = Edits()
    for revision in history:
        entry = revision.model_dump(mode="json", exclude={"edits"})
        entry = {key: value for key, value in entry.items() if value != "" or key == "action"}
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
