"""A QRS detector that takes its thresholds from the recording itself."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_beats._candidates import find_candidates
from ecgfw_beats._choice import choose
from ecgfw_beats._traces import Traces, global_leads, median
from ecgfw_kit.curves import Mask, around
from ecgfw_kit.groups import by_kind

_STRETCH_MS, _OVERLAP_MS = 10000.0, 1500.0
_SHORTEST_MS = 200.0
_SAME_BEAT_MS = 150.0
_PEAK_REACH_MS, _LEVEL_REACH_MS, _LEVEL_EVERY_MS = 60.0, 200.0, 16.0
_SAME_PEAK_MS = 14.0
_SAME_SHAPE = 0.85


def qrs_peaks(recording: ecgfw.Recording, centres_ms: FloatArray, twins: Mask) -> FloatArray:
    """Move from the middle of each QRS to its peak in the combined lead.

    Beats of one shape agree on which of their waves that is, so that R and S waves of about one
    size do not make the RR intervals jump.
    """
    per_ms = recording.fs_hz / 1000
    leads = global_leads(recording)
    at = np.rint((centres_ms - recording.start_ms) * per_ms).astype(np.intp)
    reach = round(_PEAK_REACH_MS * per_ms)
    offsets = np.arange(-reach, reach + 1)
    wide = np.rint(np.arange(-_LEVEL_REACH_MS, _LEVEL_REACH_MS, _LEVEL_EVERY_MS) * per_ms)
    level = median(around(leads, at, wide.astype(np.intp)))
    power = ((around(leads, at, offsets) - level[..., None]) ** 2).sum(axis=0)
    agreed = offsets[(power + twins @ power).argmax(axis=1)]
    near = np.abs(offsets - agreed[:, None]) <= _SAME_PEAK_MS * per_ms
    peaks = at + offsets[(power * near).argmax(axis=1)]
    return np.asarray(recording.start_ms + np.clip(peaks, 0, leads.shape[1] - 1) / per_ms)


def _beats_ms(stretches: Sequence[ecgfw.Recording]) -> list[FloatArray]:
    """Find the QRS peaks of each stretch."""
    traces = list(map(Traces.of, stretches))
    found = by_kind(
        find_candidates, traces, lambda own: (own.samples.shape, own.step_ms, own.start_ms)
    )
    chosen = [choose(own) for own in found]
    return [
        qrs_peaks(stretch, own.time_ms[i], own.likeness.take(i, 0).take(i, 1) > _SAME_SHAPE)
        for stretch, own, i in zip(stretches, found, chosen, strict=True)
    ]


class Adaptive(ecgfw.Detector):
    """Finds QRS complexes in all leads at once, with no tuning per ECG.

    Leads count for less while they are noisy. A deflection is judged by its height against the
    typical QRS, by how it stands out from its surroundings, by whether its shape recurs, and in
    doubt by the rhythm. Long recordings are judged 10 s at a time.
    """

    name = "adaptive"

    def detect(self, recording: ecgfw.Recording) -> ecgfw.Beats:
        if recording.duration_ms < _SHORTEST_MS:
            return ecgfw.Beats.at([])
        count = round(recording.duration_ms / _STRETCH_MS)
        if count <= 1:
            return ecgfw.Beats.at(*_beats_ms([recording]))
        times_ms: list[float] = []
        edges_ms = recording.start_ms + np.linspace(0, recording.duration_ms, count + 1)
        for start_ms, stop_ms in pairwise(edges_ms):
            (own,) = _beats_ms([recording.window(start_ms - _OVERLAP_MS, stop_ms + _OVERLAP_MS)])
            first_ms = max([start_ms - _SAME_BEAT_MS, *(t + _SAME_BEAT_MS for t in times_ms[-1:])])
            times_ms.extend(own[(own > first_ms) & (own < stop_ms)])
        return ecgfw.Beats.at(times_ms)

    def detect_many(self, recordings: Sequence[ecgfw.Recording]) -> list[ecgfw.Beats]:
        """Return the beats of each of the `recordings`."""
        if all(round(each.duration_ms / _STRETCH_MS) == 1 for each in recordings):
            return list(map(ecgfw.Beats.at, _beats_ms(recordings)))
        return list(map(self.detect, recordings))
