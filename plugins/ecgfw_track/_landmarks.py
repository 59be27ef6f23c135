"""Where the waves lie at five heart rates, and by a second-order fit at every other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_kit.leads import guide_leads
from ecgfw_track._arrays import MS_PER_MINUTE, sample_at
from ecgfw_track._reading import CleanSource
from ecgfw_track._rhythm import Rhythm
from ecgfw_track.matched_p import PWave

_RATES, _RATE_PERCENTILES, _CLOSEST_RATES_BPM = 5, (1, 99), 2.0
_STRETCH_BEATS, _FEWEST_BEATS, _LONGEST_STRETCH_MS = 32, 3, 90_000.0
_STRETCH_MARGIN_MS = 2000.0
# What a stretch loses, in bpm off the wanted rate, if all its beats are unusable or unlike.
_UNUSABLE_COST_BPM, _UNLIKE_COST_BPM = 15.0, 100.0

_ISOELECTRIC_BEFORE_QRS_MS = np.arange(12.0, 32.0, 2.0)
ISOELECTRIC_WINDOW_MS = np.arange(-9.0, 10.0, 2.0)
_SLOWER_RATES, _QRS_LEEWAY_MS = 3, (4.0, 10.0)
_LATEST_T_PEAK_RR = 0.75
_USUAL_T_DESCENT_MS = 100.0

# A narrow range of rates cannot carry a curve: one more order for each of these spans.
_SPAN_FOR_ORDER_BPM = (8.0, 20.0)
_EXTRAPOLATION_SHARE = 0.1
_STRAY_MS = 20.0
_SET_BY_HAND = ("isoelectric_ms", "qrs_onset_ms", "qrs_offset_ms", "t_peak_ms")


@dataclass(frozen=True)
class RateBeat:
    """The median beat at one heart rate."""

    hr_bpm: float
    median: ecgfw.MedianBeat
    marks: ecgfw.Fiducials
    """As the annotators set them."""
    manual_landmarks: ecgfw.Landmarks | None
    automatic_ms: tuple[float, ...] = ()
    """The landmarks that follow from the marks, with the time from T peak to T offset last."""

    @property
    def manual(self) -> bool:
        """Whether a person's landmarks replace the automatic ones."""
        return self.manual_landmarks is not None

    @property
    def landmarks(self) -> ecgfw.Landmarks | None:
        """The landmarks in force, if all are known."""
        found = dict(zip(_SET_BY_HAND, self.automatic_ms, strict=False))
        if self.manual or np.isnan(list(found.values())).any():
            return self.manual_landmarks
        return ecgfw.Landmarks(hr_bpm=self.hr_bpm, **found)


def reconciled(beats: Sequence[RateBeat]) -> tuple[RateBeat, ...]:
    """Sort median beats by rate, and derive their landmarks from their marks.

    The QRS hardly changes with rate, but annotators err where the waves run together. So its
    marks are held near those of the slower beats.
    """
    beats = sorted(beats, key=lambda beat: beat.hr_bpm)
    names: tuple[ecgfw.Mark, ...] = ("qrs_onset", "qrs_offset", "t_peak", "t_offset")
    marks = np.array([[beat.marks.get(name) for beat in beats] for name in names], dtype=float)
    for times_ms, leeway_ms in zip(marks, _QRS_LEEWAY_MS, strict=False):
        if len(slower_ms := times_ms[np.isfinite(times_ms)][:_SLOWER_RATES]):
            times_ms[:] = np.median(slower_ms) + np.clip(
                times_ms - np.median(slower_ms), -leeway_ms, leeway_ms
            )
    done = []
    for beat, (onset, offset, peak, end) in zip(beats, marks.T.tolist(), strict=True):
        if peak > _LATEST_T_PEAK_RR * MS_PER_MINUTE / beat.hr_bpm:
            peak = np.nan
        found = (isoelectric_point_ms(beat.median, onset), onset, offset, peak, end - peak)
        done.append(replace(beat, automatic_ms=found))
    return tuple(done)


def isoelectric_point_ms(median: ecgfw.MedianBeat, qrs_onset_ms: float) -> float:
    """Find the middle of the flattest 20 ms shortly before the QRS."""
    if np.isnan(qrs_onset_ms):
        return np.nan
    centres_ms = qrs_onset_ms - _ISOELECTRIC_BEFORE_QRS_MS
    leads = median.take(guide_leads(median))
    windows = sample_at(leads, median, centres_ms[:, None] + ISOELECTRIC_WINDOW_MS)
    return float(centres_ms[windows.var(axis=2).sum(axis=0).argmin()])


def wanted_rates_bpm(rhythm: Rhythm) -> list[float]:
    """Spread up to five rates from the lowest to the highest of the recording."""
    rates = MS_PER_MINUTE / rhythm.usual_rr_ms[rhythm.beats.used]
    if np.isfinite(rates).sum() < _FEWEST_BEATS:
        return []
    low, high = np.percentile(rates, _RATE_PERCENTILES).round()
    count = min(int((high - low) / _CLOSEST_RATES_BPM) + 1, _RATES)
    return [float(rate) for rate in np.linspace(low, high, count)]


