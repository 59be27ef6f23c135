"""Chooses the replicates of one time point, by noise, rhythm and heart rate.

Nothing here sets a mark or measures an interval of a beat, so QT cannot sway the choice.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.ndimage import median_filter

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit.curves import rms
from ecgfw_kit.leads import recorded_leads

LENGTH_MS = 10_000.0
SETTLING_MS = 120_000.0
"""QT takes about this long to follow a change of heart rate."""

_STEP_MS = 1000.0
_ENOUGH_HZ = 250
_FEWEST_BEATS, _LONGEST_RR_MS = 4, 2500.0
_BEFORE_ECTOPY_MS, _AFTER_ECTOPY_MS = 500.0, 3000.0
_EARLY_SHARE, _LATE_SHARE, _NEIGHBOURS = 0.8, 1.35, 9
_RATE_BLOCK_MS = 20_000.0
_QRS_HALF_MS, _CYCLE_BEFORE_SHARE, _EVERY_MS = 70.0, 0.35, 4.0
_FLAT_MV = 0.012
# In the ranking, these amounts of noise, of change in rate and of scatter in RR weigh alike.
_NOISE_MV, _CHANGE_BPM, _SCATTER_SHARE = 0.01, 2.0, 0.04
_UNKNOWN_CHANGE_BPM = 10.0  # How two minutes that were not recorded are ranked.
_TIE = 1e-6  # For each second, so that of equal ECGs the later one wins.

_GAP, _NOISE = "had missing samples or a flat lead", "were too noisy"
_NO_BEATS, _ECTOPY = "had a pause or too few beats", "had or followed an ectopic or distorted beat"
_UNSTEADY = "had no steady heart rate"


class Rules(ecgfw.Options):
    """What is taken for each time point. `ecgfw.extract` describes the fields."""

    replicates: int = Field(default=3, ge=1, le=100)
    before_min: float = Field(default=5, gt=0, le=30)
    max_noise_mv: float = Field(default=0.1, gt=0)
    max_rate_change_bpm: float = Field(default=10, gt=0)

    def span_ms(self, at_ms: float) -> tuple[float, float]:
        """Return the start and the stop of all that is read for a time point."""
        return max(at_ms - self.before_min * 60_000 - SETTLING_MS, 0), at_ms


class Candidate(NamedTuple):
    """A possible ECG of ten seconds."""

    start_ms: float
    fault: str = ""
    cost: float = math.inf
    """Lower is better."""
    settled_ms: float = 0.0
    """For how long before it the heart rate is known."""


def choose(
    raw: ecgfw.Recording, at_ms: float, pipeline: ecgfw.Pipeline, rules: Rules
) -> tuple[list[Candidate], str]:
    """Return the replicates in the order of time, and why there are too few, if there are."""
    first_ms = max(at_ms - rules.before_min * 60_000, 0)
    count = math.floor((at_ms - first_ms - LENGTH_MS) / _STEP_MS + 1e-6) + 1
    if count < 1:
        return [], f"only {(at_ms - first_ms) / 1000:g} s were recorded before this time point"
    stretch = _Stretch(_thinned(raw).with_limb_leads(), pipeline)
    starts = at_ms - LENGTH_MS - _STEP_MS * np.arange(count)[::-1]
    candidates = [stretch.judge(float(start), rules) for start in starts]
    chosen = _best_apart(candidates, rules.replicates)
    if len(chosen) == rules.replicates:
        return chosen, ""
    faults = Counter(each.fault for each in candidates if each.fault)
    shares = [f"{max(n / count, 0.01):.0%} {fault}" for fault, n in faults.most_common()]
    why = f"of the possible ECGs, {', '.join(shares)}" if shares else "no more fit side by side"
    found = f"only {len(chosen)} of {rules.replicates} replicates" if chosen else "no replicate"
    return chosen, f"{found} in the {(at_ms - first_ms) / 1000:g} s before this time point: {why}"


class _Stretch:
    """The beats of some minutes, and how noisy and how regular each is."""

    def __init__(self, raw: ecgfw.Recording, pipeline: ecgfw.Pipeline) -> None:
        cleaned = pipeline.clean(raw)
        beats = pipeline.select(cleaned, pipeline.detect(cleaned))
        leads = [name for name in recorded_leads(raw, with_xyz=True) if name in cleaned.leads]
        samples = raw.take(leads)
        self.time_ms, self.rr_ms = beats.time_ms, np.diff(beats.time_ms, prepend=np.nan)
        self.blank_ms = _blank_seconds(samples, raw)
        self.ectopic = beats.labelled("non_dominant")
        self.noise_mv = self.raw_noise_mv = np.zeros(len(beats))
        if len(beats) >= _FEWEST_BEATS:
            usual_ms = median_filter(self.rr_ms[1:], _NEIGHBOURS, mode="mirror")
            share = self.rr_ms[1:] / usual_ms
            self.ectopic[1:] |= (share < _EARLY_SHARE) | (share > _LATE_SHARE)
            self.noise_mv = _noise_mv(cleaned.take(leads), cleaned, self.time_ms)
            self.raw_noise_mv = _noise_mv(np.nan_to_num(samples), raw, self.time_ms)
        normal = ~self.ectopic & ~np.roll(self.ectopic, 1) & (self.rr_ms < _LONGEST_RR_MS)
        normal_ms = np.where(normal, self.rr_ms, 0)
        self._normal_sums = np.cumsum([[0, *normal], [0, *normal_ms]], axis=1)

    def judge(self, start_ms: float, rules: Rules) -> Candidate:
        """Find an ECG's first fault, or else its cost."""
        stop_ms = start_ms + LENGTH_MS
        own = self._between(start_ms, stop_ms)
        if ((self.blank_ms > start_ms - _STEP_MS) & (self.blank_ms < stop_ms)).any():
            return Candidate(start_ms, _GAP)
        intervals_ms = np.diff([start_ms, *self.time_ms[own], stop_ms])
        if len(intervals_ms) <= _FEWEST_BEATS or intervals_ms.max() > _LONGEST_RR_MS:
            return Candidate(start_ms, _NO_BEATS)
        if np.median(self.noise_mv[own]) > rules.max_noise_mv:  # Noise distorts beats, too.
            return Candidate(start_ms, _NOISE)
        near = self._between(start_ms - _AFTER_ECTOPY_MS, stop_ms + _BEFORE_ECTOPY_MS)
        if self.ectopic[near].any():
            return Candidate(start_ms, _ECTOPY)
        if rms(self.noise_mv[own]) > rules.max_noise_mv:
            return Candidate(start_ms, _NOISE)
        rr_ms = intervals_ms[1:-1]
        earlier_bpm = self._rates_bpm(start_ms)
        change_bpm = np.abs(earlier_bpm - 60_000 / rr_ms.mean()).max(initial=0)
        if change_bpm > rules.max_rate_change_bpm:
            return Candidate(start_ms, _UNSTEADY)
        settled_ms = len(earlier_bpm) * _RATE_BLOCK_MS
        change_bpm += _UNKNOWN_CHANGE_BPM * (1 - settled_ms / SETTLING_MS)
        cost = rms(self.raw_noise_mv[own]) / _NOISE_MV + change_bpm / _CHANGE_BPM
        cost += rr_ms.std() / rr_ms.mean() / _SCATTER_SHARE - _TIE * start_ms / 1000
        return Candidate(start_ms, "", float(cost), settled_ms)

    def _between(self, start_ms: float, stop_ms: float) -> slice:
        return slice(*np.searchsorted(self.time_ms, [start_ms, stop_ms]))

    def _rates_bpm(self, start_ms: float) -> FloatArray:
        """Return the rate of the normal beats in each block before a time, where it is known."""
        edges_ms = start_ms - np.arange(SETTLING_MS, -1, -_RATE_BLOCK_MS)
        counts, sums_ms = np.diff(self._normal_sums[:, np.searchsorted(self.time_ms, edges_ms)])
        known = sums_ms > _RATE_BLOCK_MS / 4
        return np.asarray(60_000 * counts[known] / sums_ms[known])


