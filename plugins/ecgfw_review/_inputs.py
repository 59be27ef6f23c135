"""From the given paths to rows of the work list, and the limits of what may be read."""

import hashlib
import itertools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import ecgfw
from ecgfw_kit import archives, versions
from ecgfw_kit.corrections import RunTable
from ecgfw_review._reviewer import Reviewer
from ecgfw_review._store import Store
from ecgfw_review._worklist import Summary

_RESULTS, _RECORD = "results.csv", "run.json"
_CELLS = ("status", "message", "quality", "review", "edited", "window_start_s", "window_end_s")


class Run(NamedTuple):
    """A finished run: its table, its record, and the command that wrote them."""

    table: Path
    record: Path
    command: str


@dataclass(frozen=True, eq=False)
class Collection:
    """Recordings that share their settings: the paths given outright, or the inputs of a run."""

    analyzer: ecgfw.FileAnalyzer
    paths: Sequence[Path]
    base: Path
    """The folder that `paths` and the rows' files are relative to."""
    follow_links: bool
    reviewer: Reviewer
    run: Run | None = None
    has_runs_settings: bool = True

    def rows(self) -> Iterator["tuple[Place, Summary]"]:
        """Yield each row as the run's table has it, or as pending if there was no run."""
        if self.run:
            for place, summary in self._stored_rows(self.run):
                yield place, Summary() if self.reviewer.is_independent else summary
            return
        for path in ecgfw.find_recordings(self.paths, self.analyzer.settings):
            for window in range(self._count_windows(path)):
                yield Place(self, str(path), window), Summary()

    def confine(self, recording: Path, files: Iterable[Path]) -> None:
        """Raise `ReadError` unless these files of a recording lie in the given paths."""
        for file in () if self.follow_links else files:
            if self._roots.isdisjoint(Path(os.path.realpath(file)).parents):
                which = "it" if file == recording else f"its file {file.name}"
                raise ecgfw.ReadError(
                    f"{recording}: {which} lies outside the given paths. "
                    "If that is meant, start ecgfw review with --follow-links."
                )

    def has_imports(self, recording: Path) -> bool:
        """Tell whether another program has left corrections for a recording."""
        importers = (c for c in self.analyzer.components() if isinstance(c, ecgfw.Importer))
        return any(each.find(archives.unpacked(recording)) for each in importers)

    @cached_property
    def _roots(self) -> set[Path]:
        """The given folders. A file that was named may have companions in its own folder."""
        roots = set()
        for path in (archives.on_disk(self.base / path) for path in self.paths):
            named = {path.parent.resolve(), path.resolve().parent}
            roots |= {path.resolve()} if path.is_dir() else named
        if apart := self.analyzer.settings.sidecar_dir:
            roots.add(Path(apart).resolve())
        return roots

    def _count_windows(self, path: Path) -> int:
        if not self.analyzer.settings.every_window:
            return 1
        try:
            self.confine(path, self.analyzer.dependencies(path))
            source, edits = self.analyzer.open(path)
            return sum(1 for _ in self.analyzer.windows(source.duration_ms, edits))
        except ecgfw.EcgfwError:
            return 1  # Opening that row says why.

    def _stored_rows(self, run: Run) -> Iterator["tuple[Place, Summary]"]:
        table = run.table
        try:
            for file, rows in itertools.groupby(RunTable(table).cells(*_CELLS), itemgetter(0)):
                for window, row in enumerate(rows):
                    _, status, message, quality, verdict, edited, *span = row
                    if not status:
                        raise ValueError("a row has no status")
                    summary = Summary(
                        status,
                        ecgfw.parse_text_cell(message).removeprefix(f"{file}: "),
                        float(quality) if quality else None,
                        verdict or None,
                        edited.lower() == "true",
                    )
                    if run.command == "run":
                        yield Place(self, file, window), summary
                    elif all(span):  # Another command has chosen the stretches.
                        start_ms, stop_ms = (round(1000 * float(cell), 3) for cell in span)
                        yield Place(self, file, window, (start_ms, stop_ms)), summary
                    else:
                        yield Place(self, file or "?", window, fault=summary.message), summary
        except (ecgfw.ReadError, ValueError):
            raise ecgfw.UsageError(
                f"{table} is not as `ecgfw run` wrote it. Run it again."
            ) from None


