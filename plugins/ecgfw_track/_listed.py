"""Beats that are given and not detected: a list of RR intervals, or WFDB annotations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_track import _fibrillation, _models
from ecgfw_track._arrays import MS_PER_MINUTE
from ecgfw_track._clock import Clock
from ecgfw_track._options import ClassOptions
from ecgfw_track._preset import Preset
from ecgfw_track._reading import Chunk
from ecgfw_track._results import Results
from ecgfw_track._rhythm import KINDS, Rhythm, Stated, usual_level_ms
from ecgfw_track.shape_and_timing import premature

RR = "rr"
KIND_OF_SYMBOL = {
    symbol: kind
    for kind, symbols in {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "Q/f?"}.items()
    for symbol in symbols
}
"""The classes of ANSI/AAMI EC57 for WFDB's beat symbols."""

_USUAL_RR_MS = (200.0, 3000.0)
_LONGEST_DAYS, _FEWEST_RISING = 60, 3
_MS_PER_DAY = 86_400_000.0


class Listed(NamedTuple):
    """The times of all beats, and their classes where they are known."""

    time_ms: Floats
    stated: Stated = ()

    @classmethod
    def of_intervals(cls, rr_ms: Sequence[float] | Floats) -> Self:
        """Put the first beat at 0. Raise `ReadError` for what cannot be RR intervals."""
        intervals_ms, (low_ms, high_ms) = np.asarray(rr_ms, dtype=float), _USUAL_RR_MS
        if intervals_ms.ndim != 1 or not len(intervals_ms):
            raise ecgfw.ReadError("one list of RR intervals is needed")
        if not (valid := (intervals_ms > 0) & np.isfinite(intervals_ms)).all():
            i = int(valid.argmin())
            raise ecgfw.ReadError(f"RR interval {i + 1} is {intervals_ms[i]:g}, and not above 0")
        if not low_ms <= (usual := float(np.median(intervals_ms))) <= high_ms:
            raise ecgfw.ReadError(f"a median of {usual:g} ms is no RR interval")
        if (np.diff(intervals_ms) > low_ms).all() and len(intervals_ms) > _FEWEST_RISING:
            raise ecgfw.ReadError("the numbers only rise: they are times of beats, not intervals")
        return cls(np.append(0, intervals_ms.cumsum()))


def read_intervals(path: Path) -> Listed:
    """Read one interval from each line, in ms or in s. A heading and `#` comments may be there."""
    values: list[float] = []
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        texts = ((number, line.partition("#")[0].strip()) for number, line in enumerate(stream, 1))
        for i, (number, text) in enumerate(each for each in texts if each[1]):
            try:
                values.append(float(text))
            except ValueError:
                if i or text[0].isdigit():
                    raise ecgfw.ReadError(f"{path}: line {number} is not one number") from None
    in_seconds = bool(values) and np.median(values) <= _USUAL_RR_MS[1] / 1000
    try:
        return Listed.of_intervals(np.array(values) * (1000 if in_seconds else 1))
    except ecgfw.ReadError as error:
        raise ecgfw.ReadError(f"{path}: {error}") from None


def read_annotations(path: Path) -> Listed:
    """Read the beats of a WFDB annotation file, and pass over its other notes."""
    import wfdb

    if not path.is_file():
        raise ecgfw.ReadError(f"{path}: there is no such annotation file")
    try:
        notes = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception as error:  # The library raises whatever the bytes lead it into.
        raise ecgfw.ReadError(f"{path}: damaged annotations ({error})") from None
    if not notes.fs:
        raise ecgfw.ReadError(f"{path}: neither it nor a header beside it gives the sampling rate")
    kinds = np.array([KIND_OF_SYMBOL.get(symbol, "") for symbol in notes.symbol], dtype=str)
    samples, first = np.unique(notes.sample[kinds != ""], return_index=True)
    if not len(samples) or samples[0] < 0:
        raise ecgfw.ReadError(f"{path}: it holds no beat annotations")
    time_ms, kinds = samples * 1000 / notes.fs, kinds[kinds != ""][first]
    # A plain detector calls every beat N, which says nothing about it.
    stated = ((kind, time_ms[kinds == kind]) for kind in KINDS if (kinds != "N").any())
    return Listed(time_ms, tuple(stated))


def _judged(time_ms: Floats, stated: Stated, options: ClassOptions) -> Rhythm:
    """Find fibrillation by the intervals alone, and premature beats unless classes are stated."""
    beats, rr_ms = ecgfw.Beats.at(time_ms), np.diff(time_ms, prepend=np.nan)
    if not stated:
        early = premature(rr_ms, usual_level_ms(rr_ms), options.premature_pct / 100)
        beats = beats.relabel(early, "non_dominant", "premature")
    rhythm = Rhythm.of(ecgfw.Series(beats=beats), np.empty((0, 2))).stated(stated)
    if not options.find_af:
        return rhythm
    traits = _fibrillation.traits(rr_ms, rhythm.beats.used | (not stated))
    log_odds = _models.scores(_models.shipped()["fibrillation by intervals"], traits)[:, 0]
    fibrillating = _fibrillation.episodes(log_odds, time_ms, 1000 * options.shortest_af_s)
    return replace(rhythm, flags={**rhythm.flags, "fibrillation": fibrillating})


class Intervals(Results):
    """The beats of a recording that has no signal, with all that follows from their times.

    It has `beats`, `kinds`, `table` and `series`, as `Tracked` has.
    """

    def __init__(self, listed: Listed, settings: ecgfw.Settings, clock: Clock) -> None:
        preset = Preset(settings)
        span = Chunk(1000 * settings.start_s, math.nextafter(listed.time_ms[-1], math.inf))
        if span.stop_ms > _LONGEST_DAYS * _MS_PER_DAY:
            raise ecgfw.Unmeasurable(f"the beats span more than {_LONGEST_DAYS} days")
        if not len(time_ms := listed.time_ms[span.owned(listed.time_ms)]):
            raise ecgfw.Unmeasurable(f"no beat follows pipeline.start_s of {settings.start_s:g}")
        series = _judged(time_ms, listed.stated, preset.options).series
        super().__init__(preset, span, clock, ecgfw.Edits())
        self._take(
            series.replace(
                columns={**series.columns, "hr_bpm": MS_PER_MINUTE / series["rr_ms"]},
                flags={**series.flags, "regular": np.ones(len(series), dtype=bool)},
            ),
            {each.name: {} for each in preset.series if _needs_no_signal(each, series)},
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should be told."""
        return ("there is no signal, so all that needs one is empty",)


def _needs_no_signal(measure: ecgfw.SeriesMeasure, series: ecgfw.Series) -> bool:
    gathers = type(measure).gather is not ecgfw.SeriesMeasure.gather
    return not gathers and set(measure.needs) <= series.columns.keys()
