"""T-wave alternans over time, in a band of heart rates, and for the whole recording.

Every amplitude is the difference between even and odd beats, at the point of the ST-T segment and
in the lead where it is largest. An ectopic beat keeps its place in the count, and stands for the
other beats of its parity: it has no weight in the spectrum and does not move the averages.
"""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, Indices, median_of_known
from ecgfw_kit.leads import recorded_leads
from ecgfw_track import _phase
from ecgfw_track._arrays import MS_PER_MINUTE, filtered_at, low_pass, st_t_points_ms, thinned
from ecgfw_track._options import AlternansOptions
from ecgfw_track._spectral import SHORTEST_TRANSFORM_BEATS, Estimate
from ecgfw_track._summary import cell

_LOWEST_RATE_HZ = 500.0
_STEPS_PER_WINDOW = 4
_MOST_NOISE_UV = 20.0
_KNOWN_WAVEFORM_SDS = 2.5
_MMA_LIMIT_UV, _MMA_READING_BEATS = 32.0, 16
_TOO_FEW = f"it needs {_phase.FEWEST_BEATS} dominant beats that are clear of ectopic ones"

_TREND_COLUMNS = tuple(
    ecgfw.Column(name=name, description=description)
    for name, description in {
        "time_ms": "Middle of the window.",
        "hr_bpm": "Mean heart rate in the window.",
        "twa_uv": "Alternans by the spectral method; 0 for none, empty if noise could hide it.",
        "twa_mma_uv": "Alternans by modified moving average, where the spectrum confirms it.",
        "twa_noise_uv": "What noise alone gives at a typical point of a typical lead.",
        "twa_k": "Alternans power above that of the noise, in SDs of the latter.",
    }.items()
)


