"""Everything that the pipeline found out about one ECG."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, cast

from pydantic import Field

from ecgfw.hooks import offered
from ecgfw.schemas.base import Frozen
from ecgfw.schemas.beats import Beats, MedianBeat
from ecgfw.schemas.edits import Edits
from ecgfw.schemas.marks import Fiducials
from ecgfw.schemas.signals import Recording
from ecgfw.schemas.values import Value
from ecgfw.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Flag(Frozen):
    """A reason to look at an ECG before trusting its values."""

    name: str = Field(description="Short and fixed, such as `flat-lead`; goes in `flags`.")
    message: str = Field(description="The same in plain words; goes in `message`.")


class Analysis(Frozen):
    """The result for one recording. A measure gets only the values that it `needs`."""

    raw: Recording = Field(description="As read.")
    recording: Recording = Field(description="Repaired and filtered, with X, Y and Z if possible.")
    beats: Beats = Field(description="Every beat found, with its label.")
    median: MedianBeat = Field(description="The median of the used beats.")
    marks: Fiducials = Field(description="The marks on the median beat.")
    values: Mapping[str, Value] = Field(default_factory=dict, description="By column name.")
    quality: float | None = Field(default=None, description="From 0 (useless) to 1.")
    flags: tuple[Flag, ...] = Field(default=(), description="Reasons to look before trusting.")
    notes: tuple[str, ...] = Field(default=(), description="Why values are empty, and the like.")
    why_empty: Mapping[str, str] = Field(default={}, description="For each empty value's column.")
    file: str = Field(default="", description="The path as it was given; empty for an array.")
    settings: Settings = Field(default_factory=Settings, description="Those used for this ECG.")
    edits: Edits = Field(default_factory=Edits, description="The corrections that were applied.")

    @property
    def status(self) -> Literal["ok", "flagged"]:
        """Whether any flag was raised."""
        return "flagged" if self.flags else "ok"

    @property
    def message(self) -> str:
        """Up to three causes from `flags` and `notes` in plain words, the most important first."""
        return str(offered("Analysis.message")(self))

    def row(self) -> dict[str, Value]:
        """Return this ECG's row of `results.csv`."""
        return cast(dict[str, Value], offered("Analysis.row")(self))

    def draw(self, format: Literal["png", "svg", "pdf"] = "png") -> bytes:
        """Return the summary figure as the content of an image file in the given `format`."""
        return bytes(offered("Analysis.draw")(self, format))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Return the summary figure, or draw only the marked median beat on the axes `ax`."""
        return cast("Figure", offered("Analysis.plot")(self, ax))

    def to_dataframe(self, by: Literal["ecg", "lead"] = "ecg") -> "DataFrame":
        """Return `row` as a frame; or, `by` lead, a row for each lead with that lead's values."""
        return offered("Analysis.to_dataframe")(self, by)

    def _repr_png_(self) -> bytes:
        return self.draw()

    def __repr__(self) -> str:
        return str(offered("Analysis.__repr__")(self))

    __str__ = __repr__
