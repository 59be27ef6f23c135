"""Counts of ectopic beats, and the episodes: fibrillation, pauses, couplets and runs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.rows import described
from ecgfw_track._arrays import MS_PER_MINUTE, runs
from ecgfw_track._options import PauseOptions
from ecgfw_track._rhythm import KINDS, LONGEST_PAUSE_MS, ROUNDING_MS, without_silences
from ecgfw_track._summary import cell

_ORIGINS = {"S": "supraventricular", "V": "ventricular"}


class Ectopy(ecgfw.SeriesMeasure):
    """The beats of each class, the burden of ectopic ones, and their couplets and runs.

    A couplet is exactly two successive beats of one class, and a run is three or more, at any
    rate. Each counts in the window where it starts.
    """

    name = "ectopy"
    rank = 40

    class Values(ecgfw.Values):
        beats_n: int = cell("Beats of class N: from the sinus node, or conducted in fibrillation.")
        beats_s: int = cell("Beats of class S: supraventricular ectopic.")
        beats_v: int = cell("Beats of class V: ventricular ectopic.")
        beats_f: int = cell("Beats of class F: fusions of a ventricular and a normal beat.")
        beats_q: int = cell("Beats of class Q: paced, or not to be classed.")
        s_pct: float = cell("S beats as a share of all beats.")
        v_pct: float = cell("V beats as a share of all beats.")
        s_couplets: int = cell("Times that exactly two S beats follow each other.")
        v_couplets: int = cell("Times that exactly two V beats follow each other.")
        s_runs: int = cell("Runs of three or more S beats.")
        v_runs: int = cell("Runs of three or more V beats.")
        s_longest_run_beats: int = cell("The most S beats in a row.")
        v_longest_run_beats: int = cell("The most V beats in a row.")

    def measure(self, series: ecgfw.Series) -> Values:
        if "N" not in series.flags:
            raise ecgfw.Unmeasurable("the beats have no classes")
        cells: dict[str, Any] = {f"beats_{k.lower()}": int(series.flags[k].sum()) for k in KINDS}
        for kind in _ORIGINS:
            lengths, own = series["run_beats"][series.flags[kind]], kind.lower()
            cells[f"{own}_pct"] = 100 * len(lengths) / max(len(series), 1)
            cells[f"{own}_couplets"] = int((lengths == 2).sum())
            cells[f"{own}_runs"] = int((lengths > 2).sum())
            cells[f"{own}_longest_run_beats"] = int(lengths.max(initial=0))
        return self.Values(**cells)


def _episodes(series: ecgfw.Series, pause_ms: float) -> Iterator[tuple[Any, ...]]:
    """Yield each episode as its kind, start, end, number of beats and heart rate."""
    time_ms, rr_ms = series.beats.time_ms, series["rr_ms"]
    beating_ms = without_silences(rr_ms)

    def of(kind: str, first: int, stop: int, lead_in_ms: float = 0.0) -> tuple[Any, ...]:
        within_ms = beating_ms[first + 1 : stop]
        hr_bpm = MS_PER_MINUTE / np.nanmean(within_ms) if (within_ms > 0).any() else np.nan
        return kind, time_ms[first] - lead_in_ms, time_ms[stop - 1], stop - first, hr_bpm

    for first, stop in runs(series.flags.get("fibrillation", np.zeros(0, bool))).tolist():
        yield of("af", first, stop, np.nan_to_num(beating_ms[first]))
    for i in np.flatnonzero(rr_ms >= pause_ms - ROUNDING_MS).tolist():
        kind = "pause" if rr_ms[i] <= LONGEST_PAUSE_MS else "no-beats"
        yield kind, time_ms[i] - rr_ms[i], time_ms[i], 0, np.nan
    if "N" not in series.flags:  # The beats have no classes.
        return
    for kind, origin in _ORIGINS.items():
        for i in np.flatnonzero(series.flags[kind] & (series["run_beats"] > 1)).tolist():
            length = int(series["run_beats"][i])
            name = f"{origin}-{'couplet' if length == 2 else 'run'}"
            yield of(name, i, min(i + length, len(series)))


class Episodes(ecgfw.SeriesMeasure):
    """The burden of atrial fibrillation, the pauses, and a table of all episodes."""

    name = "episodes"
    rank = 50
    table_columns = described({
        "kind": (
            "text",
            "af, pause, no-beats (for over 15 s), or ventricular- or supraventricular- with "
            "couplet or run.",
        ),
        "start_ms": ("float", "Start, from that of the file."),
        "end_ms": ("float", "The last beat; in a pause, the beat that ends it."),
        "duration_s": ("float", "From start_ms to end_ms."),
        "beats": ("int", "Beats in the episode."),
        "hr_bpm": ("float", "Heart rate from the mean interval between them."),
    })  # fmt: skip

    class Options(PauseOptions):
        pass

    class Values(ecgfw.SeriesValues):
        table: Mapping[str, Any] = Field(default={}, description="It holds text too.")
        analysable_s: float = cell("Sum of the RR intervals, but for gaps and those over 15 s.")
        af_pct: float | None = cell("Share of that time in atrial fibrillation or flutter.")
        af_episodes: int | None = cell("Episodes of it; in a window, those that reach into it.")
        pauses: int = cell("RR intervals from track.pause_s up to 15 s.")
        longest_rr_ms: float = cell("The longest RR interval up to 15 s.")

    options: Options

    def measure(self, series: ecgfw.Series) -> Values:
        rr_ms = series["rr_ms"]
        if not (counted := without_silences(rr_ms) > 0).any():
            raise ecgfw.Unmeasurable("two successive beats are needed")
        rows = sorted(_episodes(series, 1000 * self.options.pause_s), key=lambda row: row[1])
        names = ("kind", "start_ms", "end_ms", "beats", "hr_bpm")
        table = {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}
        kinds = table["kind"].tolist()
        cells: dict[str, Any] = {"why_empty": "fibrillation was not looked for"}
        if (fibrillating := series.flags.get("fibrillation")) is not None:
            burden_pct = 100 * float(np.average(fibrillating[counted], weights=rr_ms[counted]))
            cells = {"af_pct": burden_pct, "af_episodes": kinds.count("af")}
        return self.Values(
            table=table | {"duration_s": (table["end_ms"] - table["start_ms"]) / 1000},
            analysable_s=float(rr_ms[counted].sum()) / 1000,
            pauses=kinds.count("pause"),
            longest_rr_ms=float(rr_ms[counted].max()),
            **cells,
        )