def moving_average_uv(segments: _phase.Segments, update: float) -> Floats:
    """Give each beat its alternans by modified moving average (Nearing and Verrier 2002).

    It is read every 16 beats, from the mean difference of the two averages over those beats.
    """
    st_t_uv, beats, signs = segments
    start = np.median(st_t_uv[beats[:_MMA_READING_BEATS]], axis=0)
    averages, peaks_uv = {1.0: start, -1.0: start.copy()}, np.full(len(signs), np.nan)
    # NumPy takes half the time with whole arrays of one type as with a Python number.
    share, low, high = (np.full_like(start, x) for x in (update, -_MMA_LIMIT_UV, _MMA_LIMIT_UV))
    for block in np.array_split(beats, len(beats) // _MMA_READING_BEATS):
        total = np.zeros_like(start)
        for beat, sign in zip(st_t_uv[block], signs[block].tolist(), strict=True):
            averages[sign] += np.minimum(np.maximum((beat - averages[sign]) * share, low), high)
            total += averages[1.0] - averages[-1.0]
        peaks_uv[block] = np.abs(total).max() / len(block)
    return peaks_uv


def windows(beats: Indices, length: int) -> list[Indices]:
    """Cover the recording with overlapping windows, and keep those with enough of these beats."""
    room = max(beats[-1] + 1 - beats[0] - length, 0)
    starts = beats[0] + np.linspace(0, room, math.ceil(room * _STEPS_PER_WINDOW / length) + 1)
    bounds = beats.searchsorted(np.add.outer(starts, [0, length]))
    return [beats[first:stop] for first, stop in bounds if stop - first >= _phase.FEWEST_BEATS]


def amplitude_uv(found: Estimate, least_k: float) -> float:
    """Return the alternans; 0 if there is none, and NaN if noise could hide it."""
    if found.k >= least_k:
        return found.peak_uv
    return 0.0 if found.noise_uv <= _MOST_NOISE_UV else math.nan


class _Reading(NamedTuple):
    """The alternans of some of the beats."""

    known_uv: float
    """The size of the whole recording's waveform, which is known best; 0 unless it is clear."""
    own_uv: float
    """Of any waveform, if it is beyond doubt: among many windows some would pass by chance."""
    noise_uv: float
    k: float


def _reading(whole: Estimate | None, least_k: float, found: Estimate) -> _Reading:
    size_uv, noise_uv = whole.size_in(found) if whole else (0.0, 0.0)
    known_uv = size_uv if size_uv > _KNOWN_WAVEFORM_SDS * noise_uv else 0.0
    own_uv = amplitude_uv(found, least_k + _phase.CERTAIN_K)
    return _Reading(known_uv, own_uv, found.noise_uv, found.k)


class Alternans(ecgfw.SeriesMeasure):
    """T-wave alternans by the spectral method on all leads, and by modified moving average."""

    name = "alternans"
    rank = 30
    windowed = False
    table_columns = _TREND_COLUMNS

    class Options(AlternansOptions):
        pass

    class Values(ecgfw.SeriesValues):
        twa_uv: float | None = cell(
            "T-wave alternans while present: the largest difference between even and odd beats, "
            "in any lead and at any point of the ST-T. 0 if there is none."
        )
        twa_mma_uv: float | None = cell("The same by modified moving average; noise adds to it.")
        twa_max_uv: float | None = cell("The same in the window of the trend where it is largest.")
        twa_band_uv: float | None = cell("The same over all beats in track.band_bpm.")
        twa_band_mma_uv: float | None = cell("The same by modified moving average in that band.")
        twa_beats_pct: float | None = cell("Share of the analysable beats that show alternans.")
        twa_lead: str | None = cell("The lead with the largest alternans.")
        twa_noise_uv: float | None = cell("What noise alone gives at a typical point and lead.")
        twa_k: float | None = cell("Alternans power above that of the noise, in SDs of the latter.")

    options: Options

    def gather(self, recording: ecgfw.Recording, series: ecgfw.Series) -> dict[str, Floats]:
        leads = thinned(recording, recorded_leads(recording), _LOWEST_RATE_HZ)
        span_ms = series.marks["qrs_offset"], series["t_offset_fit_ms"]
        st_t = filtered_at(
            leads, low_pass(leads.fs_hz), st_t_points_ms(series.beats.time_ms, *span_ms)
        )
        return {"st_t_uv": (1000 * st_t).swapaxes(0, 1).astype(np.float32)}

    def measure(self, series: ecgfw.Series) -> Values:
        return self.Values(**_alternans(series, self.options))


def _alternans(table: ecgfw.Series, options: AlternansOptions) -> dict[str, Any]:
    """Measure the whole recording, then each window of the trend, and then the band of rates."""
    segments = _phase.Segments.of(table)
    if len(segments.beats) < _phase.FEWEST_BEATS:
        raise ecgfw.Unmeasurable(_TOO_FEW)
    segments, present = _phase.followed(segments, options.alternans_k)
    whole = segments.estimate(np.flatnonzero(present))
    # Fewer beats than a transform takes give fewer independent noise bins, and a less certain k.
    doubt = max(SHORTEST_TRANSFORM_BEATS / present.sum(), 1)
    twa_uv = amplitude_uv(whole, options.alternans_k * doubt)
    mma_uv = cache(partial(moving_average_uv, segments, options.mma_update))
    hr_bpm = MS_PER_MINUTE / table["usual_rr_ms"]

    read = partial(_reading, whole if twa_uv > 0 else None, options.alternans_k)

    def by_both_methods(found: _Reading, beats: Indices) -> tuple[float, float]:
        size_uv = found.known_uv if found.known_uv and present[beats].any() else found.own_uv
        # The moving average turns noise into alternans, so the spectrum has to confirm it.
        return size_uv, float(median_of_known(mma_uv()[beats])) if size_uv > 0 else size_uv

    rows, groups = [], windows(segments.beats, options.alternans_beats)
    for window, found in zip(groups, segments.each(read, groups), strict=True):
        middle = table.beats.time_ms[window].mean(), hr_bpm[window].mean()
        rows.append((*middle, *by_both_methods(found, window), found.noise_uv, found.k))
    names = [column.name for column in _TREND_COLUMNS]
    trend = dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))
    values: dict[str, Any] = {"table": trend, "twa_noise_uv": whole.noise_uv, "twa_k": whole.k}
    if math.isnan(twa_uv):
        return values | {"why_empty": "the noise could hide it"}
    values.update(
        twa_uv=twa_uv,
        twa_mma_uv=float(np.median(mma_uv()[present])) if twa_uv else 0.0,
        twa_max_uv=float(np.fmax.reduce(trend["twa_uv"], initial=twa_uv)),
        twa_beats_pct=100 * float(present[segments.beats].mean()) if twa_uv else 0.0,
        twa_lead=table.leads[whole.lead] if twa_uv else None,
    )

    low_bpm, high_bpm = options.band_bpm
    band = segments.beats[
        (hr_bpm[segments.beats] >= low_bpm) & (hr_bpm[segments.beats] <= high_bpm)
    ]
    if len(band) < _phase.FEWEST_BEATS:
        return values | {"why_empty": f"too few beats at {low_bpm:g}–{high_bpm:g} bpm"}
    in_band = by_both_methods(read(segments.estimate(band)), band)
    values["twa_band_uv"], values["twa_band_mma_uv"] = in_band
    return values | {"why_empty": "in the band, the noise could hide it" * math.isnan(in_band[0])}
