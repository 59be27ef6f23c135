"""Turns decoded samples into a recording, whole or by windows, within the stated limits."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.readers._calibration import LEVEL_MV, pulses_length
from ecgfw_kit.readers.leads import auxiliary_channels, lead_names

MAX_CHANNELS = 512
_MAX_DAYS = 32
_MAX_RATE_HZ = 100_000.0
_MIN_RATE_HZ = 10.0
MAX_SAMPLES_AT_ONCE = 600_000_000
# Stretches searched in turn for calibration pulses, while all that was seen may be part of them.
_CALIBRATION_SEARCH_S = (3, 30, 900)
_QUIET_SAMPLES = 3
_PROBED_SAMPLES = 700
_GROSS_MISFIT = 0.5  # Of the largest limb lead's spread.
_TOLERATED_GAINS = (0.25, 4.0)  # Some databases scale each lead on its own.


@dataclass(frozen=True)
class Stream:
    """A recording whose samples are fetched on demand, so that it may be of any length.

    Attributes:
        labels: The channels' names, as the file spells them.
        fs_hz: The sampling rate.
        length: The number of samples in each channel.
        fetch: Takes two sample numbers, and returns channels × samples in mV from the first up to
            the second, with NaN for a missing sample.
        metadata: What the file says about the recording.
        notes: What the user should be told, such as an assumption.

    Raises:
        ecgfw.ReadError: The recording is empty, or its size or rate is past the limits.
    """

    labels: Sequence[str]
    fs_hz: float
    length: int
    fetch: Callable[[int, int], ecgfw.FloatArray]
    metadata: ecgfw.Metadata = field(default_factory=ecgfw.Metadata)
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        if check_channels(len(self.labels)) < 1 or self.length < 1:
            raise ecgfw.ReadError("the file holds no ECG samples")
        if not _MIN_RATE_HZ <= self.fs_hz <= _MAX_RATE_HZ:
            raise ecgfw.ReadError(
                f"the sampling rate of {self.fs_hz:g} Hz is outside "
                f"{_MIN_RATE_HZ:g}–{_MAX_RATE_HZ:g} Hz"
            )
        if self.length > _MAX_DAYS * 86400 * self.fs_hz:
            raise ecgfw.ReadError(f"the recording is longer than the limit of {_MAX_DAYS} days")

    def _part(self, first: int, last: int) -> ecgfw.Recording:
        """Read the samples from one index up to another."""
        if (last - first) * len(self.labels) > MAX_SAMPLES_AT_ONCE:
            raise ecgfw.ReadError(
                f"more than {MAX_SAMPLES_AT_ONCE:,} samples cannot be held at once; "
                "read it by windows, with ecgfw.FileAnalyzer().open"
            )
        leads, samples = lead_names(self.labels), self.fetch(first, last)
        if "-aVR" in leads and "aVR" not in leads:
            samples = samples * np.where(np.array(leads) == "-aVR", -1, 1)[:, None]
            leads = tuple("aVR" if name == "-aVR" else name for name in leads)
        return ecgfw.Recording(
            samples=np.ascontiguousarray(samples),
            leads=leads,
            fs_hz=self.fs_hz,
            start_ms=first * (1000 / self.fs_hz),
            metadata=self.metadata,
            notes=(*self.notes, *_layout_doubt(leads, samples)),
            auxiliary=auxiliary_channels(leads),
        )

    def _window(self, start_ms: float, stop_ms: float) -> ecgfw.Recording:
        """Read what `Recording.window` would return."""
        first, last = self._first_from(start_ms), self._first_from(stop_ms)
        if first >= last:
            raise ecgfw.Unmeasurable(f"no samples from {start_ms / 1000:g} to {stop_ms / 1000:g} s")
        return self._part(first, last)

    def _without_calibration(self) -> Self:
        """Cut calibration pulses off both ends."""
        start, end = self._pulses(at_end=False), self._pulses(at_end=True)
        if start + end >= self.length:
            return replace(self, notes=(*self.notes, "the file holds only calibration pulses"))
        notes = list(self.notes)
        if start:
            notes.append(
                f"{start / self.fs_hz:.1f} s of calibration pulses were cut off the start, "
                "and times count from there"
            )
        about = self.metadata
        if about.acquired:  # A Holter recorder may write minutes of them.
            about = about.replace(acquired=about.acquired + timedelta(seconds=start // self.fs_hz))
        return replace(
            self,
            metadata=about,
            length=self.length - start - end,
            fetch=lambda first, last: self.fetch(first + start, last + start),
            notes=notes,
        )

    def _pulses(self, *, at_end: bool) -> int:
        def edge(count: int) -> ecgfw.FloatArray:
            if at_end:
                return self.fetch(self.length - count, self.length)[:, ::-1]
            return self.fetch(0, count)

        if not np.ptp(edge(min(_QUIET_SAMPLES, self.length)), axis=1).max() < 2 * LEVEL_MV:
            return 0
        for seconds in _CALIBRATION_SEARCH_S:
            count = min(round(seconds * self.fs_hz), self.length, 2**24 // len(self.labels))
            if (found := pulses_length(edge(count), self.fs_hz)) < count:
                break
        return found

    def _first_from(self, time_ms: float) -> int:
        step_ms = 1000 / self.fs_hz
        index = math.floor(min(max(time_ms / step_ms, 0), self.length))
        return min(index + (index * step_ms < time_ms), self.length)


def _layout_doubt(leads: Sequence[str], samples: ecgfw.FloatArray) -> list[str]:
    """Return a note if the limb leads break II = I + III grossly."""
    if not {"I", "II", "III"}.issubset(leads):
        return []
    probed = samples[:, :: max(samples.shape[1] // _PROBED_SAMPLES, 1)]
    limbs = probed[[leads.index(name) for name in ("I", "II", "III")]]
    if np.abs(limbs[1] - limbs[0] - limbs[2]).max() < LEVEL_MV:  # Nearly all files end here.
        return []
    limbs = limbs[:, np.isfinite(limbs).all(axis=0)]
    if not limbs.size or not (spread := limbs.std(axis=1)).all():
        return []
    i, ii, iii = limbs - limbs.mean(axis=1, keepdims=True)
    if (ii - i - iii).std() < _GROSS_MISFIT * spread.max():
        return []
    gains = np.linalg.lstsq(np.c_[i, iii], ii)[0]
    low, high = _TOLERATED_GAINS
    if low < gains.min() <= gains.max() < high and (ii - gains @ [i, iii]).std() < spread[1] / 4:
        return []
    return ["the limb leads are far from II = I + III, so the file's layout may be misread"]


class StreamReader(ecgfw.Reader):
    """A reader that gives whole recordings and windows from one `stream` method.

    It gives the leads their standard names, and sets apart the channels that are no surface ECG.
    """

    cuts_calibration: ClassVar[bool] = True
    """Whether rectangular calibration pulses are cut off both ends."""

    def claim(self, path: Path, head: bytes) -> Path | None:
        """Return `path` if it ends in one of `suffixes`, and otherwise `None`.

        Override this if `head`, the file's first bytes, shows the format.
        """
        return path if path.suffix.lower() in self.suffixes else None

    def parts(self, path: Path) -> Sequence[str]:
        """Name the ECGs in a file that holds several; a file of one has no parts.

        Each part is then a recording of its own, and `stream` gets `path / name` for it.
        """
        return ()

    @abstractmethod
    def stream(self, path: Path) -> Stream:
        """Describe the recording in the file at `path`, or raise `ReadError` with the cause."""

    def read(self, path: Path) -> ecgfw.Recording:
        stream = self._rhythm(path)
        return stream._part(0, stream.length)

    def open(self, path: Path) -> ecgfw.Source:
        stream = self._rhythm(path)
        return ecgfw.Source(stream.length * 1000 / stream.fs_hz, stream._window)

    def _rhythm(self, path: Path) -> Stream:
        stream = self.stream(path)
        return stream._without_calibration() if self.cuts_calibration else stream


class CheckedReader(StreamReader):
    """A reader of a format that has checksums."""

    class Options(ecgfw.Options):
        verify_checksums: bool = Field(
            default=True, description="Refuse a file that fails one of its checksums."
        )

    options: Options

    def verify(self, passes: bool, what: str) -> None:
        """Refuse the file unless `what` passes its checksum, or the user turned that off."""
        if not passes and self.options.verify_checksums:
            raise ecgfw.ReadError(
                f"{what} fails its checksum, so the file is damaged or was edited; "
                f"--set {self.name}.verify_checksums=false reads it anyway"
            )


def check_channels(count: int) -> int:
    """Return the `count` of channels that a header states, or raise `ReadError` past the limit."""
    if count > MAX_CHANNELS:
        raise ecgfw.ReadError(f"{count} channels are more than the limit of {MAX_CHANNELS}")
    return count


def held(
    labels: Sequence[str],
    mv: ecgfw.FloatArray | Sequence[ecgfw.FloatArray],
    fs_hz: float,
    metadata: ecgfw.Metadata | None = None,
    notes: Sequence[str] = (),
) -> Stream:
    """Return the `Stream` of samples that are already decoded.

    Args:
        labels: The channels' names, as the file spells them.
        mv: The samples in mV, as channels × samples.
        fs_hz: The sampling rate in Hz.
        metadata: What the file says about the recording.
        notes: What the user should be told, such as an assumption.

    Raises:
        ecgfw.ReadError: The leads differ in length, or `Stream` refuses their size or rate.
    """
    if len(lengths := {len(row) for row in mv}) > 1:
        raise ecgfw.ReadError(
            f"the leads differ in length, from {min(lengths)} to {max(lengths)} samples"
        )
    samples, length = np.asarray(mv, dtype=np.float64), max(lengths, default=0)
    about = metadata or ecgfw.Metadata()
    return Stream(labels, fs_hz, length, lambda first, last: samples[:, first:last], about, notes)
