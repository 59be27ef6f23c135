"""Bridges missing samples."""

import numpy as np
from pydantic import Field

import ecgfw

_SHORTEST_FROZEN_MS = 40.0
_OFF_BASELINE_MV = 0.1


def with_frozen_end_as_gap(recording: ecgfw.Recording) -> ecgfw.Recording:
    """Record a gap where a device has padded every lead with its last value, inside a wave."""
    samples = recording.samples
    count = max(round(_SHORTEST_FROZEN_MS * recording.fs_hz / 1000), 3)
    if not (samples[:, -count:] == samples[:, -1:]).all():
        return recording
    # Inside a wave, most of some lead's samples lie well below the last one, or well above it.
    below = samples <= samples[:, -1:] - _OFF_BASELINE_MV
    above = samples >= samples[:, -1:] + _OFF_BASELINE_MV
    if 2 * max(map(np.count_nonzero, (*below, *above))) <= samples.shape[1]:
        return recording
    moving = np.flatnonzero((samples != samples[:, -1:]).any(axis=0))
    gap = float(recording.time_ms[moving[-1] + 1]), recording.start_ms + recording.duration_ms
    return recording.replace(gaps_ms=(*recording.gaps_ms, gap))


class Gaps(ecgfw.Filter):
    """Fill missing samples with straight lines, and record where, so that no beat there is used."""

    name = "gaps"
    rank = 11

    class Options(ecgfw.Options):
        harmless_ms: float = Field(
            default=4.0, ge=0, description="A gap up to this long does not disqualify a beat."
        )

    options: Options

    def apply(self, recording: ecgfw.Recording) -> ecgfw.Recording:
        recording, present = with_frozen_end_as_gap(recording), np.isfinite(recording.samples)
        if present.all():
            return recording
        time_ms, step_ms = recording.time_ms, 1000 / recording.fs_hz
        samples = recording.samples.copy()
        for name, row, good in zip(recording.leads, samples, present, strict=True):
            if not good.any():
                raise ecgfw.Unmeasurable(f"lead {name} has no samples")
            row[~good] = np.interp(time_ms[~good], time_ms[good], row[good])

        missing = ~present.all(axis=0)
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        gaps = tuple(
            (float(time_ms[first]), float(time_ms[end - 1] + step_ms))
            for first, end in edges
            if (end - first) * step_ms > self.options.harmless_ms
        )
        return recording.replace(
            samples=samples,
            gaps_ms=tuple(sorted((*recording.gaps_ms, *gaps))),
            notes=(*recording.notes, f"{missing.sum() * step_ms:.0f} ms of samples are missing"),
        )
