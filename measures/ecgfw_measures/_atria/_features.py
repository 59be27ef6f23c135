"""What the RR intervals and the atrial waves say about the rhythm, as a row of numbers."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit import curves
from ecgfw_kit.curves import median_of_known
from ecgfw_kit.leads import recorded_leads
from ecgfw_measures._atria._irregularity import irregularity
from ecgfw_measures._ragged import pick, stacked
from ecgfw_measures._rhythm import between, intervals_ms

_STEP_MS = 8.0
_SMOOTHING_MS = 6.0
_USUAL_QRS_MS = (-45.0, 50.0)
_CLEAR_OF_QRS_MS = 16.0
# Slower rates all look the same to the model, because its examples have few of them.
_SLOWEST_RR_MS = 750.0
_USUAL_P_MS, _BEFORE_QRS_MS = 200.0, 270.0
_POINTS = 24
# Each stretch of a beat is sampled at these shares of its length.
_SHARES = np.linspace(0, 1, _POINTS)
_LEVELLER = np.eye(_POINTS)
_LEVELLER[0] -= 1 - _SHARES
_LEVELLER[-1] -= _SHARES
_LEVELLER -= _LEVELLER.mean(axis=1, keepdims=True)
"""Takes off the line between a stretch's ends, and then its mean."""
_HARMONICS = np.exp(-2j * np.pi * np.outer(_SHARES, [1, 1.5, 2, 3, 4])) / _POINTS
_SPECTRUM_LENGTH = 448
_BANDS_HZ = (2.0, 3.5, 5.0, 6.5, 9.0, 13.0, 20.0)
_BAND_EDGES = np.rint(np.multiply(_BANDS_HZ, _SPECTRUM_LENGTH * _STEP_MS / 1000)).astype(np.intp)
_FLOOR_MV, _TINY_MV2 = 0.002, 1e-24


class _Leads(NamedTuple):
    """Three smoothed leads; fewer are repeated."""

    names: list[str]
    samples: FloatArray
    start_ms: float
    step_ms: float

    def at(self, time_ms: FloatArray) -> FloatArray:
        """Return the samples nearest to some times."""
        nearest = np.rint((time_ms - self.start_ms) / self.step_ms).astype(np.intp)
        return self.samples.take(nearest, axis=1, mode="clip")


def features(ecgs: Sequence[ecgfw.Analysis]) -> FloatArray:
    """Return the model's input, a row for each ECG with some RR intervals. NaN means unknown."""
    _, rr_ms = intervals_ms(ecgs)
    usual = [[label != "non_dominant" for label in ecg.beats.labels] for ecg in ecgs]
    timing = irregularity(np.concatenate([rr_ms, between(rr_ms, usual)]))
    timing = timing.reshape(2, len(ecgs), -1).swapaxes(0, 1)
    typical_ms = np.minimum(median_of_known(rr_ms), _SLOWEST_RR_MS).tolist()
    leads = [_atrial_leads(ecg.recording) for ecg in ecgs]
    numbers = list(map(_of_beats, ecgs, leads, typical_ms))
    waves, spectra = list(map(_waves, ecgs, leads, typical_ms)), list(map(_spectra, ecgs, leads))
    parts = (
        np.log(timing[..., :4] + 0.004), np.minimum(timing[..., :4], 0.2),
        np.minimum(timing[..., 4:], 2), np.array(numbers), *_of_waves(waves),
        *_of_spectra(np.array(spectra)),
    )  # fmt: skip
    return np.concatenate([part.reshape(len(ecgs), -1) for part in parts], axis=1)


def _atrial_leads(recording: ecgfw.Recording) -> _Leads:
    """Smooth II, V1 and I, where atrial waves show best, or others in their place."""
    best = [name for name in ("II", "V1", "I") if name in recording.leads]
    names = list(dict.fromkeys([*best, *recorded_leads(recording)]))[:3]
    factor = max(int(recording.fs_hz * _STEP_MS / 2000), 1)
    length, step_ms = recording.samples.shape[1] // factor * factor, 1000 * factor / recording.fs_hz
    rows = recording.take((names * 3)[:3])
    sums = reduce(np.add, (rows[:, i:length:factor] for i in range(factor)))
    samples = curves.filtered(sums, curves.gaussian(_SMOOTHING_MS / step_ms) / factor)
    return _Leads(names, np.ascontiguousarray(samples), recording.start_ms, step_ms)


def _of_beats(ecg: ecgfw.Analysis, leads: _Leads, rr_ms: float) -> list[float]:
    beat, labels = ecg.median, ecg.beats.labels
    noise = (beat.noise_mv or math.nan) / (beat.lead("global")[beat.index(0)] + _FLOOR_MV)
    unlike = 1.002 - (beat.correlation or math.nan)
    return [
        math.log(rr_ms), 1 - labels.count("non_dominant") / len(labels),
        *(name in leads.names for name in ("V1", "II", "I")),
        math.log(noise + 0.001), math.log(unlike), labels.count("outlier") / len(labels),
        *_of_marks(ecg.marks, rr_ms),
    ]  # fmt: skip


def _of_marks(marks: ecgfw.Fiducials, rr_ms: float) -> list[float]:
    spans = ("p_onset", "qrs_onset"), ("p_onset", "p_offset"), ("qrs_onset", "qrs_offset")
    lengths = [marks.interval(*span) or math.nan for span in spans]
    doubts = [marks.uncertainty_ms.get(mark, math.nan) for mark in ecgfw.MARKS]
    share = (marks.interval("p_onset", "t_offset") or math.nan) / rr_ms
    return [marks.p_onset is None, min(share, 1.2), *np.log1p([*lengths, *doubts]).tolist()]


