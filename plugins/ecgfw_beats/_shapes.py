"""Compares the QRS complexes of a recording with one another."""

from functools import lru_cache

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_beats._traces import TINY, Traces, median, power, slopes
from ecgfw_kit.curves import Indices, Mask, around, places_of, smooth, unit
from ecgfw_kit.leads import recorded_leads, rows_of

_SMOOTHING_MS = 4.0
_QRS_MS = (-96.0, 136.0)
_NOISE_MS = (-200.0, 200.0)
_EVERY_MS = 8.0
_SHIFTS_MS = (4.0, 64.0)
_ALIGNED_DISTANCE = 0.3
_LOUDEST_LEAD = 4.0
_MOST_MODELS = 32
_CLOSE_DISTANCE = 0.2
_FEWEST_CLOSE_SHARE = 0.3

_BREATHING_GAIN = 1.2
_JITTER_SHARE = 0.2
_USUAL_ERROR_SHARE = 0.1
# Noise above the QRS band stands for this many times its power within it.
_MUSCLE_NOISE_FACTOR = 2.0
# Keeps a lead that matches perfectly from outvoting the others.
_LEAST_POWER_RATIO = 0.1


@lru_cache(maxsize=64)
def _line_remover(count: int) -> FloatArray:
    line = unit(np.array([np.ones(count), np.arange(count) - (count - 1) / 2]))
    return np.asarray(np.eye(count) - line.T @ line)


def detrended(waves: FloatArray) -> FloatArray:
    """Subtract the best straight line along the last axis."""
    count = waves.shape[-1]
    return (waves.reshape(-1, count) @ _line_remover(count)).reshape(waves.shape)


def _usual_error(size: FloatArray) -> FloatArray:
    """Return the error that each lead is allowed in any case, given the power of its QRS."""
    return np.asarray(_USUAL_ERROR_SHARE**2 * (size + size.mean()) / 2 + TINY)


def _over_leads(ratio: FloatArray) -> FloatArray:
    """Take the geometric mean of the leads' errors over their usual ones, as an amplitude."""
    return np.asarray(np.exp(np.log(ratio + _LEAST_POWER_RATIO).mean(axis=0) / 2))


def rough_unlikeness(recording: ecgfw.Recording, time_ms: FloatArray) -> FloatArray:
    """Estimate `Shapes.unlikeness` quickly, by comparing the beats with their median as they are.

    It errs on the high side, because it excuses no shift, no change of size and no noise.
    """
    span = np.rint(np.arange(_QRS_MS[0], _QRS_MS[1] + 1, _EVERY_MS) * recording.fs_hz / 1000)
    index = (np.rint(places_of(recording, time_ms))[:, None] + span).astype(np.intp)
    waves = recording.samples.take(index, axis=1, mode="clip")
    waves = detrended(waves.take(rows_of(recording, recorded_leads(recording)), axis=0))
    template = median(waves.mT)[:, None]
    rest = (waves - template) * ((index >= 0) & (index < recording.samples.shape[1]))
    return _over_leads(power(rest) / _usual_error(power(template)))


