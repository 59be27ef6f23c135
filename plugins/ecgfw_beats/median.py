"""The median beat."""

import math
import statistics
from typing import Literal

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_beats import _alignment
from ecgfw_beats._middle import median_beat
from ecgfw_beats._traces import centred
from ecgfw_kit.curves import filtered, median_of_known
from ecgfw_kit.leads import guide_leads, rows_of

_ALIGNERS = {
    "cross-correlation": _alignment.by_correlation,
    "centre-of-voltage": _alignment.by_centre_of_voltage,
    "r-peak": _alignment.by_peak,
}
# Slower recordings are interpolated, so that beats align between their samples.
_LOWEST_RATE_HZ = 450.0
_PEAK_SEARCH_MS = 60.0

_SLOPE_MS = 8.0
_QRS_SEARCH_MS = 160.0
_STEEP_SHARE = 0.25
_PQ_SEARCH_MS = 80.0
_PQ_WINDOW_MS = 16.0
# Between equally flat stretches the later wins, lest the top of the P wave be taken for the PQ.
_PQ_PENALTY_PER_MS = 0.0004

_QRST_MS = (-80.0, 450.0)
_CLEAR_OF_NEXT_BEAT_MS = 120.0
_SPIKE_JITTER_MS = 12.0
_MEDIAN_NOISE_FACTOR = math.sqrt(math.pi / 2)
_SINC_REACH, _KAISER_BETA = 10, 5.0


