"""Brings a file, its corrections and its windows to the pipeline."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from ecgfw import (
    Analysis,
    Component,
    Edits,
    Importer,
    Pipeline,
    ReadError,
    Recording,
    Settings,
    Source,
    Unmeasurable,
    UsageError,
    component,
    installed,
)
from ecgfw_kit import archives
from ecgfw_kit.corrections import Sidecar
from ecgfw_kit.in_memory import as_recording
from ecgfw_kit.opening import Readers

_LONGEST_WHOLE_S = 150.0
_DEFAULT_WINDOW_S = 30.0
_SHORTEST_LAST_WINDOW_S = 2.0


class FileAnalyzer:
    """Opens ECG files with their corrections, and analyses them as `ecgfw run` does."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.pipeline = Pipeline(settings)
        self.settings = self.pipeline.settings

    def analyze(self, path: Path, edits: Edits | None = None) -> Analysis:
        """Analyse the chosen window of the file at `path`.

        The corrections are `edits` if those are given, and otherwise the file's own.
        """
        path = self.main_file(path)
        source, edits = self.open(path, edits)
        window = next(self.windows(source.duration_ms, edits))
        return self.analyze_window(source, window, edits, str(path))

    def main_file(self, path: Path) -> Path:
        """Return the file that stands for the recording to which `path` belongs."""
        return self.readers.identify(path)[1]

    def open(self, path: Path, edits: Edits | None = None) -> tuple[Source, Edits]:
        """Open the recording whose main file is `path`, and return it with its corrections.

        The corrections are `edits` if those are given, and otherwise the file's own.
        """
        if archives.is_zip(path):
            path = self.main_file(path)
        folder = self.settings.sidecar_dir
        if edits is None and (sidecar := Sidecar.load(Sidecar.in_force(path, folder))):
            edits = sidecar.edits
        settings = self._settings(path, edits) if edits else self.settings
        source = (self.readers if settings is self.settings else Readers(settings)).open(path)
        for importer in self._importers if edits is None else ():
            if found := importer.find(archives.unpacked(path)):
                edits = importer.load(found, source.window(0, 1000).fs_hz)
                self._settings(path, edits)
                break
        return source, edits or Edits()

    def windows(self, duration_ms: float, edits: Edits) -> Iterator[tuple[float, float]]:
        """Yield the start and stop, in ms, of each stretch that the settings choose.

        `duration_ms` is the length of the recording, and `edits` are its corrections, which may
        change the settings. Raises `Unmeasurable` if the recording ends by `pipeline.start_s`.
        """
        settings = self.pipeline.edited(edits).settings
        left_s = duration_ms / 1000 - settings.start_s
        if left_s <= 0:
            raise Unmeasurable(
                f"the recording lasts {duration_ms / 1000:g} s, "
                f"and pipeline.start_s is {settings.start_s:g}"
            )
        whole = left_s <= _LONGEST_WHOLE_S and not settings.every_window
        length_s = settings.window_s or (left_s + 1 if whole else _DEFAULT_WINDOW_S)
        count = math.ceil((left_s - _SHORTEST_LAST_WINDOW_S) / length_s)
        for i in range(max(count, 1) if settings.every_window else 1):
            start_ms = (settings.start_s + i * length_s) * 1000
            yield start_ms, min(start_ms + length_s * 1000, duration_ms)

    def analyze_window(
        self, source: Source, window: tuple[float, float], edits: Edits, file: str = ""
    ) -> Analysis:
        """Analyse one stretch of an open recording.

        Args:
            source: The recording, from `open`.
            window: The start and stop in ms, from `windows`.
            edits: The corrections of the whole recording.
            file: The name by which the result refers to the recording.
        """
        pipeline = self.pipeline.edited(edits)
        raw = read_window(source, window, pipeline.settings)
        return pipeline.analyze(raw, edits.within(window), file)

    def dependencies(self, path: Path) -> list[Path]:
        """List the existing files that decide the result for `path`: its own and corrections."""
        main, own = self.readers.files(path)
        found = (each.find(archives.unpacked(main)) for each in self._importers)
        corrections = [Sidecar.in_force(main, self.settings.sidecar_dir), *filter(None, found)]
        return [file for file in (*own, *map(archives.packed, corrections)) if file.is_file()]

    def components(self) -> list[Component]:
        """Return the readers and importers that may be asked about a file."""
        return [*self.readers.components, *self._importers]

    def _settings(self, path: Path, edits: Edits) -> Settings:
        try:
            pipeline = self.pipeline.edited(edits)
            if pipeline is not self.pipeline:
                pipeline.components()
        except UsageError as error:
            raise ReadError(f"{path}: its corrections hold wrong settings. {error}") from None
        return pipeline.settings

    @cached_property
    def readers(self) -> Readers:
        """The readers that the settings allow."""
        return Readers(self.settings)

    @cached_property
    def _importers(self) -> list[Importer]:
        return [component(Importer, name, self.settings) for name in installed(Importer)]


def open_ecg(
    analyzer: FileAnalyzer,
    ecg: Any,
    edits: Edits | None,
    fs_hz: float | None,
    leads: Sequence[str] | None,
    unit: str | None,
) -> tuple[Source, Edits, str]:
    """Open an `ecg` with an `analyzer`. Return it, its corrections, and its file if it has one.

    `ecg`, `edits`, `fs_hz`, `leads` and `unit` are as in `ecgfw.analyze`.
    """
    if isinstance(ecg, str | PathLike | Recording) and (fs_hz or leads is not None or unit):
        raise UsageError(
            "fs_hz, leads and unit describe an array; a file or a Recording has its own. "
            "For a table that does not state them, use set={'table.fs_hz': 500} and the like."
        )
    if isinstance(ecg, str | PathLike):
        path = analyzer.main_file(Path(ecg))
        return *analyzer.open(path, edits), str(path)
    raw = ecg if isinstance(ecg, Recording) else as_recording(ecg, fs_hz, leads, unit)
    source = Source(raw.duration_ms, lambda a, b: raw.window(raw.start_ms + a, raw.start_ms + b))
    return source, edits or Edits(), ""


def read_window(source: Source, window: tuple[float, float], settings: Settings) -> Recording:
    """Read from `source` the `window`, which is a start and a stop in ms.

    A note is added if the rest of the recording is left out though `settings` do not ask for that.
    """
    raw, duration_ms = source.window(*window), source.duration_ms
    if settings.window_s or settings.every_window or window[1] >= duration_ms:
        return raw
    note = (
        f"only {window[0] / 1000:g}–{window[1] / 1000:g} s of {duration_ms / 1000:g} s were "
        "analysed; see pipeline.start_s, pipeline.window_s and pipeline.every_window"
    )
    return raw.replace(notes=(*raw.notes, note))
