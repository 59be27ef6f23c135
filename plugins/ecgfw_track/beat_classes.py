"""Gives each beat a family and a class, and finds the episodes of atrial fibrillation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import ecgfw
from ecgfw_kit.curves import Floats, Mask
from ecgfw_run import shared
from ecgfw_track import _atrial, _families, _fibrillation, _models, _traits, shape_and_timing
from ecgfw_track._arrays import within
from ecgfw_track._options import ClassOptions
from ecgfw_track._rhythm import KINDS, REASONS, usual_level_ms

_SPIKE_BEFORE_PEAK_MS = (-20.0, 120.0)
_STAND_IN_RR_MS, _ON_TIME_SHARE = 1000.0, 0.95
_SAME_QRS, _SAME_P = 0.95, 0.7
_SINUS_TIMING, _PREMATURE = 0.05, -0.1  # Logarithms of ratios of intervals.


class Evidence(NamedTuple):
    """All that is known about the beats before the model of their classes is asked."""

    series: ecgfw.Series
    """As `shape-and-timing` leaves it, and with each beat's `family`."""
    of_rhythm: dict[str, Floats]
    of_beats: dict[str, Floats]


def _conducted(evidence: Evidence) -> Mask:
    """Mask the beats that have come through the AV node, however much else suggests a V beat.

    They have the dominant QRS, or their family keeps the sinus rhythm and follows the usual P
    wave, as when the shape of the QRS changes for a while.
    """
    of = evidence.of_beats
    in_rhythm = np.maximum(abs(of["family_early"]), abs(of["family_pause"])) < _SINUS_TIMING
    after_p = in_rhythm & (of["family_p_likeness"] > _SAME_P) & (of["than_far"] > _PREMATURE)
    return np.where(of["own_shape"], evidence.series["qrs_correlation"] > _SAME_QRS, after_p)


class BeatClasses(shape_and_timing.ShapeAndTiming):
    """Class each beat as N, S, V, F or Q (ANSI/AAMI EC57), and find atrial fibrillation.

    It labels as `shape-and-timing` does, and groups the beats into families by the shape of their
    QRS. A small fitted model then weighs the timing, QRS, T wave and P wave of each beat and of
    its family against those of the dominant beats around it. S, V and F beats are not dominant.
    """

    name = "beat-classes"

    class Options(ClassOptions):
        pass

    options: Options  # type: ignore[assignment]

    def provenance(self) -> Mapping[str, str]:
        return {"models_sha256": _models.digest()}

    def gather(self, recording: ecgfw.Recording, beats: ecgfw.Beats) -> dict[str, NDArray[Any]]:
        soonest_ms, latest_ms = _SPIKE_BEFORE_PEAK_MS
        paced_ms = tuple((at + soonest_ms, at + latest_ms) for at in recording.spikes_ms)
        return super().gather(recording, beats) | {
            "waves": _traits.cut(recording, beats.time_ms),
            "paced": within(beats.time_ms, paced_ms),
        }

    def judge(self, series: ecgfw.Series, span_ms: tuple[float, float]) -> ecgfw.Series:
        return self.classed(self.evidence(series, span_ms), _models.shipped())

    def evidence(self, series: ecgfw.Series, span_ms: tuple[float, float]) -> Evidence:
        """Work out what the models are given. `judge` describes the parameters."""
        series, match, strange = self._judged(series, span_ms)
        shapes, whole = series.gathered["shapes"], ~series.beats.labelled("incomplete")
        kin = _families.families(shapes, match, strange, whole)
        own = kin.number == _families.DOMINANT
        level_ms = usual_level_ms(series["rr_ms"])
        usual_ms = np.nan_to_num(level_ms, nan=_STAND_IN_RR_MS).clip(min=1)
        timed = (series["rr_ms"] > 0) & np.isfinite(level_ms)
        rr_ms = np.where(timed, series["rr_ms"], usual_ms)
        onset_ms = _traits.qrs_onset_ms(shapes, kin.shift_ms, own)
        waves = _traits.compare_waves(
            series.gathered["waves"], kin.shift_ms, onset_ms, rr_ms, usual_ms, own
        )
        of_rhythm = shared(_fibrillation.traits, [(series["rr_ms"], own, waves.p_likeness)])
        of_beats = _traits.traits(rr_ms, usual_ms, shapes, match, kin, waves)  # Meanwhile.
        columns = {**series.columns, "family": kin.number.astype(float)}
        return Evidence(series.replace(columns=columns), next(of_rhythm), of_beats)

    def classed(self, evidence: Evidence, models: Mapping[str, _models.Model]) -> ecgfw.Series:
        """Return the beats with a flag for each class and for `fibrillation`, by some models."""
        series, beats = evidence.series, evidence.series.beats
        log_odds = _models.scores(models["fibrillation"], evidence.of_rhythm)[:, 0]
        shortest_ms = 1000 * self.options.shortest_af_s
        fibrillating = _fibrillation.episodes(log_odds, beats.time_ms, shortest_ms)
        fibrillating &= self.options.find_af
        scores = _models.scores(models["classes"], evidence.of_beats)
        family = series["family"].copy()
        for number in np.unique(family[family > _families.DOMINANT]):
            # Beats of one shape mostly have one origin, so their family has half of the say.
            scores[family == number] += scores[family == number].mean(axis=0)
        scores[_conducted(evidence), KINDS.index("V")] = -np.inf
        kinds = np.array(KINDS)[scores.argmax(axis=1)]
        may = np.isin(kinds, ("N", "S")) & ~fibrillating & ~beats.labelled("outlier")
        # A sinus beat may come soon after a ventricular one that fitted in between two.
        may &= ~np.roll(kinds == "V", 1)
        on_time = evidence.of_beats["than_slow"] > np.log(_ON_TIME_SHARE)
        kinds[(kinds == "S") & (on_time | ~may)] = "N"
        early = (np.array(beats.reasons) == REASONS["S"]) | (kinds == "S")
        kinds[_atrial.supraventricular(evidence.of_beats, series["rr_ms"], early, may)] = "S"
        kinds[beats.labelled("incomplete") | series.gathered["paced"]] = "Q"
        flags: dict[str, Mask] = {kind: kinds == kind for kind in KINDS}
        flags |= {"fibrillation": fibrillating} if self.options.find_af else {}
        for kind, reason in REASONS.items():
            beats = beats.relabel(flags[kind] & beats.used, "non_dominant", reason)
        # The S beats of the dominant shape stand apart, so that a person can relabel them alone.
        family[(family == _families.DOMINANT) & flags["S"]] = family.max() + 1
        return series.replace(
            beats=beats,
            columns={**series.columns, "family": family},
            flags={**series.flags, **flags},
        )
