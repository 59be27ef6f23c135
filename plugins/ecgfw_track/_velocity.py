"""The spatial velocity of a recording, and the levels against which it is judged.

Every filter here has a finite reach, and every block lies on a grid that starts with the file.
So a stretch gives the same curve whichever window it is read in, given 15 s of margin.
"""

import numpy as np

import ecgfw
from ecgfw_kit.curves import Floats, filtered_in_blocks, running_median
from ecgfw_kit.leads import guide_leads
from ecgfw_track._arrays import bell, slope_per_ms, thinned

_LOWEST_RATE_HZ = 160.0
# The slope at the first scale, less that at the second, passes about 8–25 Hz.
_QRS_SCALE_MS, _T_WAVE_SCALE_MS = 9.0, 28.0
_ENVELOPE_MS = 22.0

_BLOCK_MS = 500.0
_LONGEST_RR_BLOCKS = 4
_LEVEL_REACH_BLOCKS = 10
_NOISE_REACH_BLOCKS = 2
_NOISE_QUANTILE = 0.3
_LEAD_NOISE_QUANTILE = 0.6
# A lead counts as clean, and gains no more weight, once its QRS stands this far above its noise.
_CLEAN_RATIO = 20.0
_TINY_MV_PER_MS = 1e-5

_LEAST_ABOVE_NOISE = 2.5
_LEAST_MV_PER_MS = 0.0006


def guide(recording: ecgfw.Recording) -> ecgfw.Signals:
    """Return the leads that make the vector, at a rate that is just enough for the QRS."""
    return thinned(recording, guide_leads(recording), _LOWEST_RATE_HZ)


def levels(speed: Floats, axis: ecgfw.Signals, quantile: float) -> tuple[Floats, Floats]:
    """Return, for each sample, the typical peak of the QRS complexes nearby and the noise."""
    size = round(_BLOCK_MS * axis.fs_hz / 1000)
    lead_in = int(axis.start_ms * axis.fs_hz / 1000 + 0.25) % size
    blocks = np.pad(speed, (lead_in, -(lead_in + len(speed)) % size), "reflect").reshape(-1, size)
    blocks.sort(axis=1)
    tops = np.pad(blocks[:, -1], (_LONGEST_RR_BLOCKS // 2, _LONGEST_RR_BLOCKS // 2 - 1), "reflect")
    peaks = np.lib.stride_tricks.sliding_window_view(tops, _LONGEST_RR_BLOCKS).max(axis=1)
    qrs = running_median(peaks, _LEVEL_REACH_BLOCKS)
    noise = running_median(blocks[:, int(quantile * size)], _NOISE_REACH_BLOCKS)
    samples, centres = np.arange(len(speed)), (np.arange(len(blocks)) + 0.5) * size - lead_in
    return np.interp(samples, centres, qrs), np.interp(samples, centres, noise)


def weighted_slopes(leads: ecgfw.Signals) -> ecgfw.Signals:
    """Return each lead's slope in the QRS band, scaled down while it is noisier than the others."""
    fs_hz = leads.fs_hz
    slopes = slope_per_ms(leads.samples, fs_hz, _QRS_SCALE_MS)
    slopes -= filtered_in_blocks(slopes, bell(_T_WAVE_SCALE_MS * fs_hz / 1000))
    speeds = np.sqrt(filtered_in_blocks(slopes**2, bell(_ENVELOPE_MS * fs_hz / 1000)))
    found = np.array([levels(speed, leads, _LEAD_NOISE_QUANTILE) for speed in speeds])
    qrs, noise = found.swapaxes(0, 1) + _TINY_MV_PER_MS
    weights = np.minimum(qrs / noise, _CLEAN_RATIO) ** 2 / np.sqrt(qrs)
    weights *= np.sqrt((qrs**2).sum(axis=0) / ((weights * qrs) ** 2).sum(axis=0))
    return leads.replace(samples=slopes * weights)


def spatial_velocity(slopes: ecgfw.Signals, share: float) -> ecgfw.Signals:
    """Return the curves `velocity`, `threshold`, `level` (of the QRS) and `noise`, in mV/ms."""
    kernel = bell(_ENVELOPE_MS * slopes.fs_hz / 1000)
    velocity = np.sqrt(filtered_in_blocks((slopes.samples**2).sum(axis=0), kernel))
    level, noise = levels(velocity, slopes, _NOISE_QUANTILE)
    floor = np.maximum(_LEAST_ABOVE_NOISE * noise, _LEAST_MV_PER_MS)
    return slopes.replace(
        samples=np.array([velocity, np.maximum(share * level, floor), level, noise]),
        leads=("velocity", "threshold", "level", "noise"),
    )
