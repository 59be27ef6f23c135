"""The work on one stretch of a long recording, which any process can do."""

import pickle
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_kit.output import table_line
from ecgfw_kit.selectors import WholeSelector
from ecgfw_track import _baseline, _table
from ecgfw_track._findings import FAULT, Findings
from ecgfw_track._preset import Preset
from ecgfw_track._reading import Chunk, CleanSource
from ecgfw_track._values import measured

DETECTION_MARGIN_MS, LONGEST_BEAT_MS = 30_000.0, 1500.0


class Marked(NamedTuple):
    """What was found in the beats of a chunk."""

    arrays: dict[tuple[str, str], Any]
    """By their owner, which is `.marks`, `.columns` or a series measure, and by name."""
    notes: tuple[str, ...]
    measured: tuple[list[str], Findings] | None = None
    """If they were measured too: each beat's values as text, and what else came of that."""


class Stretches:
    """Detects and marks the beats of any stretch of a recording."""

    def __init__(self, raw: ecgfw.Source, preset: Preset, clean: CleanSource | None = None) -> None:
        self._raw, self._preset, self._pipeline = raw, preset, preset.pipeline
        self.clean = clean or CleanSource(raw, self._pipeline.settings, preset.options.filters)

    def __reduce__(self) -> tuple[Any, ...]:
        """A helper opens the recording once, and learns with each call which filters are idle."""
        return _opened_once, (pickle.dumps(self._raw), self._preset), dict(self.clean.idle)

    def __setstate__(self, idle: dict[int, tuple[int, ...]]) -> None:
        self.clean.idle |= idle

    def detect(self, chunk: Chunk, edits: ecgfw.Edits) -> dict[Hashable, Any]:
        """Return the beats of one chunk, its gaps, and what the selectors gather from it.

        `idle` holds what `CleanSource.idle` has gained, for the process that made the call.
        """
        known = set(self.clean.idle)
        recording = self.clean.window(*chunk.widened(DETECTION_MARGIN_MS))
        # Rounding hides the last digits, which depend on where the chunk starts.
        time_ms = self._pipeline.detect(recording, edits).time_ms.round(3)
        time_ms = time_ms[~self.clean.at_seams(time_ms, recording)]
        beats = ecgfw.Beats.at(time_ms[chunk.owned(time_ms)])
        found: dict[Hashable, Any] = {
            (each.name, name): rows
            for each in self._preset.selectors
            if isinstance(each, WholeSelector)
            for name, rows in each.gather(recording, beats).items()
        }
        new = self.clean.idle.keys() - known
        found["idle"] = np.array([{page: self.clean.idle[page] for page in new}])
        return found | {"time_ms": beats.time_ms, "gaps_ms": np.reshape(recording.gaps_ms, (-1, 2))}

    def corrected(self, stretch: Chunk, points_ms: Floats) -> ecgfw.Recording:
        """Return a stretch with its baseline corrected, given the isoelectric points."""
        wide = stretch.widened(_baseline.MARGIN_MS)
        recording = self.clean.window(*wide)
        return _baseline.corrected(recording, points_ms[wide.owned(points_ms)], *stretch)

    def mark(self, given: ecgfw.Series, chunk: Chunk, points_ms: Floats, measure: bool) -> Marked:
        """Mark the beats of a chunk. To `measure` them at once saves reading it a third time."""
        recording = self.corrected(chunk.widened(LONGEST_BEAT_MS), points_ms)
        marked = self._pipeline.annotate_beats(recording, given)
        arrays = {(".marks", mark): times for mark, times in marked.marks.items()}
        arrays |= {(".columns", k): v for k, v in marked.columns.items() if k not in given.columns}
        for each in self._preset.series:
            try:
                gathered = each.gather(recording, marked)
                arrays |= {(each.name, name): np.asarray(rows) for name, rows in gathered.items()}
            except Exception as error:  # A plugin's fault costs only its own values.
                fault = f"{type(error).__name__}: {error}"
                arrays[each.name, FAULT] = np.full(len(given), fault, dtype=object)
        if not measure:
            return Marked(arrays, marked.notes)
        rows, found = measured(self._preset, self._raw, recording, _table.trusted(marked))
        return Marked(arrays, marked.notes, ([table_line(row, "\t") for row in rows], found))


@lru_cache(maxsize=1)
def _opened_once(source: bytes, preset: Preset) -> Stretches:
    return Stretches(pickle.loads(source), preset)