class Shapes:
    """The QRS complexes at some times, each aligned with every model.

    The models are all of the beats, or 32 spread evenly among them.
    """

    def __init__(self, traces: Traces, time_ms: FloatArray) -> None:
        # The copy is contiguous, or each `around` would make one.
        self._smooth = smooth(traces.samples, _SMOOTHING_MS / traces.step_ms).copy()
        self._at = traces.index(time_ms)
        self._span = traces.span(*_QRS_MS, _EVERY_MS)
        self._reach = int(self._span[-1] - self._span[0])
        nearby = traces.span(*_NOISE_MS, _EVERY_MS)
        rough = around(traces.samples, self._at, nearby) - around(self._smooth, self._at, nearby)
        noise = median(rough * rough)
        usual_noise = median(noise)
        self._extra_noise = np.maximum(noise - usual_noise[:, None], 0)

        waves = detrended(around(self._smooth, self._at, self._span))
        sizes = power(waves)
        size = median(sizes)
        weight = 1 / (size + median(size) + _MUSCLE_NOISE_FACTOR * usual_noise + TINY)[:, None]
        # A lead that dwarfs the others in one beat holds artefact there.
        loudness = weight * sizes + TINY
        weight = weight * np.minimum(1, _LOUDEST_LEAD * median(loudness.T) / loudness)
        steepness = (weight * power(np.diff(waves))).sum(axis=0)
        self.narrowness = np.sqrt((steepness + TINY) / ((weight * sizes).sum(axis=0) + TINY))
        """Each beat's RMS slope over its RMS size; only ratios of it have a meaning."""

        count = min(len(time_ms), _MOST_MODELS)
        self._models = np.arange(count) * len(time_ms) // count
        self._shift = np.zeros((count, len(time_ms)), dtype=np.intp)
        self._distance = np.zeros((count, len(time_ms)))
        scale = np.sqrt(weight)[..., None]
        models = (waves * scale).swapaxes(0, 1)[self._models].reshape(count, -1)
        # A beat close to most others is aligned already, and is spared the wide search.
        astray = np.arange(len(time_ms))
        for shift_ms in _SHIFTS_MS:
            self._align(astray, models, scale, traces.span(-shift_ms, shift_ms))
            astray = (median(self._distance.T) > _ALIGNED_DISTANCE).nonzero()[0]
            if not len(astray):
                break

    def _align(
        self, beats: Indices, models: FloatArray, scale: FloatArray, shifts: Indices
    ) -> None:
        """Note these beats' best shifts, and the RMS difference left over the RMS size."""
        places = (self._at[beats, None] + shifts).ravel()
        moved = detrended(around(self._smooth, places, self._span))
        moved *= scale.take(beats, axis=1).repeat(len(shifts), axis=1)
        moved = moved.swapaxes(0, 1).reshape(len(places), -1)
        total = power(models)[:, None] + power(moved) + TINY
        fit = (2 / moved.shape[1] * models @ moved.T / total).reshape(len(models), -1, len(shifts))
        self._shift[:, beats] = shifts[fit.argmax(axis=2)]
        self._distance[:, beats] = np.sqrt(np.abs(2 - 2 * fit.max(axis=2)))

    def unlikeness(self, among: Mask) -> FloatArray:
        """Say how far every beat is from the commonest shape among some; about 1 is usual."""
        closeness = (1 / (1 + (self._distance.compress(among, axis=1) / _CLOSE_DISTANCE) ** 2)).sum(
            axis=1
        )
        model = int((closeness + len(among) * among[self._models]).argmax())
        distance = self._distance[model]
        limit = max(_CLOSE_DISTANCE, float(median(distance[among], _FEWEST_CLOSE_SHARE)))
        return self._unlikeness(self._at + self._shift[model], among & (distance <= limit))

    def _keep_recorded(self, rest: FloatArray, index: Indices) -> None:
        """Clear what lies beyond an edge of the recording, and detrend the remainder anew."""
        recorded = (index >= 0) & (index < self._smooth.shape[1])
        if recorded.sum() > 1:
            rest[:, recorded] = detrended(rest[:, recorded])
        rest *= recorded

    def _unlikeness(self, at: Indices, close: Mask) -> FloatArray:
        """Compare each beat's error with the usual error, lead by lead.

        A beat from another origin differs in nearly every lead, and artefact seldom does.
        """
        waves = detrended(around(self._smooth, at, self._span))
        template = median(waves.compress(close, axis=1).swapaxes(1, 2))
        size = power(template)[:, None] + TINY
        gain = (waves @ template[..., None])[..., 0] / len(self._span) / size
        gain = np.clip(gain, 1 / _BREATHING_GAIN, _BREATHING_GAIN)
        rest = waves - gain[..., None] * template[:, None]
        for beat, first in enumerate((at + self._span[0]).tolist()):
            if first < 0 or first + self._reach >= self._smooth.shape[1]:
                self._keep_recorded(rest[:, beat], at[beat] + self._span)

        # Beats fall between samples, which adds a little of the template's slope.
        slope = unit(slopes(template))
        jitter = (rest @ slope[..., None])[..., 0] ** 2 / len(self._span)
        error = power(rest) - np.minimum(jitter, _JITTER_SHARE**2 * size)
        usual = (
            median(error.compress(close, axis=1))[:, None]
            + _MUSCLE_NOISE_FACTOR * self._extra_noise
            + _usual_error(size)
        )
        return _over_leads(error / usual)
