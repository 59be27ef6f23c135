"""The trend figure: heart rate, QT and alternans over time, and the last two against rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ecgfw_kit import figures
from ecgfw_kit.curves import Floats
from ecgfw_track._arrays import MS_PER_MINUTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ecgfw_track._tracked import Tracked

_BLUE, _RED = figures.WAVE_COLOURS["t"], figures.WAVE_COLOURS["qrs"]
_ORANGE = figures.LEAD_COLOURS[0]
_PALE, _GREY, _BAND = figures.FAINT, figures.MUTED, figures.GRID
_DOTS: dict[str, Any] = {"ls": "", "marker": ".", "ms": 3, "mew": 0, "rasterized": True}
_TIME_UNITS = ((3 * 3600e3, "h", 3600e3), (3 * 60e3, "min", 60e3), (0, "s", 1e3))
_LONGEST_TITLE = 110
_HEADLINE = {
    "beats_found": "{} beats",
    "beats_ectopic": "{} ectopic",
    "sdnn_ms": "SDNN {:.0f} ms",
    "rmssd_ms": "RMSSD {:.0f} ms",
    "qtc_fridericia_ms": "QTcF {:.0f} ms",
    "qt_rr_slope": "QT/RR slope {:.2f}",
    "twa_uv": "alternans {:.1f} µV",
    "flags": "{}",
}


def _fit_view(axes: Axes, values: Floats, least_span: float) -> None:
    """Show the bulk of the values; a few strays would flatten the trend."""
    if not np.isfinite(values).any():
        axes.set_yticks([])
        axes.text(0.5, 0.5, "not measurable", ha="center", color=_GREY, transform=axes.transAxes)
        return
    low, high = np.nanpercentile(values, (0.5, 99.5))
    margin = max(0.15 * (high - low), (least_span - high + low) / 2)
    axes.set_ylim(max(low - margin, 0), high + margin)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, markerscale=2)


def _rate(axes: Axes, tracked: Tracked, time: Floats) -> None:
    hr_bpm, beats = tracked.table["hr_bpm"], tracked.beats
    ectopic = beats.labelled("non_dominant")
    low, high = tracked.options.band_bpm
    axes.axhspan(low, high, color=_BAND, label=f"{low:g}–{high:g} bpm")
    for which, colour, size, label in (
        (~beats.used & ~ectopic, _GREY, 5, "left out"),
        (ectopic, _RED, 5, "ectopic"),
        (beats.used, _BLUE, 3, "dominant"),
    ):
        dots: dict[str, Any] = {**_DOTS, "ms": size}
        axes.plot(time[which], hr_bpm[which], color=colour, label=label, **dots)
    axes.set_ylabel("Heart rate (bpm)")
    _fit_view(axes, hr_bpm, 30)


def _qt(axes: Axes, against_rr: Axes, tracked: Tracked, time: Floats) -> None:
    qt_ms, rr_ms = tracked.table["qt_ms"], tracked.table["rr_ms"]
    flagged = tracked.flags["qt-jump"] | tracked.flags["slope-jump"]
    axes.plot(time[~flagged], qt_ms[~flagged], color=_PALE, label="beats", **_DOTS)
    axes.plot(time[flagged], qt_ms[flagged], color=_ORANGE, label="flagged", **_DOTS)
    known = np.isfinite(qt_ms)
    trend_ms = tracked.table["qt_trend_ms"]
    axes.plot(time[known], trend_ms[known], color=_BLUE, label="median of 15", **_DOTS)
    axes.set_ylabel("QT (ms)")
    shown = ~flagged & np.roll(tracked.beats.used, 1) & ~tracked.flags["rate-jump"]
    against_rr.plot(rr_ms[shown], qt_ms[shown], color=_BLUE, alpha=0.4, **_DOTS)
    against_rr.set_xlabel("RR (ms)")
    for each in (axes, against_rr):
        _fit_view(each, qt_ms[~flagged], 60)


def _alternans(axes: Axes, against_rate: Axes, tracked: Tracked, unit_ms: float) -> None:
    trend = tracked.alternans
    time = trend["time_ms"] / unit_ms
    for name, colour, label in (
        ("twa_noise_uv", _GREY, "noise"),
        ("twa_mma_uv", _ORANGE, "moving average"),
        ("twa_uv", _BLUE, "spectral"),
    ):
        axes.plot(time, trend[name], ".-", color=colour, lw=0.8, ms=3, label=label, clip_on=False)
    axes.set_ylabel("Alternans (µV)")
    against_rate.plot(trend["hr_bpm"], trend["twa_uv"], ".", color=_BLUE, ms=5, clip_on=False)
    against_rate.axvspan(*tracked.options.band_bpm, color=_BAND)
    against_rate.set_xlabel("Heart rate (bpm)")
    values = np.hstack([trend["twa_uv"], trend["twa_mma_uv"], trend["twa_noise_uv"]])
    for each in (axes, against_rate):
        _fit_view(each, values, 0 if np.ptp(values if len(values) else 0) else 1)
        each.set_ylim(0, 1.1 * np.fmax.reduce(values, initial=10))


def _median_beats(axes: Axes, tracked: Tracked) -> None:
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(tracked.rate_beats)))
    for beat, colour in zip(tracked.rate_beats, shades, strict=True):
        time_ms, lead = beat.median.time_ms, beat.median.lead("global")
        shown = (time_ms > -150) & (time_ms < min(MS_PER_MINUTE / beat.hr_bpm - 80, 560))
        axes.plot(time_ms[shown], lead[shown], color=colour, lw=1, label=f"{beat.hr_bpm:.0f} bpm")
        if marks := beat.landmarks:
            at_ms = [marks.isoelectric_ms, marks.qrs_onset_ms, marks.qrs_offset_ms, marks.t_peak_ms]
            axes.plot(at_ms, np.interp(at_ms, time_ms, lead), "o", color=colour, ms=3)
    axes.set_xlabel("Median beats (ms, mV)")
    if tracked.rate_beats:
        axes.legend(frameon=False, fontsize=8, labelspacing=0.2, handlelength=1)


@figures.style()
def draw(tracked: Tracked, title: str) -> Figure:
    """Return the figure."""
    figure = Figure(figsize=(13, 8), dpi=100)
    figure.subplots_adjust(left=0.06, right=0.985, top=0.88, bottom=0.07, hspace=0.34, wspace=0.12)
    grid = figure.subplots(3, 2, width_ratios=(3, 1))
    unit, unit_ms = _time_unit(tracked)
    time = tracked.beats.time_ms / unit_ms
    _rate(grid[0, 0], tracked, time)
    _median_beats(grid[0, 1], tracked)
    _qt(grid[1, 0], grid[1, 1], tracked, time)
    _alternans(grid[2, 0], grid[2, 1], tracked, unit_ms)
    for axes in grid[:, 0]:
        axes.set_xlim(1000 * tracked.settings.start_s / unit_ms, tracked.duration_ms / unit_ms)
        _legend(axes)
    grid[2, 0].set_xlabel(f"Time ({unit})")

    summary = tracked.quick_summary
    facts = [
        text.format(summary[k]) for k, text in _HEADLINE.items() if summary.get(k) not in (None, "")
    ]
    figure.text(0.06, 0.96, figures.printable(title, _LONGEST_TITLE), fontsize=13, weight="bold")
    figure.text(0.06, 0.93, "   ·   ".join(facts), fontsize=10)
    return figure


def draw_rate(tracked: Tracked, axes: Axes) -> None:
    """Draw only the heart rate, on axes of the user's."""
    unit, unit_ms = _time_unit(tracked)
    _rate(axes, tracked, tracked.beats.time_ms / unit_ms)
    axes.set_xlabel(f"Time ({unit})")
    _legend(axes)


def _time_unit(tracked: Tracked) -> tuple[str, float]:
    return next((unit, ms) for least, unit, ms in _TIME_UNITS if tracked.duration_ms >= least)
