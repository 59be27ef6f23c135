"""Asks the network for the marks, and keeps those that the signal supports."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_annotators._edge import onset_at_edge
from ecgfw_annotators.neural import _runtime
from ecgfw_annotators.neural._input import TIME_MS, Float32, doubts, level_before, network_leads
from ecgfw_annotators.neural._leads import mark_leads
from ecgfw_annotators.neural._t_peak import clear_t_peak_ms

SHIPPED_MODEL = Path(__file__).with_name("model.onnx")
SHIPPED_LEAD_MODEL = Path(__file__).with_name("lead_model.onnx")

_QRS_ONSET, _J, _T_OFFSET = 2, 3, 5
# Successive RR intervals differ by more than this share in atrial fibrillation. Fibrillatory
# waves can line up by chance, so the network must then be surer of a P wave.
_IRREGULAR_SHARE = 0.1
_FEWEST_INTERVALS = 4
_IRREGULAR_ODDS = 10.0
# Few of the wide QRS complexes that the network learnt from had a P wave, so in a regular rhythm it
# underrates the odds of one.
_WIDE_QRS_MS, _WIDE_QRS_ODDS = 130.0, 1 / 3
_T_OVER_NOISE, _T_BLOCK_SAMPLES = 1.5, 10
# The network has learnt from beats with the PQ segment at zero. Others are shifted there.
_OFF_ZERO_MV = 0.025


def irregular(rr_ms: ecgfw.FloatArray) -> bool:
    """Tell whether most RR intervals differ from the one before."""
    if len(rr_ms) < _FEWEST_INTERVALS:
        return False
    change_ms = median(np.abs(rr_ms[1:] - rr_ms[:-1]).tolist())
    return bool(change_ms > _IRREGULAR_SHARE * median(rr_ms.tolist()))


def t_swing_mv(leads: Float32, qrs_offset_ms: float, t_offset_ms: float) -> float:
    """Return how far any lead moves in the last two thirds of the ST-T, smoothed over 20 ms."""
    start_ms = (2 * qrs_offset_ms + t_offset_ms) / 3
    first, last = TIME_MS.searchsorted([start_ms, t_offset_ms]).tolist()
    if (count := (last - first) // _T_BLOCK_SAMPLES) < 1:
        return 0.0
    sums = leads[:, last - _T_BLOCK_SAMPLES * count : last].reshape(len(leads), count, -1).sum(2)
    return float((sums.max(axis=1) - sums.min(axis=1)).max()) / _T_BLOCK_SAMPLES


def _answers_at_zero(
    model: _runtime.Model, leads: Sequence[Float32]
) -> tuple[list[_runtime.Answer], list[bool]]:
    """Return the network's answers, and whether each beat had to be shifted to zero for it."""
    answers, shifted = model.answers(leads), {}
    for i, (own, answer) in enumerate(zip(leads, answers, strict=True)):
        level_mv = level_before(own, answer.times_ms[_QRS_ONSET])
        if np.abs(level_mv).sum() > _OFF_ZERO_MV * len(own):
            shifted[i] = own - level_mv
    for i, answer in zip(shifted, model.answers(list(shifted.values())), strict=True):
        answers[i] = answer
    return answers, [i in shifted for i in range(len(leads))]


def _refined_ms(beat: ecgfw.MedianBeat, answer: _runtime.Answer, off_zero: bool) -> list[float]:
    """Return the network's times, moved onto a vertical QRS edge and onto a clear T summit."""
    *p_ms, onset_ms, j_ms, peak_ms, end_ms = answer.times_ms
    onset_ms = onset_at_edge(beat, onset_ms)
    peak_ms = clear_t_peak_ms(beat, onset_ms, j_ms, end_ms, off_zero=off_zero) or peak_ms
    return [*p_ms, onset_ms, j_ms, peak_ms, end_ms]


def _with_corrections(found: ecgfw.Fiducials, given: ecgfw.Fiducials) -> ecgfw.Fiducials:
    """Take over a person's corrections of the global marks, to guide those of the leads."""
    manual = {mark: mark for mark in ecgfw.MARKS if given.set_by.get(mark) == "manual"}
    return found.taking(given, manual) if manual else found


