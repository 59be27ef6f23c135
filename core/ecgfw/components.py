"""The kinds of component that a plugin can provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from numpy.typing import NDArray

from ecgfw.base import Component
from ecgfw.errors import unknown_name
from ecgfw.schemas import values
from ecgfw.schemas.analysis import Analysis, Flag
from ecgfw.schemas.base import FloatArray
from ecgfw.schemas.beats import Beats, MedianBeat
from ecgfw.schemas.edits import Edits
from ecgfw.schemas.marks import MARKS, Fiducials, Mark
from ecgfw.schemas.series import Series
from ecgfw.schemas.signals import Recording


@dataclass(frozen=True)
class Source:
    """An opened recording, from which windows can be read without holding all of it."""

    duration_ms: float
    window: Callable[[float, float], Recording]
    """Takes a start and a stop in ms, and returns what `Recording.window` would."""
    format: str = ""
    """The name of its reader, which ecgfw fills in."""


class Reader(Component, ABC):
    """Reads one file format. Bad content raises `ReadError` with the cause."""

    kind = "reader"
    suffixes: ClassVar[tuple[str, ...]] = ()
    """Lower-case suffixes that mean an ECG: such a file is never skipped, even if damaged."""

    @abstractmethod
    def claim(self, path: Path, head: bytes) -> Path | None:
        """Say whether the file at `path` is in this format, from its `head` of up to 16 kB.

        Return `path` if it is, the recording's main file if `path` only accompanies that, and
        `None` otherwise.
        """

    @abstractmethod
    def read(self, path: Path) -> Recording:
        """Return the rhythm of the file at `path`, in mV."""

    def open(self, path: Path) -> Source:
        """Open `path` for reading by windows. Override this for formats that hold hours."""
        recording = self.read(path)
        return Source(recording.duration_ms, recording.window)

    def files(self, path: Path) -> Sequence[Path]:
        """Return every file that the recording at `path` is read from."""
        return (path,)


class Importer(Component, ABC):
    """Reads another program's corrections. They apply where an ECG has no sidecar."""

    kind = "importer"

    @abstractmethod
    def find(self, path: Path) -> Path | None:
        """Return the file of corrections for the ECG at `path`, if there is one."""

    @abstractmethod
    def load(self, found: Path, fs_hz: float) -> Edits:
        """Return the corrections in the file that was `found`, for an ECG sampled at `fs_hz`."""


class Filter(Component, ABC):
    """Repairs or filters the recorded leads."""

    kind = "filter"

    @abstractmethod
    def apply(self, recording: Recording) -> Recording:
        """Return a changed copy, usually by `recording.replace(samples=...)`."""


class Transform(Component, ABC):
    """Provides the orthogonal leads."""

    kind = "transform"

    @abstractmethod
    def xyz(self, recording: Recording) -> FloatArray:
        """Return a `recording`'s X, Y and Z as 3 × samples in mV, or raise `Unmeasurable`."""


class Detector(Component, ABC):
    """Finds the beats."""

    kind = "detector"

    @abstractmethod
    def detect(self, recording: Recording) -> Beats:
        """Return a beat at every QRS peak of the filtered `recording`, by `Beats.at`."""


class Selector(Component, ABC):
    """Labels beats that should stay out of the median."""

    kind = "selector"

    @abstractmethod
    def select(self, recording: Recording, beats: Beats) -> Beats:
        """Return the same `beats` of the filtered `recording`, some of them relabelled."""


class Averager(Component, ABC):
    """Makes one representative beat."""

    kind = "averager"

    @abstractmethod
    def average(self, recording: Recording, beats: Beats) -> MedianBeat:
        """Align and combine the `recording`'s `beats.used`, of which there is at least one."""


