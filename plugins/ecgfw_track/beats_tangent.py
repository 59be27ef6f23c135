"""The T wave of single beats: apex by a parabola, steepest slope by regression, end by tangent."""

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, Indices, Mask, filtered_in_blocks, vertex
from ecgfw_kit.leads import guide_leads
from ecgfw_track._arrays import low_pass, sample_at, st_t_points_ms, thinned
from ecgfw_track._options import TangentOptions
from ecgfw_track.spatial_velocity import SpatialVelocity

_LOWEST_RATE_HZ = 500.0
_STEP_MS = 2.0
_AROUND_APEX_MS = np.arange(-160.0, 340.0, _STEP_MS)
_PARABOLA_MS = 48.0
# The apex is looked for this share of the time from J to the fitted apex away from that.
_APEX_REACH_SHARE, _APEX_REACH_MS = 0.4, (30.0, 120.0)
_PAST_T_OFFSET_MS = 10.0
# The descent is over once the wave is this low, or rises this much after it has mostly fallen.
_FOOT_SHARE, _MOSTLY_FALLEN_SHARE, _REBOUND_SHARE = 0.2, 0.6, 0.08
_PARTLY_FALLEN_SHARE, _P_WAVE_BEFORE_PEAK_MS = 0.85, 220.0
_LONGEST_TANGENT_MS, _USUAL_DESCENT_MS = 200.0, 100.0


def sliding_fit(curves: Floats, width_ms: float, order: int) -> list[Floats]:
    """Fit a polynomial around every sample. Return its value, its slope per ms and so on."""
    half = round(width_ms / _STEP_MS / 2)
    weights = np.linalg.pinv(np.vander(np.arange(-half, half + 1) * _STEP_MS, order + 1, True))
    return [filtered_in_blocks(curves, row) for row in weights]


def _pick(curves: Floats, at: Indices) -> Floats:
    return np.asarray(curves[np.arange(len(at)), at])


def apex(curves: Floats, reach_ms: Floats) -> tuple[Floats, Floats]:
    """Find the highest summit near the fitted apex: its time from that, and its height."""
    height, slope, bend = sliding_fit(curves, _PARABOLA_MS, 2)
    summit = (slope >= 0) & (np.roll(slope, -1, axis=1) < 0)
    summit &= np.abs(_AROUND_APEX_MS) <= reach_ms[:, None]
    at = np.where(summit, height, -np.inf).argmax(axis=1)
    to_vertex_ms = _pick(slope, at) / (-2 * np.minimum(_pick(bend, at), -1e-12))
    time_ms = _AROUND_APEX_MS[at] + np.minimum(to_vertex_ms, _STEP_MS)
    return np.where(summit.any(axis=1), time_ms, np.nan), _pick(height, at)


def descent(height: Floats, apex_ms: Floats, apex_mv: Floats, p_wave_ms: Floats) -> Mask:
    """Mask the descending limb. A notch does not end it, but a P wave that rides on it does."""
    after = apex_ms[:, None] < _AROUND_APEX_MS
    share = np.where(after, height / (apex_mv[:, None] + 1e-12), 1)
    lowest = np.minimum.accumulate(share, axis=1)
    rebound = (lowest < _MOSTLY_FALLEN_SHARE) & (share - lowest > _REBOUND_SHARE)
    p_wave = (lowest < _PARTLY_FALLEN_SHARE) & (share > lowest)
    p_wave &= p_wave_ms[:, None] < _AROUND_APEX_MS
    over = np.logical_or.accumulate((lowest < _FOOT_SHARE) | rebound | p_wave, axis=1)
    return np.asarray(after & ~over)


def steepest(height: Floats, slope: Floats, searched: Mask) -> tuple[Floats, Floats, Floats]:
    """Find the steepest of the regression lines that fall: its time, height and slope."""
    at = np.where(searched, slope, np.inf).argmin(axis=1)
    fall = _pick(np.where(searched & (slope < 0), slope, np.nan), at)
    late_ms = (vertex(-slope, at).place - at) * _STEP_MS
    return _AROUND_APEX_MS[at] + late_ms, _pick(height, at) + fall * late_ms, fall