class Neural(ecgfw.Annotator):
    """A convolutional network that has learnt from experts' marks.

    It sets all six marks between samples, each with an uncertainty, on any lead set and at any
    rate. A second, small network then sets the same marks in each lead. The model card in the
    manual gives their data, convention and limits, and the interface for a model of your own.
    """

    name = "neural"
    rank = 10
    provides = provides_per_lead = ecgfw.MARKS
    citation = (
        "Trained on the Resting ECG Segmentation Dataset (figshare 28892186), LUDB "
        "(Kalyakulina et al. 2020) and the QT Database (Laguna et al. 1997)."
    )

    class Options(ecgfw.Options):
        model: Path | None = Field(default=None, description="Your own ONNX file.")
        lead_model: Path | None = Field(
            default=None, description="Your own ONNX file for the marks of single leads."
        )
        min_p_wave: float = Field(
            default=0.5, ge=0, le=1, description="Probability that a P wave needs to be marked."
        )
        min_t_mv: float = Field(
            default=0.012, ge=0, description="A T wave that is smaller in every lead is not marked."
        )
        max_sd_ms: float = Field(
            default=60.0, gt=0, description="A mark with a larger uncertainty is left empty."
        )
        per_lead: bool = Field(default=True, description="Whether each lead is marked too.")
        max_lead_sd_ms: float = Field(
            default=24.0, gt=0, description="`max_sd_ms` for the marks of a single lead."
        )

    options: Options

    def provenance(self) -> Mapping[str, str]:
        return {
            "model_sha256": self._model().sha256,
            "lead_model_sha256": self._lead_model().sha256,
        }

    def annotate(self, beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> ecgfw.Fiducials:
        return self.annotate_many([beat], [marks])[0]

    def annotate_many(
        self, beats: Sequence[ecgfw.MedianBeat], marks: Sequence[ecgfw.Fiducials]
    ) -> Sequence[ecgfw.Fiducials]:
        """Return the marks of each of the `beats`, given its `marks` so far."""
        leads = [network_leads(beat) for beat in beats]
        if any((own == own[:, :1]).all() for own in leads):
            raise ecgfw.Unmeasurable("the median beat is flat")
        answers, off_zero = _answers_at_zero(self._model(), leads)
        times_ms = list(map(_refined_ms, beats, answers, off_zero))
        found = list(map(self._supported, beats, leads, times_ms, answers))
        if not self.options.per_lead:
            return found
        found = list(map(_with_corrections, found, marks))
        return mark_leads(self._lead_model(), beats, found, times_ms, self.options.max_lead_sd_ms)

    def _supported(
        self, beat: ecgfw.MedianBeat, leads: Float32, times_ms: list[float], answer: _runtime.Answer
    ) -> ecgfw.Fiducials:
        """Keep the global marks that the signal supports, and say why the others are empty."""
        no_p = self._why_no_p(answer.p_wave, beat, times_ms[_J] - times_ms[_QRS_ONSET])
        no_t = self._why_no_t(t_swing_mv(leads, times_ms[_J], times_ms[_T_OFFSET]), beat)
        no_wave, doubt = (no_p, no_p, "", "", no_t, no_t), doubts(beat, self.options.max_sd_ms)
        kept_ms, uncertainty_ms, why_empty = {}, {}, {}
        for i, mark in enumerate(ecgfw.MARKS):
            if why := no_wave[i] or doubt(times_ms[i], answer.sds_ms[i]):
                why_empty[mark] = why
            else:
                kept_ms[mark], uncertainty_ms[mark] = times_ms[i], answer.sds_ms[i]
        return ecgfw.Fiducials(**kept_ms, uncertainty_ms=uncertainty_ms, why_empty=why_empty)

    def _model(self) -> _runtime.Model:
        return _runtime.load(self.options.model or SHIPPED_MODEL, "model")

    def _lead_model(self) -> _runtime.Model:
        return _runtime.load(self.options.lead_model or SHIPPED_LEAD_MODEL, "lead_model")

    def _why_no_p(self, chance: float, beat: ecgfw.MedianBeat, qrs_ms: float) -> str:
        uneven = irregular(beat.rr_ms)
        odds = _IRREGULAR_ODDS if uneven else _WIDE_QRS_ODDS if qrs_ms > _WIDE_QRS_MS else 1
        chance /= chance + odds * (1 - chance)
        if chance >= self.options.min_p_wave:
            return ""
        return "no P wave, and the rhythm is irregular" if uneven else "no P wave"

    def _why_no_t(self, swing_mv: float, beat: ecgfw.MedianBeat) -> str:
        if swing_mv < self.options.min_t_mv:
            return "the T wave is flat"
        return (
            "the T wave is lost in noise" if swing_mv < _T_OVER_NOISE * (beat.noise_mv or 0) else ""
        )
