"""The marks of every beat, and the flags for those that do not fit their neighbours'."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, Mask, running_median
from ecgfw_kit.output import table_line
from ecgfw_kit.rows import mark_column
from ecgfw_track import _clock
from ecgfw_track._arrays import MS_PER_MINUTE
from ecgfw_track._options import TrackOptions
from ecgfw_track._rhythm import kinds_of, remembered_rr_ms

_REACH_BEATS = 7
_MOST_NOISE_SHARE = 0.5
_OF_THE_DESCENT = ("t_slope_ms", "t_slope_mv_per_ms", "t_offset_ms", "qt_ms")

FLAGS = {
    "rate-jump": "The RR interval is far from its neighbours, and no ectopic beat explains that.",
    "qt-jump": "QT is far from its neighbours'.",
    "slope-jump": "The steepest slope of the T wave lies far from where its neighbours have it.",
    "out-of-order": "The marks are out of order, or the T wave ends after the next QRS begins.",
    "no-t-wave": "The T wave is too low or too noisy, or has no apex or descent, to be measured.",
}
COLUMNS = (
    ecgfw.Column(name="time_ms", description="The beat's QRS peak, from the start of the file."),
    ecgfw.Column(
        name="label",
        type="text",
        description="dominant, non_dominant (ectopic), outlier, incomplete or excluded.",
    ),
    ecgfw.Column(name="reason", type="text", description="Why the beat is not dominant."),
    ecgfw.Column(name="flags", type="text", description="Flags, separated by semicolons."),
    *(
        ecgfw.Column(name=name, description=description)
        for name, description in {
            "rr_ms": "Time since the beat before, whatever its label.",
            "hr_bpm": "Heart rate from rr_ms.",
            "qt_ms": "QRS onset to T offset.",
            "qt_trend_ms": "Median QT of the 15 beats around this one, flagged ones left out.",
            "isoelectric_ms": "Isoelectric point, from time_ms; fitted to heart rate.",
            "qrs_onset_ms": "QRS onset, from time_ms; fitted to heart rate.",
            "qrs_offset_ms": "J point, from time_ms; fitted to heart rate.",
            "t_peak_fit_ms": "T apex, from time_ms; fitted to heart rate.",
            "t_peak_ms": "This beat's own T apex, from time_ms.",
            "t_slope_ms": "Steepest descent of the T wave, from time_ms.",
            "t_offset_ms": "T offset, from time_ms; by default where the tangent reaches zero.",
            "t_apex_mv": "Height of the combined lead at the T apex.",
            "t_slope_mv_per_ms": "Slope of the combined lead at the steepest descent.",
            "st_t_noise_mv": "RMS of the noise above about 20 Hz in the ST-T segment.",
            "qrs_correlation": "Correlation of this QRS's slopes with those of the dominant one.",
            "qt_rr_ms": "The RR that QT is related to: smoothed, or by track.qt_hysteresis_s.",
            "pr_ms": "P onset to QRS onset.",
        }.items()
    ),
    ecgfw.Column(name="kind", type="text", description="Its class: N, S, V, F or Q (AAMI EC57)."),
    ecgfw.Column(
        name="family", type="int", description="Its QRS shape: 1 the dominant one, 0 unsorted."
    ),
    _clock.COLUMN,
)


def cells(
    series: ecgfw.Series, names: Sequence[str], clock: _clock.Clock
) -> Iterator[tuple[Any, ...]]:
    """Yield the cells that each beat has in some of the `COLUMNS`, or in those of further marks."""
    beats, flags = series.beats, np.full(len(series), "", dtype=object)
    for name in filter(series.flags.__contains__, FLAGS):
        flags[series.flags[name]] += f";{name}"
    columns: dict[str, Any] = {
        "time_ms": beats.time_ms.tolist(),
        "label": beats.labels,
        "reason": beats.reasons,
        "flags": [own[1:] for own in flags],
        "kind": kinds_of(series.flags, len(series)).tolist(),
        "clock_time": map(clock.at, beats.time_ms.tolist()),
    }
    for name in set(names) - columns.keys():
        values = series.columns.get(name, np.full(len(series), np.nan))
        columns[name] = np.where(np.isnan(values), np.array(None), values).tolist()
    return zip(*(columns[name] for name in names), strict=True)


def lines(series: ecgfw.Series, names: Sequence[str], clock: _clock.Clock) -> list[str]:
    """Return the `cells` of each beat as text, each followed by a tab."""
    return [
        table_line(row, "\t").removesuffix("\r\n") + "\t" for row in cells(series, names, clock)
    ]


def _jumps(values: Floats, limit: float | Floats) -> Mask:
    return np.asarray(np.abs(values - running_median(values, _REACH_BEATS)) > limit)


def trusted(marked: ecgfw.Series) -> ecgfw.Series:
    """Keep the marks that can be trusted, judging each beat by itself. Only used beats keep any."""
    used, marks = marked.beats.used, marked.marks
    clear = used & (marked["st_t_noise_mv"] < _MOST_NOISE_SHARE * marked["t_apex_mv"])
    onset_ms, peak_ms, end_ms = marks["qrs_onset"], marks["t_peak"], marks["t_offset"]
    sequence_ms = [marked["isoelectric_ms"], onset_ms, marks["qrs_offset"], peak_ms, end_ms]
    disordered = (np.diff(sequence_ms, axis=0) <= 0).any(axis=0) | (end_ms > marked["next_qrs_ms"])
    disordered |= marked["t_slope_ms"] <= peak_ms

    found = {**marked.columns, **{mark_column(mark): times for mark, times in marks.items()}}
    found |= {"qt_ms": end_ms - onset_ms, "pr_ms": onset_ms - marks.get("p_onset", np.nan)}
    beating = used & ~marked.flags.get("fibrillation", np.zeros_like(used))
    kept_in = {
        **dict.fromkeys(map(mark_column, marks), used),
        **dict.fromkeys(found.keys() & ("p_onset_ms", "p_offset_ms", "pr_ms"), beating),
        **dict.fromkeys(("isoelectric_ms", "t_peak_fit_ms", "st_t_noise_mv"), used),
        **dict.fromkeys(("t_peak_ms", "t_apex_mv"), clear),
        **dict.fromkeys(_OF_THE_DESCENT, clear & ~disordered),
    }
    table = found | {name: np.where(beats, found[name], np.nan) for name, beats in kept_in.items()}
    return marked.replace(
        columns=table,
        marks={mark: table[mark_column(mark)] for mark in marks},
        flags={**marked.flags, "out-of-order": used & disordered},
        blank=ecgfw.Fiducials(
            set_by=dict.fromkeys(marks, "track"),
            why_empty={m: "single beats do not get it" for m in ecgfw.MARKS if m not in marks},
        ),
    )


def judged(series: ecgfw.Series, options: TrackOptions) -> ecgfw.Series:
    """Complete the table of some `trusted` beats, and flag those unlike their neighbours."""
    used, rr_ms, table = series.beats.used, series["rr_ms"], dict(series.columns)
    lag_s = options.qt_hysteresis_s
    related_ms = remembered_rr_ms(rr_ms, lag_s) if lag_s else series["usual_rr_ms"]
    table["qt_rr_ms"] = np.asarray(related_ms)
    table["hr_bpm"] = MS_PER_MINUTE / np.where(rr_ms > 0, rr_ms, np.nan)
    table.setdefault("qrs_correlation", np.full(len(series), np.nan))
    between_used_ms = np.where(used & np.roll(used, 1), rr_ms, np.nan)
    flags = {
        "rate-jump": _jumps(between_used_ms, options.rate_jump_pct / 100 * series["usual_rr_ms"]),
        "qt-jump": _jumps(table["qt_ms"], options.qt_jump_ms),
        "slope-jump": _jumps(table["t_slope_ms"], options.slope_jump_ms),
        "no-t-wave": used & ~series.flags["out-of-order"] & np.isnan(table["qt_ms"]),
    }
    steady = np.isfinite(series["dominant_rr_ms"]) & ~flags["qt-jump"] & ~flags["slope-jump"]
    table["steady_qt_ms"] = np.where(steady, table["qt_ms"], np.nan)
    trend_ms = running_median(table["steady_qt_ms"], _REACH_BEATS)
    table["qt_trend_ms"] = np.where(used, trend_ms, np.nan)
    changes = {"columns": table, "flags": {**series.flags, **flags}}
    return ecgfw.Series.model_validate(vars(series) | changes)