def best_stretch(rhythm: Rhythm, hr_bpm: float) -> slice | None:
    """Find the run of beats that is nearest to a rate, steady and clean."""
    used, time_ms = rhythm.beats.used, rhythm.beats.time_ms
    length = min(_STRETCH_BEATS, len(used))
    if length < _FEWEST_BEATS or np.isnan(rhythm.usual_rr_ms).any():
        return None
    off_bpm = np.abs(MS_PER_MINUTE / rhythm.usual_rr_ms - hr_bpm)
    unlike = 1 - rhythm.columns.get("qrs_correlation", np.ones(len(used)))
    spoilt = np.where(used, _UNLIKE_COST_BPM * unlike, _UNUSABLE_COST_BPM)
    cost = np.convolve(off_bpm + spoilt, np.ones(length), "valid").round(3)
    cost[np.convolve(used, np.ones(length), "valid") < _FEWEST_BEATS] = np.inf
    cost[time_ms[length - 1 :] - time_ms[: len(cost)] > _LONGEST_STRETCH_MS] = np.inf
    first = int(cost.argmin())
    return slice(first, first + length) if np.isfinite(cost[first]) else None


def rate_bpm(rhythm: Rhythm, run: slice) -> float:
    """Return the rate of the used beats in a run."""
    return round(float(np.mean(MS_PER_MINUTE / rhythm.usual_rr_ms[run][rhythm.beats.used[run]])), 1)


def annotated_median(
    source: CleanSource, settings: ecgfw.Settings, beats: ecgfw.Beats
) -> tuple[ecgfw.MedianBeat, ecgfw.Fiducials]:
    """Average and annotate some beats as `ecgfw run` would, with time 0 at the beats' own."""
    pipeline = ecgfw.Pipeline(settings.replace(repairs=()))
    first_ms, last_ms = beats.time_ms[[0, -1]]
    stretch = source.window(first_ms - _STRETCH_MARGIN_MS, last_ms + _STRETCH_MARGIN_MS)
    median = pipeline.average(pipeline.clean(stretch.with_limb_leads()), beats)
    marks = pipeline.annotate(median)
    nearest = np.abs(median.beat_times_ms[:, None] - beats.time_ms).argmin(axis=1)
    late_ms = float(np.median(median.beat_times_ms - beats.time_ms[nearest]))
    moved = {mark: at + late_ms for mark in ecgfw.MARKS if (at := marks.get(mark)) is not None}
    others = {mark: at and at + late_ms for mark, at in marks.others.items()}
    median = median.replace(
        start_ms=median.start_ms + late_ms, beat_times_ms=median.beat_times_ms - late_ms
    )
    return median, marks.replace(**moved, others=others)


def curve(known_bpm: Floats, known_ms: Floats, at_bpm: Floats, *, trusted: bool) -> Floats:
    """Fit one landmark to heart rate. Among five that no person set, one may be a stray."""
    known_bpm, known_ms = known_bpm[np.isfinite(known_ms)], known_ms[np.isfinite(known_ms)]
    if not len(known_ms):
        return np.full(len(at_bpm), np.nan)
    span_bpm = float(np.ptp(known_bpm))
    order = 2 if trusted else sum(span_bpm >= least for least in _SPAN_FOR_ORDER_BPM)
    order = min(order, len(set(known_bpm)) - 1)
    middle_bpm, reach_bpm = known_bpm.min() + span_bpm / 2, span_bpm * (0.5 + _EXTRAPOLATION_SHARE)
    powers = np.vander(known_bpm - middle_bpm, order + 1)

    def fit(kept: Floats) -> tuple[float, Floats]:
        weights = np.linalg.lstsq(powers * kept[:, None], known_ms * kept)[0]
        return float(np.abs((powers @ weights - known_ms) * kept).max()), weights

    worst_ms, weights = fit(np.ones(len(known_ms)))
    if not trusted and worst_ms > _STRAY_MS and len(known_ms) > order + 2:
        _, weights = min(map(fit, 1 - np.eye(len(known_ms))), key=lambda found: found[0])
    return np.polyval(weights, np.clip(at_bpm - middle_bpm, -reach_bpm, reach_bpm))


def fitted(
    rate_beats: Sequence[RateBeat], manual: Sequence[ecgfw.Landmarks], series: ecgfw.Series
) -> ecgfw.Series:
    """Give every beat its landmarks, from a person's if there are any."""
    at_bpm = MS_PER_MINUTE / series["usual_rr_ms"]
    rates = np.array([beat.hr_bpm for beat in rate_beats])
    found = np.reshape([beat.automatic_ms for beat in rate_beats], (-1, len(_SET_BY_HAND) + 1))
    curves = [curve(rates, marks, at_bpm, trusted=False) for marks in found.T]
    for i, name in enumerate(_SET_BY_HAND if manual else ()):
        rates, marks = np.array([(each.hr_bpm, getattr(each, name)) for each in manual]).T
        curves[i] = curve(rates, marks, at_bpm, trusted=True)
    level, onset, offset, peak, descent = curves
    end = peak + np.nan_to_num(descent, nan=_USUAL_T_DESCENT_MS)
    columns = {"isoelectric_ms": level, "t_peak_fit_ms": peak, "t_offset_fit_ms": end}
    columns["next_qrs_ms"] = series["next_rr_ms"] + np.nan_to_num(np.roll(onset, -1))
    # A P wave is matched and not fitted: each beat gets the median beat nearest in rate.
    with_p = [(b.hr_bpm, wave) for b in rate_beats if (wave := PWave.of(b.median, b.marks))]
    off_bpm = np.abs(np.subtract.outer(at_bpm, [*(hr_bpm for hr_bpm, _ in with_p), np.inf]))
    nearest = np.where(np.isnan(at_bpm), -1, off_bpm.argmin(axis=1))
    columns["p_onset_fit_ms"] = np.array([*(wave.onset_ms for _, wave in with_p), np.nan])[nearest]
    return series.replace(
        marks={"qrs_onset": onset, "qrs_offset": offset, "t_peak": peak, "t_offset": end},
        columns={**series.columns, **columns},
        gathered={"p_wave": np.array([*(wave for _, wave in with_p), None])[nearest]},
    )