def pq_segment(beat: ecgfw.FloatArray, peak: int, per_ms: float) -> slice:
    """Find the flattest short stretch before the first steep part of the QRS."""
    lag, reach, width = (round(ms * per_ms) for ms in (_SLOPE_MS, _QRS_SEARCH_MS, _PQ_WINDOW_MS))
    speed = np.sqrt(((beat[:, lag:] - beat[:, :-lag]) ** 2).sum(axis=0))
    first = max(peak - reach, 0)
    qrs = speed[first : peak + reach // 2]
    fastest = qrs.max()
    steep = first + int((qrs >= _STEEP_SHARE * fastest).argmax())
    start = max(steep - round(_PQ_SEARCH_MS * per_ms), 0)
    if steep - start < width:
        return slice(start, max(steep, start + 1))
    roughness = np.convolve(speed[start:steep], np.full(width, 1 / width), "valid")
    earliness_ms = np.arange(len(roughness))[::-1] / per_ms
    best = int((roughness + _PQ_PENALTY_PER_MS * fastest * earliness_ms).argmin())
    return slice(start + best + lag // 2, start + best + lag // 2 + width)


def _qrst(peak: int, per_ms: float, next_beat_ms: float | None) -> slice:
    stop_ms = min(_QRST_MS[1], (next_beat_ms or math.inf) - _CLEAR_OF_NEXT_BEAT_MS)
    first, stop = (round(peak + ms * per_ms) for ms in (_QRST_MS[0], max(stop_ms, -_QRST_MS[0])))
    return slice(max(first, 0), stop)


def agreement(
    windows: ecgfw.FloatArray, median: ecgfw.FloatArray
) -> tuple[float | None, float | None]:
    """Return the beats' mean correlation with their median, and the noise left in it in mV."""
    if len(windows) < 2:
        return None, None
    if np.isnan(windows[:, 0]).any():
        windows = np.where(np.isnan(windows), median, windows)
    typical, count = centred(median), median.shape[1]
    own = np.maximum(np.vecdot(windows, windows) - (windows @ np.ones(count)) ** 2 / count, 0)
    shared, energy = np.vecdot(windows, typical), np.vecdot(typical, typical)
    correlation = shared.sum(axis=1) / np.sqrt(own.sum(axis=1) * energy.sum() + 1e-30)
    residual = np.maximum(own - 2 * shared + energy, 0).mean(axis=0) / count
    noise_mv = _MEDIAN_NOISE_FACTOR * math.sqrt(median_of_known(residual) / (len(windows) - 1))
    return float(correlation.mean()), noise_mv


def common_spikes(spikes_ms: tuple[float, ...], beat: ecgfw.MedianBeat) -> tuple[float, ...]:
    """Return the times, on the median's axis, at which most beats have a pacing spike."""
    offsets = np.subtract.outer(np.array(spikes_ms), beat.beat_times_ms).ravel()
    offsets = np.sort(offsets[(offsets >= beat.time_ms[0]) & (offsets <= beat.time_ms[-1])])
    groups = np.split(offsets, np.flatnonzero(np.diff(offsets) > _SPIKE_JITTER_MS) + 1)
    return tuple(float(np.median(g)) for g in groups if 2 * len(g) > len(beat.beat_times_ms))


def _at_working_rate(recording: ecgfw.Recording) -> ecgfw.Recording:
    factor = math.ceil(_LOWEST_RATE_HZ / recording.fs_hz)
    if factor == 1:
        return recording
    # As SciPy's `resample_poly`, which takes a second to import: a windowed sinc for each phase.
    lags = np.arange(-_SINC_REACH * factor, _SINC_REACH * factor + 1)
    sinc = np.sinc(lags / factor) * np.kaiser(len(lags), _KAISER_BETA)
    kernels = np.append(sinc * factor / sinc.sum(), np.zeros(factor - 1)).reshape(-1, factor)
    phases = [filtered(recording.samples, kernel[::-1]) for kernel in kernels.T]
    samples = np.stack(phases, axis=-1).reshape(len(recording.leads), -1)
    return recording.replace(samples=samples, fs_hz=recording.fs_hz * factor)


def _neighbour(gaps_ms: ecgfw.FloatArray) -> float | None:
    return statistics.median(gaps_ms.tolist()) if len(gaps_ms) else None


class Median(ecgfw.Averager):
    """The sample-by-sample median of the aligned beats, in every lead.

    Beats are aligned on X, Y and Z, or on all leads if those are missing. A recording slower than
    450 Hz is first interpolated to a multiple of its rate, so the median beat's rate can be higher
    than the recording's. The window is cut short where no beat has samples.
    """

    name = "median"
    citation = "Stabenau HF, Waks JW. BRAVEHEART (alignment by centre of voltage)."

    class Options(ecgfw.Options):
        align: Literal["cross-correlation", "centre-of-voltage", "r-peak"] = Field(
            default="cross-correlation", description="What is lined up."
        )
        zero: Literal["pq", "none"] = Field(
            default="pq", description="Set each beat's PQ segment to 0 mV, or keep the level."
        )
        before_ms: float = Field(
            default=480.0, ge=100, le=2000, description="Window before the QRS peak."
        )
        after_ms: float = Field(
            default=820.0, ge=200, le=2000, description="Window after the QRS peak."
        )

    options: Options

    def average(self, recording: ecgfw.Recording, beats: ecgfw.Beats) -> ecgfw.MedianBeat:
        recording = _at_working_rate(recording)
        per_ms, length = recording.fs_hz / 1000, recording.samples.shape[1]
        guide = rows_of(recording, guide_leads(recording))
        used = beats.used
        found = np.rint((beats.time_ms[used] - recording.start_ms) * per_ms).astype(np.intp)
        at = _ALIGNERS[self.options.align](recording.samples[guide], found, per_ms)
        at = (at + round(statistics.median((found - at).tolist()))).clip(0, length - 1)

        before = min(round(self.options.before_ms * per_ms), int(at.max()))
        after = min(round(self.options.after_ms * per_ms), length - 1 - int(at.min()))
        if min(before, after) < _PEAK_SEARCH_MS * per_ms:
            raise ecgfw.Unmeasurable("the only beats are at the very edge of the recording")
        windows = _alignment.cut(recording.samples, at, before, after)
        if self.options.zero == "pq":
            pq = pq_segment(windows.take(guide, axis=1).sum(axis=0), before, per_ms)
            windows -= windows[:, :, pq].mean(axis=2, keepdims=True)
        for window, centre in zip(windows, at.tolist(), strict=True):
            if centre < before or centre + after >= length:
                window[:, : max(before - centre, 0)] = np.nan
                window[:, before + length - centre :] = np.nan
        samples = median_beat(windows)

        reach = round(_PEAK_SEARCH_MS * per_ms)
        qrs = samples[guide, before - reach : before + reach]
        peak = before - reach + int((qrs**2).sum(axis=0).argmax())
        rr_ms = beats.rr_ms
        next_beat_ms = _neighbour(rr_ms[used[:-1]])
        qrst = _qrst(peak, per_ms, next_beat_ms)
        correlation, noise_mv = agreement(windows[..., qrst], samples[:, qrst])
        beat = ecgfw.MedianBeat(
            samples=samples,
            leads=recording.leads,
            fs_hz=recording.fs_hz,
            start_ms=-peak / per_ms,
            beat_times_ms=recording.start_ms + (at + peak - before) / per_ms,
            windows=windows,
            rr_ms=rr_ms,
            previous_beat_ms=_neighbour(-rr_ms[used[1:]]),
            next_beat_ms=next_beat_ms,
            correlation=correlation,
            noise_mv=noise_mv,
        )
        if not recording.spikes_ms:
            return beat
        return beat.replace(spikes_ms=common_spikes(recording.spikes_ms, beat))
