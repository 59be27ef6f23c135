"""The panel with the filtered recording and its labelled beats."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

import ecgfw
from ecgfw_kit.figures import BEAT_COLOURS, INK, MUTED, WARNING, printable

_PREFERRED_LEADS = ("II", "MLII", "V1", "V5")
_LANE_S, _LONGEST_SINGLE_LANE_S, _MOST_LANES, _MOST_LEADS = 10.0, 16.0, 5, 3
_SHAPES: dict[ecgfw.Label, str] = {
    "dominant": "o",
    "non_dominant": "v",
    "outlier": "s",
    "incomplete": ".",
    "excluded": "X",
}
_EXTREME_PCT = 0.02
_SMALLEST_SPAN_MV = 0.3
_GAP_SHARE = 0.14
_SCALE_BARS_MV = (1000, 100, 10, 1, 0.5, 0.2, 0.1)


class _Lane(NamedTuple):
    lead: str
    start_ms: float
    stop_ms: float
    has_beats: bool


def _lanes(recording: ecgfw.Recording) -> list[_Lane]:
    """Give a short recording a lane for each of three leads, and wrap one lead of a long one."""
    leads = [lead for lead in _PREFERRED_LEADS if lead in recording.leads]
    leads += [lead for lead in recording.leads if lead not in leads]
    start_ms, duration_ms = recording.start_ms, recording.duration_ms
    if duration_ms <= 1000 * _LONGEST_SINGLE_LANE_S:
        shown = leads[:_MOST_LEADS]
        return [_Lane(lead, start_ms, start_ms + duration_ms, lead == leads[0]) for lead in shown]
    lane_ms = 1000 * _LANE_S * math.ceil(duration_ms / (1000 * _LANE_S * _MOST_LANES))
    starts_ms = start_ms + np.arange(0, duration_ms - 1000 / recording.fs_hz, lane_ms)
    return [_Lane(leads[0], first, first + lane_ms, True) for first in starts_ms.tolist()]


def draw_strip(axes: Axes, recording: ecgfw.Recording, beats: ecgfw.Beats) -> None:
    """Draw the lanes from the top down, all to one scale."""
    lanes = _lanes(recording)
    limits = {
        lane.lead: np.percentile(recording.lead(lane.lead), [_EXTREME_PCT, 100 - _EXTREME_PCT])
        for lane in lanes
    }
    tallest_mv = max(_SMALLEST_SPAN_MV, *(high - low for low, high in limits.values()))
    gap_mv, top = _GAP_SHARE * tallest_mv, 0.0
    left_s, wrapped = lanes[0].start_ms / 1000, lanes[-1].start_ms > lanes[0].start_ms
    baselines, names = [], []
    for lane in lanes:
        shift_ms, (low, high) = lane.start_ms - lanes[0].start_ms, limits[lane.lead]
        if lane.has_beats:
            _draw_events(axes, recording, beats, lane, shift_ms, top - gap_mv)
            top -= gap_mv
        baselines.append(top - gap_mv - high)
        names.append(f"+{shift_ms / 1000:g} s" if shift_ms else printable(lane.lead, 7))
        top = baselines[-1] + low
        span = slice(recording.index(lane.start_ms), recording.index(lane.stop_ms) + 1)
        time_s, trace = (recording.time_ms[span] - shift_ms) / 1000, recording.lead(lane.lead)[span]
        axes.plot(time_s, trace + baselines[-1], color=INK, linewidth=0.55 if wrapped else 0.8)
        for first_ms, last_ms in recording.gaps_ms:
            if first_ms < lane.stop_ms and last_ms > lane.start_ms:
                gap_s = (np.array([first_ms, last_ms]) - shift_ms) / 1000
                bounds = top - gap_mv / 2, baselines[-1] + high + gap_mv / 2
                axes.fill_between(
                    gap_s, *bounds, color=WARNING, alpha=0.15, linewidth=0, label="samples missing"
                )

    axes.set(xlim=(left_s, lanes[0].stop_ms / 1000), ylim=(top - gap_mv, 0), xlabel="seconds")
    axes.set_yticks(baselines, names, color=INK, weight="bold")
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=12, steps=[1, 2, 5, 10])
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    _draw_scale(axes, next(bar for bar in _SCALE_BARS_MV if bar <= tallest_mv), top)
    _draw_legend(axes)


def _draw_events(
    axes: Axes,
    recording: ecgfw.Recording,
    beats: ecgfw.Beats,
    lane: _Lane,
    shift_ms: float,
    height: float,
) -> None:
    """Draw a row of symbols for the beats and pacing spikes of a lane."""
    size = float(np.clip(26 / math.sqrt(len(beats)), 3, 6.5))
    events = [(np.array(recording.spikes_ms), "|", INK, "pacing spike")]
    for label, marker in _SHAPES.items():
        times_ms, colour = beats.time_ms[beats.labelled(label)], BEAT_COLOURS[label]
        name = f"{len(times_ms)} {label.replace('_', '-')}"
        events.append((times_ms, marker, colour, name + ", averaged" * (label == beats.averaged)))
    for times_ms, marker, colour, name in events:
        if len(own := times_ms[(times_ms >= lane.start_ms) & (times_ms < lane.stop_ms)]):
            time_s, row = (own - shift_ms) / 1000, np.full(len(own), height)
            axes.plot(time_s, row, marker, color=colour, markersize=size, label=name, clip_on=False)


def _draw_scale(axes: Axes, bar_mv: float, bottom: float) -> None:
    style: dict[str, Any] = {
        "transform": axes.get_yaxis_transform(),
        "color": MUTED,
        "clip_on": False,
    }
    axes.plot([1.006, 1.006], [bottom, bottom + bar_mv], linewidth=1.2, **style)
    axes.text(
        1.011, bottom + bar_mv / 2, f"{bar_mv:g} mV", size=7, rotation=90, va="center", **style
    )


def _draw_legend(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    once = dict(zip(names, handles, strict=True))
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
    axes.legend(once.values(), once.keys(), ncols=len(once), **place)
