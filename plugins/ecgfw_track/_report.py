"""The report: one HTML page for a recording, with no script and no other file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

import ecgfw
from ecgfw_kit import figures
from ecgfw_kit.curves import Floats, median_of_known
from ecgfw_track._arrays import MS_PER_MINUTE, shown_leads, thinned
from ecgfw_track._charts import Curve, chart, extent, path

if TYPE_CHECKING:
    from ecgfw_track._families import Family
    from ecgfw_track._results import Results

_BLUE, _RED, _GREEN, _PURPLE = figures.SERIES_COLOURS[:4]
_OF_KINDS = {"S": _GREEN, "V": _RED, "F": _PURPLE, "Q": figures.MUTED}
_TREND_PX, _SQUARE_PX, _STEPS, _SHORTEST_STEP_MS = (1040, 130), (500, 360), 330, 5000.0
_TICK_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 86400, 604800)
_MOST_TICKS, _MOST_EPISODES, _MOST_FAMILIES = 12, 30, 16
# At 25 mm/s and 10 mm/mV, with 5 pixels to the mm.
_STRIP_MS, _PX_PER_MS, _PX_PER_MV, _STRIP_RATE_HZ, _LEAST_ROW_PX = 8000.0, 0.125, 50.0, 180.0, 70

_HEADLINES = {
    "beats_found": "Beats", "hr_bpm": "Mean rate (bpm)", "v_pct": "Ventricular (%)",
    "s_pct": "Supraventricular (%)", "af_pct": "Fibrillation (%)", "pauses": "Pauses",
    "sdnn_ms": "SDNN (ms)", "qtc_fridericia_ms": "QTcF (ms)",
}  # fmt: skip
_HOURLY = {
    "beats_found": "Beats", "hr_low_bpm": "Low rate", "hr_bpm": "Mean rate",
    "hr_high_bpm": "High rate", "beats_v": "V beats", "v_couplets": "V couplets",
    "v_runs": "V runs", "beats_s": "S beats", "s_couplets": "S couplets", "s_runs": "S runs",
    "pauses": "Pauses", "af_pct": "AF (%)", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD",
    "qtc_fridericia_ms": "QTcF", "pr_ms": "PR",
}  # fmt: skip
_EPISODES = {
    "af": "Fibrillation", "pause": "Pause", "no-beats": "No beats found",
    "ventricular-run": "Ventricular run", "ventricular-couplet": "Ventricular couplet",
    "supraventricular-run": "Supraventricular run",
    "supraventricular-couplet": "Supraventricular couplet",
}  # fmt: skip


def _number(value: ecgfw.Value) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, bool | str):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0:.3g}"


def _when(found: Results, time_ms: float) -> str:
    """Give the time of day, or else the time since the start of the file."""
    if text := found.clock_time(time_ms):
        return text.rpartition("T")[2][:8]
    seconds = int(time_ms // 1000)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _ticks(found: Results) -> list[tuple[float, str]]:
    start_ms, stop_ms = found.span_ms
    step_s = next(s for s in _TICK_STEPS_S if stop_ms - start_ms <= 1000 * s * _MOST_TICKS)
    past_s = np.dot([int(part) for part in _when(found, 0).split(":")], [3600, 60, 1])
    first_ms = start_ms + -(start_ms + 1000 * past_s) % (1000 * step_s)
    return [(at, _when(found, at)) for at in np.arange(first_ms, stop_ms, 1000 * step_s).tolist()]


def _trends(found: Results, episodes: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield the charts against time, but for those that would be empty."""
    series, (start_ms, stop_ms) = found.series, found.span_ms
    steps = int(np.clip((stop_ms - start_ms) // _SHORTEST_STEP_MS, 1, _STEPS))
    edges_ms = np.linspace(start_ms, stop_ms, steps + 1)
    cuts = series.beats.time_ms.searchsorted(edges_ms[1:-1])
    at_ms = edges_ms[1:] / 2 + edges_ms[:-1] / 2

    def level(name: str, colour: str, values: Floats) -> Curve:
        medians = [median_of_known(part) for part in np.split(values, cuts)]
        return Curve(name, colour, at_ms, np.array(medians))

    def count(kind: str, shift: float) -> Curve:
        counts = np.array([part.sum() or np.nan for part in np.split(series.flags[kind], cuts)])
        return Curve(kind, _OF_KINDS[kind], at_ms + shift * np.ptp(edges_ms[:2]), counts, "bars")

    def by_window(name: str, colour: str, column: str) -> Curve:
        names = "window_start_s", "window_end_s", column
        rows = np.array([[row.get(name) for name in names] for row in found.windows()], float)
        return Curve(name, colour, 1000 * rows[:, :2].ravel(), rows[:, 2].repeat(2))

    nothing, st = np.full(len(series), np.nan), found.series_tables.get("st-trend", {})
    qt_ms, pr_ms, rr_ms = (
        series.columns.get(k, nothing) for k in ("steady_qt_ms", "pr_ms", "qt_rr_ms")
    )
    st_leads = [k for k in shown_leads(series.leads) if f"{k.lower()}_st_mv" in st]
    rate = level("", _BLUE, MS_PER_MINUTE / series["usual_rr_ms"])
    ectopic = [count(k, shift) for k, shift in (("S", -0.25), ("V", 0.25)) if k in series.flags]
    qtc_ms = qt_ms / np.cbrt(rr_ms / 1000)
    trends = {
        "Heart rate (bpm)": (30, [rate]),
        f"Ectopic beats in each {np.ptp(edges_ms[:2]) / 1000:.0f} s": (10, ectopic),
        "Heart-rate variability (ms)": (
            20, [by_window("SDNN", _BLUE, "sdnn_ms"), by_window("RMSSD", _RED, "rmssd_ms")],
        ),
        "QT (ms)": (60, [level("QT", _BLUE, qt_ms), level("QTcF", _RED, qtc_ms)]),
        "PR (ms)": (40, [level("", _GREEN, pr_ms)]),
        "ST level (mV)": (0.2, [
            Curve(lead, colour, st["time_ms"], st[f"{lead.lower()}_st_mv"])
            for lead, colour in zip(st_leads, figures.LEAD_COLOURS, strict=False)
        ]),
    }  # fmt: skip
    af_ms = [(each["start_ms"], each["end_ms"]) for each in episodes if each["kind"] == "af"]
    for title, (least_span, curves) in trends.items():
        if np.isfinite(values := np.hstack([np.nan, *(curve.y for curve in curves)])).any():
            y_range = extent(np.append(values, [0] * (curves[0].style == "bars")), least_span)
            yield chart(title, curves, _TREND_PX, found.span_ms, y_range, _ticks(found), af_ms)


def _scatters(series: ecgfw.Series) -> Iterator[dict[str, Any]]:
    rr_ms, next_ms = series["rr_ms"], series["next_rr_ms"]
    if np.isfinite(rr_ms + next_ms).any():
        normal = np.isfinite(series["nn_ms"] + np.roll(series["nn_ms"], -1))
        curves = [
            Curve("others", figures.FAINT, rr_ms[~normal], next_ms[~normal], "dots"),
            Curve("NN", _BLUE, rr_ms[normal], next_ms[normal], "dots"),
        ]
        span = extent(rr_ms, 200, bulk=True)
        yield chart("Poincaré plot: each RR against the last (ms)", curves, _SQUARE_PX, span, span)
    if "steady_qt_ms" in series.columns:
        qt_ms, rr_ms = series["steady_qt_ms"], series["qt_rr_ms"]
        if (known := np.isfinite(qt_ms + rr_ms)).any():
            spans = extent(rr_ms[known], 200, bulk=True), extent(qt_ms[known], 60, bulk=True)
            dots = Curve("", _BLUE, rr_ms, qt_ms, "dots")
            yield chart("QT against the RR level (ms)", [dots], _SQUARE_PX, *spans)


def _stacked(samples: Floats, px_per_mv: float) -> tuple[Floats, Floats, int]:
    """Give each lead (the axis before the last) a row. Return pixels, zero lines and height."""
    others = tuple(axis for axis in range(samples.ndim) if axis != samples.ndim - 2)
    known = np.nan_to_num(samples).clip(-4, 4) * px_per_mv
    above = np.maximum(known.max(axis=others), _LEAST_ROW_PX / 2) + 4
    ends = np.cumsum(above + np.maximum(-known.min(axis=others), _LEAST_ROW_PX / 4) + 4)
    zeros = np.append(0, ends[:-1]) + above
    return zeros[:, None] - np.where(np.isnan(samples), np.nan, known), zeros, int(ends[-1])


def _family(family: Family, beats: int) -> dict[str, Any]:
    y, zeros, height = _stacked(family.examples, _PX_PER_MV * 0.8)
    x = (family.time_ms - family.time_ms[0]) * 2 * _PX_PER_MS
    return {
        **family._asdict(),
        "share_pct": 100 * len(family.beats) / beats,
        "colour": _OF_KINDS.get(next(iter(family.kinds)), figures.INK),
        "paths": [path(x, lead) for lead in y.reshape(-1, len(x))],
        "names": list(zip(family.leads, zeros.round(), strict=True)),
        "size": (round(x[-1]), height),
    }


def _events(found: Results, episodes: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, float]]:
    """Yield the title and the time of each strip."""
    series, time_ms = found.series, found.beats.time_ms
    hr_bpm = np.where(series.beats.used, MS_PER_MINUTE / series["usual_rr_ms"], np.nan)
    for title, pick in (("Fastest", np.nanargmax), ("Slowest", np.nanargmin)):
        if np.isfinite(hr_bpm).any():
            yield f"{title} rate: {hr_bpm[pick(hr_bpm)]:.0f} bpm", time_ms[pick(hr_bpm)]
    for kind, title in _EPISODES.items():
        if own := [each for each in episodes if each["kind"] == kind]:
            each = max(own, key=lambda each: (each["beats"], each["duration_s"]))
            beats = f", {each['beats']} beats" * bool(each["beats"])
            which = "" if len(own) == 1 else f" (the longest of {len(own)})"
            lead_in_ms = min(500 * each["duration_s"], _STRIP_MS / 4)
            yield (
                f"{title}: {each['duration_s']:.1f} s{beats}{which}",
                each["start_ms"] + lead_in_ms,
            )
    for kind in "VS":
        single = np.flatnonzero(series.flags.get(kind, False) & (series["run_beats"] == 1))
        if len(single):
            yield f"A single {kind} beat", time_ms[single[len(single) // 2]]


def _strip(found: Results, source: ecgfw.Source, title: str, middle_ms: float) -> dict[str, Any]:
    start_ms = max(min(middle_ms - _STRIP_MS / 2, source.duration_ms - _STRIP_MS), 0)
    raw = source.window(start_ms, start_ms + _STRIP_MS)
    leads = thinned(raw, shown_leads(found.series.leads), _STRIP_RATE_HZ)
    y, zeros, height = _stacked(leads.samples - median_of_known(leads.samples)[:, None], _PX_PER_MV)
    time_ms = found.beats.time_ms
    return {
        "title": title,
        "when": _when(found, start_ms),
        "paths": [path((leads.time_ms - start_ms) * _PX_PER_MS, lead) for lead in y],
        "names": list(zip(leads.leads, zeros.round(), strict=True)),
        "beats": [
            (round((time_ms[i] - start_ms) * _PX_PER_MS), found.kinds[i] or "•")
            for i in range(*time_ms.searchsorted([start_ms, start_ms + _STRIP_MS]))
        ],
        "size": (round(_STRIP_MS * _PX_PER_MS), height),
    }


def page(
    found: Results,
    title: str,
    hours: Iterable[Mapping[str, Any]],
    families: Sequence[Family],
    source: ecgfw.Source | None,
) -> str:
    """Fill the template. Without a `source` there are no strips."""
    table = found.series_tables.get("episodes", {})
    episodes = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    longest = sorted(episodes, key=lambda each: -each["duration_s"])[:_MOST_EPISODES]
    events = _events(found, episodes)
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"number": _number, "when": lambda time_ms: _when(found, time_ms)}
    return environment.get_template("report.html").render(
        title=figures.printable(title, 200) or "A long recording",
        version=ecgfw.__version__,
        summary=found.summary,
        columns=found.summary_columns,
        headlines=_HEADLINES,
        hourly=_HOURLY,
        hours=hours,
        trends=list(_trends(found, episodes)),
        scatters=list(_scatters(found.series)),
        episodes=sorted(longest, key=lambda each: each["start_ms"]),
        all_episodes=len(episodes),
        episode_names=_EPISODES,
        families=[_family(each, len(found.beats)) for each in families[:_MOST_FAMILIES]],
        all_families=len(families),
        strips=[_strip(found, source, *event) for event in events] if source else [],
        colours=_OF_KINDS,
    )
