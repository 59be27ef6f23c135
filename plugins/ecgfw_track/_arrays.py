"""Small array operations that the package shares, in the units of a recording."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ecgfw
from ecgfw_kit import curves
from ecgfw_kit.curves import Floats, Indices, Mask

MS_PER_MINUTE = 60000.0

_KERNEL_REACH_SD = 3.2
_FINEST_START, _FINEST_SHARE = 2.0**-16, 2.0**-30
_ST_T_POINTS, _ST_T_AFTER_J_MS = 24, 20.0


def thinned(signals: ecgfw.Signals, leads: tuple[str, ...], lowest_hz: float) -> ecgfw.Signals:
    """Average groups of samples, counted from the start of the file, down to about a rate."""
    step_ms, factor = 1000 / signals.fs_hz, max(int(signals.fs_hz // lowest_hz), 1)
    skip = -round(signals.start_ms / step_ms) % factor
    length = (signals.samples.shape[1] - skip) // factor
    if length < 2:
        raise ecgfw.Unmeasurable("the recording is too short to hold a beat")
    samples, mean = np.empty((len(leads), length)), np.full(factor, 1 / factor)
    for own, name in zip(samples, leads, strict=True):
        groups = signals.lead(name)[skip : skip + length * factor].reshape(length, factor)
        np.dot(groups, mean, out=own)
    return ecgfw.Signals(
        samples=samples,
        leads=leads,
        fs_hz=signals.fs_hz / factor,
        start_ms=signals.start_ms + (skip + (factor - 1) / 2) * step_ms,
    )


def bell(sd: float) -> Floats:
    """Return a Gaussian kernel, given its SD in samples."""
    return curves.gaussian(sd, math.ceil(_KERNEL_REACH_SD * sd))


def slope_per_ms(samples: Floats, fs_hz: float, sigma_ms: float) -> Floats:
    """Return the slope of the smoothed samples."""
    kernel = bell(sigma_ms * fs_hz / 1000)
    lags_ms = (np.arange(len(kernel)) - len(kernel) // 2) * 1000 / fs_hz
    return curves.filtered_in_blocks(samples, kernel * lags_ms / (kernel @ lags_ms**2))


def low_pass(fs_hz: float, sigma_ms: float = 8.0) -> Floats:
    """Return a kernel that hardly lowers a summit: twice a Gaussian, less that applied twice."""
    once, twice = (bell(sigma_ms * fs_hz / 1000 * factor) for factor in (1, np.sqrt(2)))
    return 2 * np.pad(once, (len(twice) - len(once)) // 2) - twice


def first_place(axis: ecgfw.Signals) -> float:
    """Count the samples from the start of the file to the first of a stretch.

    The count is rounded so that subtracting it is exact. Places that are found in this way have
    the same fractions, to the last bit, wherever the stretch starts.
    """
    return round(axis.start_ms * axis.fs_hz / 1000 / _FINEST_START) * _FINEST_START


def sample_at(samples: Floats, axis: ecgfw.Signals, times_ms: Floats) -> Floats:
    """Interpolate samples that share the time axis of `axis`; the ends are held."""
    return curves.linear_at(samples, times_ms * (axis.fs_hz / 1000) - first_place(axis))


def filtered_at(leads: ecgfw.Signals, kernel: Floats, times_ms: Floats) -> Floats:
    """Return what `sample_at` finds in the filtered leads, filtering only there."""
    places = times_ms * (leads.fs_hz / 1000) - first_place(leads)
    below, share = np.divmod(places.clip(0, leads.samples.shape[1] - 1), 1)
    reach, both = len(kernel) // 2, curves.sliding(kernel, 2)
    found = np.empty((len(leads.samples), *times_ms.shape))
    for own, lead in zip(found, leads.samples, strict=True):
        windows = sliding_window_view(np.pad(lead, (reach, reach + 1), "edge"), len(both))
        left, right = (windows[below.astype(np.intp).ravel()] @ both).T.reshape(2, *share.shape)
        own[:] = left + (right - left) * share
    return found


def spline_through(times_ms: Floats, values: Floats, at_ms: Floats) -> Floats:
    """Interpolate one value per beat by a cubic spline over the beats' count."""
    before = np.maximum(times_ms.searchsorted(at_ms, "right") - 1, 0)
    share = (at_ms - times_ms[before]).clip(0) / np.diff(times_ms, append=np.inf)[before].clip(1e-9)
    # Rounded so that adding the count, which depends on the stretch, is exact.
    places = before + np.rint(share / _FINEST_SHARE) * _FINEST_SHARE
    return curves.cubic_at(values, places, spline=True)


def st_t_points_ms(time_ms: Floats, j_ms: Floats, end_ms: Floats) -> Floats:
    """Spread times over each beat's ST-T segment, as beats × points."""
    spread_ms = np.linspace(j_ms + _ST_T_AFTER_J_MS, end_ms, _ST_T_POINTS, axis=1)
    return np.asarray(time_ms[:, None] + np.nan_to_num(spread_ms))


def neighbours(values: Floats, reach: int) -> Floats:
    """Give each value a row of itself and `reach` neighbours on either side; NaN past the ends."""
    padded = np.pad(values, (reach, reach + 1), constant_values=np.nan)
    return sliding_window_view(padded, 2 * reach + 1)[:-1]


def robust_sd(values: Floats, reach: int) -> Floats:
    """Estimate the local scatter of values that are centred on zero."""
    return curves.SD_PER_MAD * curves.running_median(np.abs(values), reach)


def within(times_ms: Floats, spans_ms: tuple[tuple[float, float], ...]) -> Mask:
    """Mask the sorted times that lie in any of the spans."""
    inside = np.zeros(len(times_ms), dtype=bool)
    for start_ms, stop_ms in spans_ms:
        inside[times_ms.searchsorted(start_ms) : times_ms.searchsorted(stop_ms, "right")] = True
    return inside


def runs(mask: Mask) -> Indices:
    """Return a row for each unbroken run in a mask: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def shown_leads(leads: tuple[str, ...]) -> tuple[str, ...]:
    """Choose up to three leads to draw: II, V1 and V5 where there is a choice."""
    chosen = sorted(leads, key=lambda lead: lead not in ("II", "V1", "V5"))[:3]
    return tuple(lead for lead in leads if lead in chosen)