def _qrs_ms(marks: ecgfw.Fiducials) -> tuple[float, float]:
    return marks.qrs_onset or _USUAL_QRS_MS[0], marks.qrs_offset or _USUAL_QRS_MS[1]


def _waves(ecg: ecgfw.Analysis, leads: _Leads, rr_ms: float) -> FloatArray:
    """Cut out the P wave, the stretch before the QRS and all that lies between two QRS.

    The result is beats × each stretch of each lead × `_SHARES`.
    """
    qrs_ms = _qrs_ms(ecg.marks)
    last_ms = qrs_ms[0] - _STEP_MS
    first_ms = min(qrs_ms[1] + _CLEAR_OF_QRS_MS - rr_ms, last_ms - 4 * _STEP_MS)
    starts_ms = ecg.marks.p_onset or last_ms - _USUAL_P_MS, last_ms - _BEFORE_QRS_MS, first_ms
    starts = np.array([max(each, first_ms) for each in starts_ms])[:, None, None]
    stops = np.array([ecg.marks.p_offset or last_ms, last_ms, last_ms])[:, None, None]
    waves = leads.at(ecg.median.beat_times_ms[:, None] + starts + (stops - starts) * _SHARES)
    levelled = waves.reshape(-1, _POINTS) @ _LEVELLER
    return np.asarray(levelled.reshape(9, -1, _POINTS).swapaxes(0, 1))


def _of_waves(each: Sequence[FloatArray]) -> list[FloatArray]:
    """Describe, from each ECG's `_waves`, the shapes that the beats share, and how closely."""
    waves, counts = stacked(each), np.array([len(own) for own in each])
    shared = median_of_known(waves.transpose(0, 2, 3, 1))
    rest = waves - shared[:, None]
    powers = [np.vecdot(shared, shared), median_of_known(np.vecdot(rest, rest).mT)]
    size_mv, rest_mv = np.sqrt(np.array(powers)[..., None] / _POINTS) + _FLOOR_MV
    shape = shared / size_mv
    lengths = np.sqrt(np.vecdot(waves, waves) + _TINY_MV2)
    cosines = np.sort((np.vecdot(waves, curves.unit(shared)[:, None]) / lengths).transpose(2, 0, 1))
    likeness = pick(cosines, np.array([counts // 5, counts // 2])).transpose(2, 0, 1)
    slopes = np.sort(np.abs(shape[..., 1:] - shape[..., :-1]))
    return [
        np.log(size_mv), np.log(size_mv / rest_mv), np.log(slopes[..., [5, 11, 22]] + 0.01),
        np.arctanh(0.98 * likeness), shape[..., 1::3], np.abs(shape @ _HARMONICS),
    ]  # fmt: skip


def _spectra(ecg: ecgfw.Analysis, leads: _Leads) -> FloatArray:
    """Return the power of the slopes outside the QRS, as they are and less what the beats share."""
    peaks_ms, qrs_ms = ecg.beats.time_ms, _qrs_ms(ecg.marks)
    duration_ms = leads.samples.shape[1] * leads.step_ms
    count = max(round(duration_ms / _STEP_MS / _SPECTRUM_LENGTH), 1)
    time_ms = leads.start_ms + _STEP_MS * np.arange(count * _SPECTRUM_LENGTH + 1.0)
    samples, time_ms = leads.at(time_ms), time_ms[1:]
    # Each beat's stretch starts just before its QRS.
    starts = time_ms.searchsorted(peaks_ms[1:] + (qrs_ms[0] - _CLEAR_OF_QRS_MS), "right").tolist()
    since_ms = time_ms - peaks_ms.repeat(np.subtract([*starts, len(time_ms)], [0, *starts]))
    inside = time_ms < leads.start_ms + duration_ms - leads.step_ms
    outside = ((since_ms > qrs_ms[1] + _CLEAR_OF_QRS_MS) & inside).astype(float)
    phase = (np.maximum(since_ms, 0) / _STEP_MS).astype(np.intp)
    slopes = (samples[:, 1:] - samples[:, :-1]) * outside
    beats = np.bincount(phase, outside)
    common = np.array([np.bincount(phase, row) for row in slopes]) / (beats + 1e-9)
    both = np.concatenate([slopes, slopes - common.take(phase, axis=1) * outside])
    known = beats.sum() + 1
    limit = np.abs(both).sum(axis=1, keepdims=True) * (4 / known)  # Against brief artefacts.
    spectrum = np.fft.rfft(np.minimum(np.maximum(both, -limit), limit).reshape(6, count, -1))
    return np.asarray((np.abs(spectrum[..., : _BAND_EDGES[-1]]) ** 2).sum(axis=1) / known + 1e-9)


def _of_spectra(power: FloatArray) -> list[FloatArray]:
    """Describe each ECG's `_spectra` by their bands and their atrial peak."""
    bands = np.add.reduceat(power, _BAND_EDGES[:-1], axis=2)
    whole, atrial = bands.sum(axis=2), power[..., _BAND_EDGES[1] : _BAND_EDGES[4]]
    return [
        np.log(bands / whole[..., None]), np.log(whole), np.log(atrial.max(axis=2) / whole),
        atrial.argmax(axis=2) / atrial.shape[2],
    ]  # fmt: skip
