"""The P wave of single beats, found by sliding that of a median beat along them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, sliding, vertex
from ecgfw_kit.leads import guide_leads
from ecgfw_track._arrays import sample_at, slope_per_ms, thinned
from ecgfw_track._hrv import known
from ecgfw_track._summary import cell

_LOWEST_RATE_HZ, _STEP_MS, _SMOOTHING_MS = 125.0, 4.0, 10.0
_REACH_STEPS, _BEFORE_P_MS, _CLEAR_OF_QRS_MS, _SHORTEST_P_MS = 30, 16.0, 20.0, 32.0
_LEAST_CORRELATION, _SIZE_RATIO = 0.75, 2.0


def _slopes(signals: ecgfw.Signals, leads: tuple[str, ...]) -> ecgfw.Signals:
    thin = thinned(signals, leads, _LOWEST_RATE_HZ)
    return thin.replace(samples=slope_per_ms(thin.samples, thin.fs_hz, _SMOOTHING_MS))


@dataclass(frozen=True)
class PWave:
    """The P wave of a median beat, as the template that is slid along single beats."""

    onset_ms: float
    offset_ms: float
    span_ms: tuple[float, float]
    """What the template covers: from just before the wave, and clear of the QRS."""
    slopes: dict[str, Floats]
    """By lead."""

    @classmethod
    def of(cls, median: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> Self | None:
        """Cut it out, if the beat has P marks and a QRS onset."""
        onset_ms, offset_ms, qrs_ms = marks.p_onset, marks.p_offset, marks.qrs_onset
        if onset_ms is None or offset_ms is None or qrs_ms is None:
            return None
        end_ms = max(min(offset_ms, qrs_ms - _CLEAR_OF_QRS_MS), onset_ms + _SHORTEST_P_MS)
        span_ms, whole = (onset_ms - _BEFORE_P_MS, end_ms), _slopes(median, guide_leads(median))
        slopes = sample_at(whole.samples, whole, np.arange(*span_ms, _STEP_MS))
        return cls(onset_ms, offset_ms, span_ms, dict(zip(whole.leads, slopes, strict=True)))


def lags_ms(slopes: ecgfw.Signals, at_ms: Floats, template: Floats, latest_ms: Floats) -> Floats:
    """Tell how much later than `at_ms` the template starts in each beat; NaN if it fits nowhere."""
    template = template - template.mean(axis=1, keepdims=True)
    length, power = template.shape[1], (template**2).sum() + 1e-18
    steps = np.arange(-_REACH_STEPS, _REACH_STEPS + length)
    curves = sample_at(slopes.samples, slopes, at_ms[:, None] + _STEP_MS * steps)
    fit = (curves @ sliding(template, 2 * _REACH_STEPS + 1)).sum(axis=0)
    summing = sliding(np.ones(length), 2 * _REACH_STEPS + 1)
    own = (curves**2).sum(axis=0) @ summing - ((curves @ summing) ** 2).sum(axis=0) / length
    likeness = fit / np.sqrt(power * np.maximum(own, 1e-18))
    allowed = (fit > power / _SIZE_RATIO) & (fit < power * _SIZE_RATIO)
    allowed &= _STEP_MS * steps[: fit.shape[1]] < latest_ms[:, None]
    allowed &= (likeness >= np.roll(likeness, 1, 1)) & (likeness >= np.roll(likeness, -1, 1))
    allowed[:, [0, -1]] = False
    candidates = np.where(allowed, likeness, 0)
    place = vertex(likeness, candidates.argmax(axis=1)).place
    found = candidates.max(axis=1) >= _LEAST_CORRELATION
    return np.where(found, (place - _REACH_STEPS) * _STEP_MS, np.nan)


class MatchedP(ecgfw.Annotator):
    """Set each beat's P marks where the P wave of the median beat at its heart rate fits best.

    The wave may lie up to 120 ms earlier or later, so PR is each beat's own, while the length of P
    is the median beat's. A beat in which the wave fits nowhere gets no P marks. On a median beat,
    the marks stay where they are.
    """

    name = "matched-p"
    provides = needs = ("p_onset", "p_offset")

    def annotate(self, beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> ecgfw.Fiducials:
        return ecgfw.Fiducials(p_onset=marks.p_onset, p_offset=marks.p_offset)

    def annotate_beats(self, recording: ecgfw.Signals, series: ecgfw.Series) -> ecgfw.Series | None:
        if (waves := series.gathered.get("p_wave")) is None:
            return None
        leads, found = guide_leads(recording), np.full((2, len(series)), np.nan)
        slopes = _slopes(recording, leads)
        for wave in {id(wave): wave for wave in waves if wave}.values():
            own = np.array([other is wave for other in waves])
            found[:, own] = np.array([[wave.onset_ms], [wave.offset_ms]]) + lags_ms(
                slopes,
                series.beats.time_ms[own] + wave.span_ms[0],
                np.array([wave.slopes[lead] for lead in leads]),
                series.marks["qrs_onset"][own] - wave.span_ms[1],
            )
        found[1] = np.minimum(found[1], series.marks["qrs_onset"] - 1)
        return series.replace(marks={**series.marks, "p_onset": found[0], "p_offset": found[1]})


class PrInterval(ecgfw.SeriesMeasure):
    """The level of PR, and how far it varies from beat to beat."""

    name = "pr-interval"
    rank = 55
    needs = ("pr_ms",)

    class Values(ecgfw.Values):
        pr_ms: float = cell("Median PR.")
        pr_sd_ms: float = cell("Standard deviation of PR.")

    def measure(self, series: ecgfw.Series) -> Values:
        pr_ms = known(series["pr_ms"], "beats with a P wave")
        return self.Values(pr_ms=np.median(pr_ms), pr_sd_ms=pr_ms.std(ddof=1))
