"""T peaks as zero crossings of the low-pass filtered derivative."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import ecgfw
from ecgfw import FloatArray
from ecgfw_annotators.jtpeak._options import Rules

STEP_MS = 4.0
SAMPLES = 200
"""The filter takes this many samples from J on."""

_ASSUMED_RR_MS = 1000.0
_P_WAVE_ROOM_MS = 260.0
_LATEST_SHARE_OF_RR = 0.62


class Peaks(NamedTuple):
    """Times after J, one for each lead; NaN where there is none."""

    main_ms: FloatArray
    second_ms: FloatArray


def window_ms(beat: ecgfw.MedianBeat, j_ms: float, rules: Rules) -> tuple[float, float]:
    """Return the earliest and latest T peak, from J. Both follow the root of RR."""
    rr_ms = beat.next_beat_ms or _ASSUMED_RR_MS
    stretch = math.sqrt(rr_ms / 1000)
    before_p_ms = max(rr_ms - _P_WAVE_ROOM_MS, _LATEST_SHARE_OF_RR * rr_ms)
    latest_ms = min(rules.t_stop_ms * stretch, before_p_ms, float(beat.time_ms[-1]))
    return rules.t_start_ms * stretch, latest_ms - j_ms


@lru_cache(maxsize=4)
def _low_pass(corner_hz: float, order: int) -> FloatArray:
    """Return the matrix of a Butterworth filter run both ways, over a signal whose ends hold."""
    frequency_hz = np.fft.rfftfreq(2 * SAMPLES, STEP_MS / 1000)
    response = np.fft.irfft(1 / (1 + (frequency_hz / corner_hz) ** (2 * order)))
    lags, outputs = np.arange(-SAMPLES, SAMPLES)[:, None], np.arange(SAMPLES)
    matrix = np.zeros((SAMPLES, SAMPLES))
    np.add.at(matrix, ((outputs + lags).clip(0, SAMPLES - 1), outputs), response[lags])
    return matrix


def _apart(wave: FloatArray, peak: int, notch_mv: float) -> NDArray[np.bool_]:
    """Mask the samples that a dip, or a change of sign, parts from the peak."""
    upright = wave * np.sign(wave[peak])
    before, after = np.minimum.accumulate(upright[peak::-1]), np.minimum.accumulate(upright[peak:])
    rebound = upright - np.concatenate([before[:0:-1], after])
    return np.asarray((upright < 0) | (rebound >= notch_mv))


def t_peaks(rows: FloatArray, window: tuple[float, float], rules: Rules) -> Peaks:
    """Find the tallest lobe of each lead within a window, and the tallest other one."""
    first = max(math.ceil(window[0] / STEP_MS), 1)
    stop = min(math.floor(window[1] / STEP_MS) + 1, SAMPLES - 1)
    if stop <= first:
        raise ecgfw.Unmeasurable("the beat has no room for a T wave")
    wave = rows @ _low_pass(rules.low_pass_hz, rules.low_pass_order)[:, : stop + 1]
    lowest, highest = np.minimum.accumulate(wave, axis=1), np.maximum.accumulate(wave, axis=1)
    risen = np.where(wave > 0, wave - lowest, highest - wave)[:, first:stop]
    wave = wave[:, first - 1 :]
    slope, level = wave[:, 1:] - wave[:, :-1], wave[:, 1:-1]
    before, after = slope[:, :-1], slope[:, 1:]
    size = np.abs(level)
    is_peak = (before * level > 0) & (after * level <= 0) & (size >= rules.smallest_t_mv)
    is_peak &= risen >= rules.smallest_rise_mv
    height = size * is_peak
    leads, main = np.arange(len(rows)), height.argmax(axis=1)
    is_second = np.zeros(is_peak.shape, dtype=bool)
    for i in (is_peak.sum(axis=1) > 1).nonzero()[0]:
        is_second[i] = is_peak[i] & _apart(level[i], main[i], rules.notch_mv)
    second = (height * is_second).argmax(axis=1)

    both, found = np.array([main, second]), [is_peak[leads, main], is_second[leads, second]]
    rise = before[leads, both]
    crossing = rise / np.where(found, rise - after[leads, both], np.nan)
    return Peaks(*(STEP_MS * (first + both - 0.5 + crossing)))