def _thinned(raw: ecgfw.Recording) -> ecgfw.Recording:
    """Average neighbouring samples: finding beats and noise needs no high sampling rate."""
    if (step := int(raw.fs_hz // _ENOUGH_HZ)) < 2:
        return raw
    whole = raw.samples[:, : raw.samples.shape[1] // step * step]
    samples = sum(whole[:, i::step] for i in range(step)) / step
    start_ms = raw.start_ms + (step - 1) * 500 / raw.fs_hz
    return raw.replace(samples=samples, fs_hz=raw.fs_hz / step, start_ms=start_ms)


def _blank_seconds(samples: FloatArray, raw: ecgfw.Recording) -> FloatArray:
    """Return the start, in ms, of each second in which a lead has a gap or is flat."""
    edges = np.arange(0, samples.shape[1], round(raw.fs_hz))
    highest, lowest = (f.reduceat(samples, edges, axis=1) for f in (np.maximum, np.minimum))
    swing = highest - lowest
    flat = swing < _FLAT_MV
    # One flat second may lie between two beats, but not three in a row.
    flat &= np.roll(flat, 1, axis=1) & np.roll(flat, -1, axis=1)
    flat |= np.roll(flat, 1, axis=1) | np.roll(flat, -1, axis=1)
    return np.asarray(raw.time_ms[edges[(flat | np.isnan(swing)).any(axis=0)]])


def _noise_mv(samples: FloatArray, axis: ecgfw.Recording, time_ms: FloatArray) -> FloatArray:
    """Return each beat's RMS noise outside its QRS, from its difference to a neighbour.

    Of two neighbours on each side the most similar counts, so that bigeminy is no noise.
    """
    cycle_ms = float(np.median(np.diff(time_ms)))
    span_ms = np.arange(0, cycle_ms, _EVERY_MS) - _CYCLE_BEFORE_SHARE * cycle_ms
    times_ms = time_ms[:, None] + span_ms[np.abs(span_ms) > _QRS_HALF_MS] - axis.start_ms
    cycles = samples.take(np.rint(times_ms * axis.fs_hz / 1000).astype(int), axis=1, mode="clip")
    least = np.full(len(time_ms), np.inf)
    for lag in (1, 2):
        power = (cycles[:, lag:] - cycles[:, :-lag]).var(axis=2).mean(axis=0) / 2
        least[lag:] = np.minimum(least[lag:], power)
        least[:-lag] = np.minimum(least[:-lag], power)
    return np.asarray(np.sqrt(least))


def _best_apart(candidates: list[Candidate], most: int) -> list[Candidate]:
    """Return as many ECGs as fit without overlap, up to `most`, at the least cost in all."""
    apart = round(LENGTH_MS / _STEP_MS)
    best: list[Candidate] = []
    # For each candidate, the cheapest set of the present size that ends with it or earlier.
    sets: list[tuple[float, list[Candidate]]] = [(0.0, [])] * len(candidates)
    for size in range(most):
        smaller = [(math.inf if size else 0.0, list[Candidate]())] * apart + sets
        sets, cheapest = [], (math.inf, list[Candidate]())
        for (cost, members), each in zip(smaller, candidates, strict=False):
            if cost + each.cost < cheapest[0]:
                cheapest = cost + each.cost, [*members, each]
            sets.append(cheapest)
        best = cheapest[1] or best
    return best
