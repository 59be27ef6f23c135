"""Takes a long recording through the pipeline's stages, a chunk at a time."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, starmap
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_kit.leads import recorded_leads
from ecgfw_kit.selectors import WholeSelector
from ecgfw_run import shared
from ecgfw_track import _baseline, _landmarks
from ecgfw_track._findings import Gathered
from ecgfw_track._landmarks import RateBeat
from ecgfw_track._preset import Preset
from ecgfw_track._reading import Chunk, CleanSource
from ecgfw_track._rhythm import Rhythm, intervals_ms
from ecgfw_track._spool import Spool
from ecgfw_track._stretches import LONGEST_BEAT_MS, Marked, Stretches

if TYPE_CHECKING:
    from ecgfw_track._listed import Listed

T = TypeVar("T")
Progress: TypeAlias = Callable[[float], None]

_FEWEST_CHUNKS_TO_SHARE = 18
_LARGEST_BATCH, _BATCHES_AHEAD = 24, 5
# A plain selector always sees the same stretches, so that its labels do not depend on the chunks.
_SELECTION_MS, _SELECTION_MARGIN_MS = 60_000.0, 5000.0


class Passes:
    """Finds and labels the beats, annotates their medians, and marks each beat.

    Each costly result is kept under a key made of all that went into it. After an edit, only the
    results whose keys have changed are computed again. With a `spool`, the analysis is final:
    little is kept, and the beats are measured while they are marked.
    """

    def __init__(
        self, source: ecgfw.Source, preset: Preset, earlier: "Passes | None", spool: Spool | None
    ) -> None:
        self._preset, self._pipeline, self._spool = preset, preset.pipeline, spool
        self.span = Chunk(1000 * preset.settings.start_s, source.duration_ms)
        if self.span.start_ms >= self.span.stop_ms:
            raise ecgfw.Unmeasurable(
                f"the recording lasts {source.duration_ms / 1000:g} s, "
                f"and pipeline.start_s is {preset.settings.start_s:g}"
            )
        self.chunks = list(self.span.cut(preset.options.chunk_s * 1000))
        self._earlier: dict[Hashable, Any] = earlier._kept if earlier else {}
        self._kept: dict[Hashable, Any] = {}
        settings, filters = self._pipeline.settings, preset.options.filters
        others = {name: own for name, own in settings.options.items() if name != settings.detector}
        self._method = settings.replace(options=others).model_dump_json()
        self.source = self._keep("source", lambda: CleanSource(source, settings, filters))
        self.stretches = Stretches(source, preset, self.source)

    def _keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        key = (self._method, key)
        self._kept[key] = self._earlier[key] if key in self._earlier else compute()
        return cast("T", self._kept[key])

    def _each_chunk(
        self, work: Callable[..., T], calls: Mapping[Hashable, tuple[Any, ...]], progress: Progress
    ) -> Iterator[tuple[Hashable, T]]:
        """Yield the key of each of the calls, with its result: the earlier one, if there is one."""
        new = [call for key, call in calls.items() if key not in self._earlier]
        batches = ((work, batch) for batch in _batches(new))
        long = len(new) >= _FEWEST_CHUNKS_TO_SHARE
        results = chain.from_iterable(shared(_in_turn, batches, long=long))
        for done, key in enumerate(calls, 1):
            yield key, self._earlier[key] if key in self._earlier else next(results)
            progress(done / len(calls))

    def rhythm(self, edits: ecgfw.Edits, listed: "Listed | None", progress: Progress) -> Rhythm:
        """Detect and label the beats. Those that are `listed` keep their times and classes."""
        settings = self._pipeline.settings
        tuning = repr(settings.options.get(settings.detector))

        calls: dict[Hashable, tuple[Any, ...]] = {}
        for chunk in self.chunks:
            near = edits.within(wide := chunk.widened(LONGEST_BEAT_MS))
            if listed:
                times_ms = listed.time_ms[wide.owned(listed.time_ms)]
                near = near.replace(beats_ms=tuple(times_ms.tolist()))
            inputs = chunk, tuning, near.inserted_ms, near.deleted_ms, near.beats_ms
            calls[self._method, inputs] = chunk, near
        found: dict[Hashable, Any] = {}
        places = {
            key: {name: _append(found, name, rows) for name, rows in part.items()}
            for key, part in self._each_chunk(self.stretches.detect, calls, progress)
        }
        if not self._spool:  # What is kept is a view of the whole.
            for key, where in places.items():
                self._kept[key] = {name: found[name][place] for name, place in where.items()}
        for idle in found.pop("idle"):  # Helpers may have been the ones to find this out.
            self.source.idle |= idle
        labels = "labels", found["time_ms"].tobytes()
        rhythm = self._keep(labels, lambda: self._label(found, refine=not listed))
        rhythm = rhythm.stated((*(listed.stated if listed else ()), *edits.kinds))
        # Without selectors, this stage only applies a person's choices and reads no samples.
        by_hand = ecgfw.Pipeline(settings.replace(selectors=()))
        return replace(rhythm, beats=by_hand.select(self.source.window(0, 0), rhythm.beats, edits))

    def _label(self, found: dict[Hashable, Any], *, refine: bool) -> Rhythm:
        """Run the selectors on all beats. With `refine`, they may also move them a little."""
        time_ms, gaps_ms = found.pop("time_ms"), found.pop("gaps_ms")
        rr_ms = intervals_ms(time_ms, gaps_ms)
        series = ecgfw.Series(beats=ecgfw.Beats.at(time_ms), columns={"rr_ms": rr_ms})
        if not len(series):
            return Rhythm.of(series, gaps_ms)
        for each in self._preset.selectors:
            if isinstance(each, WholeSelector):
                series = each.judge(series.replace(gathered=_own(found, each.name)), self.span)
            else:
                series = series.replace(beats=self._select(each, series))
        if not refine:
            series = series.replace(beats=series.beats.replace(time_ms=time_ms))
        return Rhythm.of(series, gaps_ms)

    def _select(self, selector: ecgfw.Selector, series: ecgfw.Series) -> ecgfw.Beats:
        """Run a selector that was made for resting ECGs, a minute at a time."""
        labels, reasons = list[ecgfw.Label](), list[str]()
        for stretch in self.span.cut(_SELECTION_MS):
            wide = stretch.widened(_SELECTION_MARGIN_MS)
            some = series.part(wide.owned(series.beats.time_ms)).beats
            if len(some):
                recording = self.source.window(*wide.widened(LONGEST_BEAT_MS))
                some = selector.select(recording.with_limb_leads(), some)
            labels += some.labels[own := stretch.owned(some.time_ms)]
            reasons += some.reasons[own]
        return series.beats.replace(labels=tuple(labels), reasons=tuple(reasons))

    def rate_beats(
        self, rhythm: Rhythm, manual: tuple[ecgfw.Landmarks, ...]
    ) -> tuple[RateBeat, ...]:
        """Make and annotate the median beats: at a person's rates, or else at five spread out."""
        wanted: list[tuple[float, ecgfw.Landmarks | None]] = [(m.hr_bpm, m) for m in manual]
        found: dict[Hashable, RateBeat] = {}
        for hr_bpm, own in wanted or [(hr, None) for hr in _landmarks.wanted_rates_bpm(rhythm)]:
            if run := _landmarks.best_stretch(rhythm, hr_bpm):
                reached_bpm = _landmarks.rate_bpm(rhythm, run)
                with suppress(ecgfw.Unmeasurable):
                    made = self._median(rhythm.series.part(run).beats)
                    found[own or reached_bpm] = RateBeat(hr_bpm if own else reached_bpm, *made, own)
        return _landmarks.reconciled(list(found.values()))

    def _median(self, beats: ecgfw.Beats) -> tuple[ecgfw.MedianBeat, ecgfw.Fiducials]:
        settings, key = self._pipeline.settings, (beats.time_ms.tobytes(), beats.labels)
        return self._keep(key, lambda: _landmarks.annotated_median(self.source, settings, beats))

    def marked(
        self, given: ecgfw.Series, points_ms: Floats, progress: Progress
    ) -> tuple[ecgfw.Series, Gathered]:
        """Correct the baseline and mark each beat. Also return what series measures gathered."""
        calls: dict[Hashable, tuple[Any, ...]] = {}
        for chunk in self.chunks:
            part = given.part(chunk.owned(given.beats.time_ms))
            wide = chunk.widened(LONGEST_BEAT_MS + _baseline.MARGIN_MS)
            near_ms = points_ms[wide.owned(points_ms)]
            inputs = [part.beats.time_ms, part["usual_rr_ms"], *part.marks.values(), near_ms]
            inputs.append(part["p_onset_fit_ms"])
            # The tangent heeds no labels, so that excluding a beat costs nothing. Others may.
            labels = part.beats.labels if self._preset.heeds_labels else ()
            key: Hashable = self._method, (chunk, np.hstack(inputs).tobytes(), labels)
            calls[key] = part, chunk, near_ms, bool(self._spool)
        whole: dict[tuple[str, str], Any] = {}
        notes: list[str] = []
        for key, found in self._each_chunk(self.stretches.mark, calls, progress):
            own = calls[key][1].owned(given.beats.time_ms)
            for name, rows in found.arrays.items():
                if name not in whole:
                    blank = np.nan if rows.dtype.kind == "f" else 0
                    whole[name] = np.full((len(given), *rows.shape[1:]), blank, rows.dtype)
                whole[name][own] = rows
            notes += found.notes
            if self._spool and found.measured:
                self._spool.add(*found.measured)
            else:  # What is kept becomes a view of the whole, so that a day is not held twice.
                self._kept[key] = Marked({k: whole[k][own] for k in found.arrays}, found.notes)
        marked = given.replace(
            marks={**given.marks, **_own(whole, ".marks")},
            columns={**given.columns, **_own(whole, ".columns")},
            gathered={},
            leads=recorded_leads(self.source.window(0, 0)),
            notes=tuple(notes),
        )
        return marked, {each.name: _own(whole, each.name) for each in self._preset.series}

    def forget_earlier(self) -> None:
        """Let go of the earlier analysis, once all passes are done."""
        self._earlier = {}


def _batches(calls: list[T]) -> Iterator[list[T]]:
    """Group successive chunks for one process, since they share the pages at their margins.

    The batches shrink toward the end, so that the processes finish together.
    """
    while calls:
        count = min(len(calls) // _BATCHES_AHEAD + 1, _LARGEST_BATCH)
        yield calls[:count]
        calls = calls[count:]


def _in_turn(work: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    return list(starmap(work, calls))


def _append(found: dict[Hashable, Any], name: Hashable, rows: Any) -> slice:
    """Let an array grow in place, so that a day's rows are never held twice. Say where they are."""
    whole = found[name] if len(found.get(name, ())) else rows[:0].copy()
    whole = found[name] = whole.astype(np.result_type(whole, rows), copy=False)
    place = slice(len(whole), len(whole) + len(rows))
    if len(rows):
        whole.resize((place.stop, *rows.shape[1:]), refcheck=False)
        whole[place] = rows
    return place


def _own(found: Mapping[Any, Any], owner: str) -> dict[str, Any]:
    """Pick the arrays of one owner from those whose keys are an owner and a name."""
    return {name: rows for (whose, name), rows in found.items() if whose == owner}