class Annotator(Component, ABC):
    """Sets marks on a median beat, or on each beat of a long recording."""

    kind = "annotator"
    provides: ClassVar[tuple[Mark, ...]] = ()
    provides_per_lead: ClassVar[tuple[Mark, ...]] = ()
    """The marks that it sets in single leads, by `Fiducials.with_lead`."""
    needs: ClassVar[tuple[Mark, ...]] = ()
    new_marks: ClassVar[Mapping[Mark, Mark | None]] = {}
    """Marks beyond the usual six that it sets or needs, each with the mark that it must follow."""

    @abstractmethod
    def annotate(self, beat: MedianBeat, marks: Fiducials) -> Fiducials:
        """Return a `beat`'s marks in `provides`, given the `marks` so far; all in `needs` are set.

        Leave one `None`, with a reason in `why_empty`, or raise `Unmeasurable` for all.
        """

    def annotate_beats(self, recording: Recording, series: Series) -> Series | None:
        """Return a `recording`'s `series` with new marks, or `None` to `annotate` each beat."""
        return None

    @classmethod
    def _check_declaration(cls) -> None:
        super()._check_declaration()
        known, after = (*MARKS, *cls.new_marks), filter(None, cls.new_marks.values())
        for mark in (*cls.provides, *cls.provides_per_lead, *cls.needs, *after):
            if mark not in known:
                raise unknown_name(f"mark of {cls.__name__}, not in its `new_marks`:", mark, known)


class _Measuring(Component):
    needs: ClassVar[tuple[str, ...]] = ()
    """Columns of other measures that it uses. Those measures run first, chosen or not."""
    default: ClassVar[bool] = True
    """Whether it runs when the settings name none of its kind."""

    class Values(values.Values):
        pass


class Measure(_Measuring, ABC):
    """Computes columns from a beat. Its nested `Values` class declares them."""

    kind = "measure"
    always: ClassVar[bool] = False
    """Whether it runs even when the settings name only other measures."""
    per_beat: ClassVar[bool] = True
    """Whether it makes sense for each single beat of a long recording."""

    @abstractmethod
    def measure(self, ecg: Analysis) -> values.Values:
        """Return the values, or raise `Unmeasurable`. `ecg.values` has all that it `needs`."""


class SeriesMeasure(_Measuring, ABC):
    """Computes columns from the table of beats. Its nested `Values` class declares them."""

    kind = "series"
    windowed: ClassVar[bool] = True
    """Whether it makes sense for each window of a few minutes, and not only for the whole."""
    table_columns: ClassVar[tuple[values.Column, ...]] = ()
    """The columns of a table of its own, such as a trend, which `SeriesValues.table` fills."""

    def gather(self, recording: Recording, series: Series) -> Mapping[str, NDArray[Any]]:
        """Take what it needs from a stretch's `recording`, with a row for each beat of `series`."""
        return {}

    @abstractmethod
    def measure(self, series: Series) -> values.Values:
        """Return the values of a `series`, or raise `Unmeasurable` to leave all empty."""


class Scorer(Component, ABC):
    """Rates how far an ECG's values can be trusted."""

    kind = "scorer"

    @abstractmethod
    def score(self, ecg: Analysis) -> float:
        """Return a number from 0 (useless) to 1 for a measured `ecg`."""


class Check(Component, ABC):
    """Flags an ECG that a person should look at."""

    kind = "check"
    default: ClassVar[bool] = True
    """Whether it runs when the settings name no checks."""

    @abstractmethod
    def check(self, ecg: Analysis) -> Iterable[Flag]:
        """Yield a flag for each problem of a measured `ecg`."""


class Exporter(Component):
    """Adds to a run's output. Override whichever of the three methods apply."""

    kind = "exporter"
    columns: ClassVar[tuple[str, ...]] = ()
    """The header of `<name>.csv`, for an exporter that has `rows`."""
    writes: ClassVar[tuple[str, ...]] = ()
    """The files of `finish` whose names start with neither `results.` nor `<name>.`."""

    def rows(self, ecg: Analysis) -> Iterable[Mapping[str, values.Value]]:
        """Yield this ECG's rows of `<name>.csv`."""
        return ()

    def files(self, ecg: Analysis) -> Mapping[str, bytes]:
        """Return this ECG's files for the folder `<name>`, keyed by how each name ends."""
        return {}

    def finish(self, results: Path, columns: Sequence[values.Column]) -> None:
        """Write files beside the finished `results.csv`, whose columns are given."""