class BeatsTangent(ecgfw.Annotator):
    """T peak by a parabola and T offset by a tangent, as BEATS sets them on single beats.

    It works in the combined lead, near the T peak that it is given. The wave is smoothed, its
    steepest slope is a regression over 24 ms and not 20, and that is looked for over the whole
    descent and not its first 60 ms.
    """

    name = "beats-tangent"
    citation = SpatialVelocity.citation
    provides = ("t_peak", "t_offset")
    needs = ("qrs_offset", "t_peak")

    class Options(TangentOptions):
        pass

    options: Options

    def annotate(self, beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> ecgfw.Fiducials:
        j_ms, peak_ms = marks.need(*self.needs)
        end_ms = marks.t_offset or peak_ms + _USUAL_DESCENT_MS
        one = ecgfw.Series(
            beats=ecgfw.Beats.at([0.0]),
            columns={"usual_rr_ms": [beat.next_beat_ms or np.inf]},
            marks={"qrs_offset": [j_ms], "t_peak": [peak_ms], "t_offset": [end_ms]},
        )
        found = self.annotate_beats(beat, one).marks
        if np.isnan(found["t_offset"][0]):
            raise ecgfw.Unmeasurable("the T wave is too low, or has no apex or descent")
        return ecgfw.Fiducials(t_peak=found["t_peak"][0], t_offset=found["t_offset"][0])

    def annotate_beats(self, recording: ecgfw.Signals, series: ecgfw.Series) -> ecgfw.Series:
        given = [series.marks[mark] for mark in ("qrs_offset", "t_peak", "t_offset")]
        known, time_ms = np.isfinite(given[0] + given[1]), series.beats.time_ms
        j_ms, fit_ms, end_ms, next_ms = np.nan_to_num([*given, series["usual_rr_ms"]])
        leads = thinned(recording, guide_leads(recording), _LOWEST_RATE_HZ)
        smooth = leads.replace(samples=filtered_in_blocks(leads.samples, low_pass(leads.fs_hz)))
        around_ms = (time_ms + fit_ms)[:, None] + _AROUND_APEX_MS
        curves = sample_at(smooth.lead("global"), smooth, around_ms)

        reach_ms = np.clip(_APEX_REACH_SHARE * (fit_ms - j_ms), *_APEX_REACH_MS)
        apex_ms, apex_mv = apex(curves, reach_ms)
        apex_ms[~known | (apex_mv < self.options.smallest_t_mv)] = np.nan
        heights, slopes = sliding_fit(curves, self.options.slope_window_ms, 1)
        limb = descent(heights, apex_ms, apex_mv, next_ms - _P_WAVE_BEFORE_PEAK_MS - fit_ms)
        latest_ms = np.maximum(apex_ms, 0) + end_ms - fit_ms + _PAST_T_OFFSET_MS
        slope_ms, slope_mv, slope = steepest(
            heights, slopes, limb & (latest_ms[:, None] >= _AROUND_APEX_MS)
        )
        tangent_ms = -slope_mv / slope
        tangent_ms[tangent_ms > _LONGEST_TANGENT_MS] = np.nan

        points_ms = st_t_points_ms(time_ms, j_ms, end_ms)
        noise = sample_at(leads.samples - smooth.samples, leads, points_ms)
        marks = {"t_peak": fit_ms + apex_ms, "t_offset": fit_ms + slope_ms + tangent_ms}
        columns = {
            "t_slope_ms": np.where(np.isnan(slope), np.nan, fit_ms + slope_ms),
            "t_apex_mv": np.where(np.isnan(apex_ms), np.nan, apex_mv),
            "t_slope_mv_per_ms": slope,
            "st_t_noise_mv": np.where(known, np.sqrt((noise**2).mean(axis=(0, 2))), np.nan),
        }
        return series.replace(
            marks={**series.marks, **marks}, columns={**series.columns, **columns}
        )
