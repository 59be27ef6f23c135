"""The marks on a beat: six usual ones, those that plugins declare, and each of them by lead."""

from collections.abc import Mapping
from typing import Any, Self, TypeAlias

from pydantic import Field, model_validator

from ecgfw.errors import Unmeasurable
from ecgfw.schemas.base import Frozen

Mark: TypeAlias = str
"""A name such as `t_offset`. The same mark in one lead is `t_offset@II`."""
MARKS = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_peak", "t_offset")


class _Titles(dict[Mark, str]):
    def __missing__(self, mark: Mark) -> str:
        name, _, lead = mark.partition("@")
        wave, *rest = name.split("_")
        title = " ".join([wave.upper() if len(wave) <= 3 else wave, *rest])
        return f"{title} in {lead}" if lead else title


MARK_NAMES: Mapping[Mark, str] = _Titles({mark: _Titles()[mark] for mark in MARKS})
"""A mark's name in words. It lists the usual six, and answers for any other too."""


class Fiducials(Frozen):
    """Marks in ms on the time axis of a beat. One that could not be set is `None`.

    The usual six are `p_onset`, `p_offset`, `qrs_onset`, `qrs_offset` (the J point), `t_peak` and
    `t_offset`. A plugin's own mark is given likewise, as in `Fiducials(u_offset=520)`.
    """

    p_onset: float | None = None
    p_offset: float | None = None
    qrs_onset: float | None = None
    qrs_offset: float | None = None
    t_peak: float | None = None
    t_offset: float | None = None
    others: Mapping[Mark, float | None] = Field(
        default_factory=dict, description="The marks that plugins declare, and those of leads."
    )
    uncertainty_ms: Mapping[Mark, float] = Field(
        default_factory=dict, description="One standard deviation, where the annotator gives it."
    )
    why_empty: Mapping[Mark, str] = Field(
        default_factory=dict, description="The reason for each mark that is `None`."
    )
    set_by: Mapping[Mark, str] = Field(
        default_factory=dict, description="The annotator's name, or `manual`; the pipeline's job."
    )

    @model_validator(mode="before")
    @classmethod
    def _sort_marks(cls, given: Any) -> Any:
        if isinstance(given, dict) and (new := [k for k in given if k not in cls.model_fields]):
            given = dict(given)
            given["others"] = {**given.get("others", {}), **{mark: given.pop(mark) for mark in new}}
        return given

    @property
    def names(self) -> tuple[Mark, ...]:
        """Every mark, set or empty: the usual six, and then the others."""
        return (*MARKS, *self.others)

    def get(self, mark: Mark) -> float | None:
        """Return a mark by name."""
        return vars(self)[mark] if mark in MARKS else self.others.get(mark)

    def times(self) -> dict[Mark, float | None]:
        """Return every mark's time by name."""
        return {**{mark: vars(self)[mark] for mark in MARKS}, **self.others}

    def need(self, *marks: Mark) -> tuple[float, ...]:
        """Return the named marks, or raise `Unmeasurable` for the first that is empty."""
        times_ms: list[Any] = [self.get(mark) for mark in marks]
        if None in times_ms:
            raise Unmeasurable(f"needs the {MARK_NAMES[marks[times_ms.index(None)]]}")
        return tuple(times_ms)

    def interval(self, start: Mark, stop: Mark) -> float | None:
        """Return the ms from the mark `start` to the mark `stop`, or `None` if either is empty."""
        first, last = self.get(start), self.get(stop)
        return None if first is None or last is None else last - first

    def reasons(self) -> list[str]:
        """Say why marks are empty, once for each reason. For a lead's, ask `of_lead`."""
        titles: dict[str, list[str]] = {}
        for mark in (mark for mark in self.names if "@" not in mark and mark in self.why_empty):
            titles.setdefault(self.why_empty[mark], []).append(MARK_NAMES[mark])
        # Some lead lacks a mark in most ECGs, but an annotator that broke must not pass unseen.
        broken = (why for why in self.why_empty.values() if why.startswith("annotator "))
        titles = {why: ["marks in single leads"] for why in broken} | titles
        return [f"no {', '.join(names)}: {reason}" for reason, names in titles.items()]

    def without(self, mark: Mark, reason: str) -> Self:
        """Return a copy in which one mark is empty, for the given reason."""
        return self.taking(Fiducials(why_empty={mark: reason}), {mark: mark})

    def of_lead(self, lead: str) -> "Fiducials":
        """Return one lead's marks under their plain names. They are empty where it has none."""
        own = (mark for mark in self.others if mark.partition("@")[2] == lead)
        return Fiducials().taking(self, {mark.partition("@")[0]: mark for mark in own})

    def with_lead(self, lead: str, marks: "Fiducials") -> Self:
        """Return a copy in which a lead has these marks, or their reasons for being empty."""
        given = (m for m in marks.names if marks.get(m) is not None or m in marks.why_empty)
        return self.taking(marks, {f"{mark}@{lead}": mark for mark in given})

    def taking(self, source: "Fiducials", names: Mapping[Mark, Mark]) -> Self:
        """Return a copy with some marks from `source`. `names` maps each to its name there."""
        times = dict(zip(names, map(source.times().get, names.values()), strict=True))
        changes: dict[str, Any] = {mark: times.pop(mark) for mark in MARKS if mark in times}
        for field in ("uncertainty_ms", "why_empty", "set_by"):
            old, new = getattr(self, field), getattr(source, field)
            changes[field] = {m: v for m, v in old.items() if m not in names or field == "set_by"}
            changes[field] |= {mark: new[there] for mark, there in names.items() if there in new}
        return self.replace(**changes, others={**self.others, **times})