@dataclass(frozen=True, slots=True)
class Place:
    """Where one row of the work list comes from."""

    collection: Collection
    file: str
    window: int
    span_ms: tuple[float, float] | None = None
    """The stretch, if it is not one of those that the settings give."""
    fault: str = ""
    """Why the row has no stretch at all."""
    alias: str = ""
    """What a blinded reader knows the row by."""

    @property
    def path(self) -> Path:
        """The recording's main file."""
        return self.collection.base / self.file

    @property
    def shown_file(self) -> str:
        """What the page may call the file."""
        return self.alias or self.file

    @property
    def name(self) -> str:
        """What the row is called."""
        if self.alias or self.fault or not self.collection.analyzer.settings.every_window:
            return self.shown_file
        if self.span_ms:
            return f"{self.file}, at {timedelta(seconds=round(self.span_ms[0] / 1000))}"
        return f"{self.file}, window {self.window + 1}"

    def store(self) -> Store:
        """Find the sidecar. Who must not see the work in the shared one gets one of their own."""
        reviewer, folder = self.collection.reviewer, self.collection.analyzer.settings.sidecar_dir
        shared = Store(self.path, folder)
        if not reviewer.is_independent:
            return shared
        own = Store(self.path, folder, reviewer.name)
        if reviewer.is_second or own.stamp():
            return own
        try:
            sidecar = shared.load()
        except ecgfw.ReadError:
            return own
        is_free = reviewer.made(sidecar) if sidecar else not self.collection.has_imports(self.path)
        return shared if is_free else own


def shuffled(places: Iterable[Place], reviewer: Reviewer) -> list[Place]:
    """Give the rows aliases, in an order that is each reader's own and stays the same for them."""

    def lot(place: Place) -> bytes:
        about = reviewer.name, place.file, place.window
        return hashlib.sha256(ascii(about).encode()).digest()

    ordered = sorted((place for place in places if not place.fault), key=lot)
    return [replace(place, alias=f"ECG {n}") for n, place in enumerate(ordered, start=1)]


def collections(
    paths: Sequence[Path],
    settings: Callable[[Path | None], ecgfw.Settings],
    follow_links: bool,
    reviewer: Reviewer,
) -> list[Collection]:
    """Sort the paths into runs and the rest. `settings` takes a run's `run.json`, or `None`."""

    def analyzer(chosen: ecgfw.Settings) -> ecgfw.FileAnalyzer:
        made = ecgfw.FileAnalyzer(chosen)
        made.pipeline.components()
        return made

    def of_run(record: Path) -> Collection:
        inputs, base, command = _read_record(record)
        run = Run(record.absolute().with_name(_RESULTS), record.absolute(), command)
        chosen, recorded = settings(record), ecgfw.Settings.load(config=record)
        is_same = chosen == recorded.replace(sidecar_dir=chosen.sidecar_dir)
        folder = RunTable(run.table, chosen.sidecar_dir).sidecar_dir
        own = analyzer(chosen.replace(sidecar_dir=folder))
        return Collection(own, inputs, base, follow_links, reviewer, run, is_same)

    found, others = [], []
    for path in paths:
        folder = path.parent if path.name in (_RESULTS, _RECORD) else path
        if (folder / _RESULTS).is_file() and (folder / _RECORD).is_file():
            found.append(of_run(folder / _RECORD))
        else:
            others.append(path)
    if others:
        found.append(Collection(analyzer(settings(None)), others, Path(), follow_links, reviewer))
    if not [each for each in found if next(each.rows(), None)]:
        raise ecgfw.UsageError(
            f"No ECG was found in {', '.join(map(str, paths)) or 'an empty list of paths'}. "
            "Give ECG files, their folder, or the output folder of a finished `ecgfw run`."
        )
    return found


def _read_record(record: Path) -> tuple[list[Path], Path, str]:
    """Return a run's inputs, their folder, which may have moved with the results, and command."""
    try:
        content = json.loads(record.read_bytes())
        versions.check_version(f"{record}:", content["version"], versions.RECORD, ecgfw.UsageError)
        inputs = [Path(each) for each in content["inputs"]]
        recorded = Path(content["working_directory"])
    except (OSError, ValueError, LookupError, TypeError):
        raise ecgfw.UsageError(f"{record} is not what `ecgfw run` wrote. Run it again.") from None
    for base in (recorded, Path.cwd()):
        # A WFDB record may have been named without its suffix.
        held = (archives.on_disk(base / path) for path in inputs)
        if any(path.exists() or Path(f"{path}.hea").exists() for path in held):
            return inputs, base, str(content.get("command", "run"))
    raise ecgfw.UsageError(
        f"{record}: its ECGs ({', '.join(map(str, inputs[:3]))}) are neither in {recorded} nor "
        "here. Start from the folder that now holds them, or give their path with --config."
    )
