"""Variability of heart rate and of QT, and how QT follows the rate.

Each function takes one value per beat, NaN where the beat stays out, and returns some values or
raises `Unmeasurable`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_track import _hrv
from ecgfw_track._arrays import MS_PER_MINUTE, spline_through
from ecgfw_track._rhythm import ROUNDING_MS, without_silences
from ecgfw_track._summary import cell

_RATE_PERCENTILES = (1, 99)
_NN50_MS = 50.0

_SHORTEST_SEGMENT_MS, _SHORTEST_FOR_VLF_MS = 110_000.0, 270_000.0
_LEAST_COVERED, _RESAMPLING_HZ = 0.8, 4.0
_BANDS_HZ = {"vlf_ms2": (0.003, 0.04), "lf_ms2": (0.04, 0.15), "hf_ms2": (0.15, 0.4)}

_QT_SEGMENT_BEATS = 256
_LEAST_RR_RANGE_MS, _RR_RANGE_PERCENTILES = 80.0, (5, 95)


def rates(rr_ms: Floats, usual_rr_ms: Floats) -> dict[str, float]:
    """Give the mean heart rate, and its range."""
    rr_ms = without_silences(rr_ms)
    if not (np.isfinite(usual_rr_ms).any() and np.isfinite(rr_ms).any()):
        raise ecgfw.Unmeasurable("three successive beats are needed")
    low, high = np.percentile(MS_PER_MINUTE / usual_rr_ms, _RATE_PERCENTILES).tolist()
    mean_bpm = MS_PER_MINUTE / float(np.nanmean(rr_ms))
    return {"hr_bpm": mean_bpm, "hr_low_bpm": low, "hr_high_bpm": high}


def hrv_in_time(nn_ms: Floats) -> dict[str, float]:
    """Describe the intervals between successive normal beats."""
    intervals_ms = _hrv.known(nn_ms, "normal intervals")
    return {"mean_nn_ms": float(intervals_ms.mean()), "sdnn_ms": float(intervals_ms.std(ddof=1))}


def hrv_from_beat_to_beat(nn_ms: Floats) -> dict[str, float]:
    """Describe the changes from one normal interval to the next, never across another beat."""
    steps_ms = _hrv.known(np.diff(nn_ms), "pairs of normal intervals")
    return {
        "rmssd_ms": float(np.sqrt(np.mean(steps_ms**2))),
        "pnn50_pct": 100 * float(np.mean(np.abs(steps_ms) > _NN50_MS + ROUNDING_MS)),
    }


def _band_powers_ms2(time_ms: Floats, nn_ms: Floats) -> list[float]:
    known = np.isfinite(nn_ms)
    bridged_ms = np.interp(time_ms, time_ms[known], nn_ms[known])
    grid_ms = np.arange(time_ms[0], time_ms[-1], 1000 / _RESAMPLING_HZ)
    even_ms, taper = spline_through(time_ms, bridged_ms, grid_ms), np.hanning(len(grid_ms))
    even_ms -= np.polyval(np.polyfit(grid_ms - grid_ms[0], even_ms, 1), grid_ms - grid_ms[0])
    power = 2 * np.abs(np.fft.rfft(even_ms * taper)) ** 2 / (len(taper) * (taper**2).sum())
    hz = np.fft.rfftfreq(len(taper), 1 / _RESAMPLING_HZ)
    return [float(power[(hz >= low) & (hz < high)].sum()) for low, high in _BANDS_HZ.values()]


def hrv_in_frequency(time_ms: Floats, nn_ms: Floats) -> dict[str, float]:
    """Average the spectra of half-overlapping 5-minute segments (Welch)."""
    span_ms = float(np.ptp(time_ms)) if len(time_ms) else 0.0
    if span_ms < _SHORTEST_SEGMENT_MS:
        raise ecgfw.Unmeasurable("about two minutes of beats are needed")
    length_ms = min(span_ms, _hrv.SEGMENT_MS)
    count = round(2 * (span_ms - length_ms) / length_ms) + 1
    powers = []
    for start_ms in time_ms[0] + np.linspace(0, span_ms - length_ms, count):
        beats = slice(*time_ms.searchsorted([start_ms, start_ms + length_ms]))
        if np.nansum(nn_ms[beats]) >= _LEAST_COVERED * length_ms:
            powers.append(_band_powers_ms2(time_ms[beats], nn_ms[beats]))
    if not powers:
        raise ecgfw.Unmeasurable(f"no segment is {_LEAST_COVERED:.0%} normal intervals")
    very_low, low, high = np.mean(powers, axis=0).tolist()
    cells = {"lf_ms2": low, "hf_ms2": high, "lf_hf_ratio": low / high if high else np.nan}
    return cells | ({"vlf_ms2": very_low} if length_ms >= _SHORTEST_FOR_VLF_MS else {})


def _check_vlf(time_ms: Floats) -> dict[str, float]:
    """Add no value, but give the reason if `hrv_in_frequency` leaves out the lowest band."""
    if not len(time_ms) or np.ptp(time_ms) < _SHORTEST_FOR_VLF_MS:
        raise ecgfw.Unmeasurable("about five minutes of beats are needed")
    return {}


def qtc(qt_ms: Floats, rr_ms: Floats) -> dict[str, float]:
    """Give the typical QT, corrected for the rate that belongs to each beat."""
    qtc_ms = _hrv.known(qt_ms / np.cbrt(rr_ms / 1000), "beats with a QT")
    return {"qtc_fridericia_ms": float(np.median(qtc_ms))}


def qt_variability(qt_ms: Floats, rr_ms: Floats) -> dict[str, float]:
    """Give the median over detrended segments of 256 beats, and the change from beat to beat."""
    steps_ms = _hrv.known(np.diff(qt_ms), "pairs of beats with a QT")
    beats, rows = np.flatnonzero(np.isfinite(qt_ms)), []
    for segment in np.array_split(beats, max(len(beats) // _QT_SEGMENT_BEATS, 1)):
        series = np.array([qt_ms[segment], MS_PER_MINUTE / rr_ms[segment]])
        slope, level = np.polyfit(segment - segment.mean(), series.T, 1)
        sd = (series - level[:, None] - np.outer(slope, segment - segment.mean())).std(axis=1)
        qt_share, hr_share = sd / level
        steady = min(qt_share, hr_share) < 1e-6
        rows.append((sd[0], np.nan if steady else 2 * np.log10(qt_share / hr_share)))
    sd_ms, index = np.median(rows, axis=0).tolist()
    return {"qt_sd_ms": sd_ms, "qt_stv_ms": float(np.abs(steps_ms).mean() / 2**0.5), "qtvi": index}


def qt_rr_slope(qt_ms: Floats, rr_ms: Floats) -> dict[str, float]:
    """Regress QT on the RR level around each beat."""
    known_ms = _hrv.known(qt_ms, "beats with a QT")
    rr_ms = rr_ms[np.isfinite(qt_ms)]
    if np.ptp(np.percentile(rr_ms, _RR_RANGE_PERCENTILES)) < _LEAST_RR_RANGE_MS:
        raise ecgfw.Unmeasurable(f"RR varies by less than {_LEAST_RR_RANGE_MS:g} ms")
    slope, at_60_bpm_ms = np.polyfit(rr_ms - 1000, known_ms, 1).tolist()
    return {"qt_rr_slope": slope, "qt_rr_intercept_ms": at_60_bpm_ms - 1000 * slope}


def _as_far_as_possible(parts: Mapping[str, Callable[[], dict[str, float]]]) -> dict[str, Any]:
    """Join the values of the parts that can be measured, and say why the others cannot."""
    cells: dict[str, float] = {}
    empty: dict[str, list[str]] = {}
    for title, compute in parts.items():
        try:
            cells |= compute()
        except ecgfw.Unmeasurable as error:
            empty.setdefault(str(error), []).append(title)
    undefined = [name for name, value in cells.items() if math.isnan(value)]
    empty["there is no variation to compare with"] = undefined
    reasons = (f"for {' and '.join(titles)}, {why}" for why, titles in empty.items() if titles)
    return {**cells, **dict.fromkeys(undefined), "why_empty": "; ".join(reasons)}


class HeartRateVariability(ecgfw.SeriesMeasure):
    """Heart rate, and its variability in time and in frequency, from the normal intervals."""

    name = "heart-rate-variability"
    rank = 10

    class Values(ecgfw.Values):
        hr_bpm: float | None = cell("Heart rate from the mean RR of all beats, up to 15 s.")
        hr_low_bpm: float | None = cell(
            "1st percentile of the heart rate, smoothed over about 13 beats."
        )
        hr_high_bpm: float | None = cell("99th percentile of the same.")
        mean_nn_ms: float | None = cell(
            "Mean NN interval: between two dominant beats, outside fibrillation."
        )
        sdnn_ms: float | None = cell("Standard deviation of the NN intervals.")
        rmssd_ms: float | None = cell(
            "Root mean square of the differences between successive NN intervals."
        )
        pnn50_pct: float | None = cell("Share of those differences that exceed 50 ms.")
        lf_ms2: float | None = cell(
            "Power of the NN intervals at 0.04–0.15 Hz, in 5-minute segments."
        )
        hf_ms2: float | None = cell(
            "Power of the NN intervals at 0.15–0.4 Hz, in 5-minute segments."
        )
        lf_hf_ratio: float | None = cell("lf_ms2 over hf_ms2.")
        vlf_ms2: float | None = cell("Power at 0.003–0.04 Hz, in 5-minute segments.")
        hrv_time_s: float = cell("Sum of the NN intervals: the time on which all this rests.")
        triangular_index: float | None = cell("NN intervals over those in the fullest 1/128 s.")
        sd1_ms: float | None = cell("Poincaré plot: SD across the line of identity.")
        sd2_ms: float | None = cell("Poincaré plot: SD along the line of identity.")
        sample_entropy: float | None = cell(
            "Sample entropy for m = 2 and r = 0.2 SD; mean over segments of up to 4,000 beats."
        )
        dfa_alpha1: float | None = cell("Exponent of detrended fluctuation over 4–16 beats.")
        dfa_alpha2: float | None = cell("Exponent of detrended fluctuation over 16–64 beats.")
        deceleration_capacity_ms: float | None = cell(
            "Mean lengthening around the intervals that are up to 5% longer than the one before."
        )

    def measure(self, series: ecgfw.Series) -> Values:
        nn_ms = series["nn_ms"]
        parts = {
            "heart rate": lambda: rates(series["rr_ms"], series["usual_rr_ms"]),
            "SDNN": lambda: hrv_in_time(nn_ms),
            "RMSSD": lambda: hrv_from_beat_to_beat(nn_ms),
            "the HRV spectrum": lambda: hrv_in_frequency(series.beats.time_ms, nn_ms),
            "VLF": lambda: _check_vlf(series.beats.time_ms),
            "the triangular index": lambda: _hrv.triangular_index(nn_ms),
            "SD1 and SD2": lambda: _hrv.poincare(nn_ms),
            "sample entropy": lambda: _hrv.sample_entropy(nn_ms),
            "DFA α1": lambda: _hrv.dfa(nn_ms, "dfa_alpha1"),
            "DFA α2": lambda: _hrv.dfa(nn_ms, "dfa_alpha2"),
            "deceleration capacity": lambda: _hrv.deceleration_capacity(nn_ms),
        }
        if series.flags.get("fibrillation", np.False_).any() and np.isnan(nn_ms).all():
            cells = _as_far_as_possible({"heart rate": parts["heart rate"]})
            return self.Values(**cells | {"why_empty": "all is fibrillation"}, hrv_time_s=0.0)
        return self.Values(**_as_far_as_possible(parts), hrv_time_s=np.nansum(nn_ms) / 1000)


class LongTermVariability(ecgfw.SeriesMeasure):
    """SDANN and the SDNN index, as the Task Force of 1996 defines them."""

    name = "long-term-variability"
    rank = 12
    windowed = False

    class Values(ecgfw.Values):
        hrv_segments: int = cell("Segments of 5 minutes that are at least half NN intervals.")
        sdann_ms: float | None = cell("SD of the mean NN intervals of 5-minute segments.")
        sdnn_index_ms: float | None = cell("Mean of the SDs of the NN intervals in those segments.")

    def measure(self, series: ecgfw.Series) -> Values:
        parts = _hrv.segments(series.beats.time_ms, series["nn_ms"])
        cells = _as_far_as_possible({"SDANN": lambda: _hrv.over_segments(parts)})
        return self.Values(**cells, hrv_segments=len(parts))


class Turbulence(ecgfw.SeriesMeasure):
    """Heart-rate turbulence: how the sinus rate answers a single ventricular beat."""

    name = "turbulence"
    rank = 14

    class Values(ecgfw.Values):
        turbulence_beats: int = cell("Ventricular beats that suit the measurement of turbulence.")
        turbulence_onset_pct: float | None = cell(
            "Change from the two NN intervals before such a beat to the two after its pause."
        )
        turbulence_slope_ms: float | None = cell(
            "Steepest rise per beat over 5 of the 15 averaged intervals after the pause."
        )

    def measure(self, series: ecgfw.Series) -> Values:
        if "V" not in series.flags:
            raise ecgfw.Unmeasurable("the beats have no classes")
        rows = _hrv.around_ventricular(series["rr_ms"], series["nn_ms"], series.flags["V"])
        cells = _as_far_as_possible({"onset and slope": lambda: _hrv.turbulence(rows)})
        return self.Values(**cells, turbulence_beats=len(rows))


class QtVariability(ecgfw.SeriesMeasure):
    """The level of QT, its variability from beat to beat, and how it follows the heart rate."""

    name = "qt-variability"
    rank = 20
    needs = ("steady_qt_ms", "qt_rr_ms")

    class Values(ecgfw.Values):
        qt_ms: float | None = cell("Median QT.")
        qtc_fridericia_ms: float | None = cell(
            "Median of QT / RR^(1/3), with each beat's qt_rr_ms in s."
        )
        qt_sd_ms: float | None = cell(
            "SD of QT about a straight line; median over segments of 256 beats."
        )
        qt_stv_ms: float | None = cell(
            "Short-term variability: mean absolute change of QT per beat, over √2."
        )
        qtvi: float | None = cell(
            "QT variability index: log10 of QT's variance/mean² over heart rate's."
        )
        qt_rr_slope: float | None = cell("Slope of the regression of QT on each beat's qt_rr_ms.")
        qt_rr_intercept_ms: float | None = cell("Intercept of that regression.")

    def measure(self, series: ecgfw.Series) -> Values:
        qt_ms, rr_ms = series["steady_qt_ms"], series["qt_rr_ms"]
        related_ms = np.where(np.isnan(rr_ms), np.nan, qt_ms)
        parts = {
            "QT": lambda: {"qt_ms": float(np.median(_hrv.known(qt_ms, "beats with a QT")))},
            "QTc": lambda: qtc(qt_ms, rr_ms),
            "QT variability": lambda: qt_variability(qt_ms, series["rr_ms"]),
            "the QT/RR slope": lambda: qt_rr_slope(related_ms, rr_ms),
        }
        return self.Values(**_as_far_as_possible(parts))
