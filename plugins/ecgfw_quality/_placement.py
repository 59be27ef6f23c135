"""Judges which order of the electrodes makes a median beat look most like a real one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit import curves
from ecgfw_kit.electrodes import SWAPS
from ecgfw_kit.models import Perceptrons

MODEL = Path(__file__).with_name("placement.json")
# Left arm with left leg gives an ECG that is as plausible as the true one.
PAIRS = tuple(pair for pair in SWAPS if pair != "left-arm-left-leg")
NEIGHBOURS = tuple(f"v{i}-v{i + 1}" for i in range(1, 6))
UNDOINGS = np.array([np.eye(8), *(SWAPS[pair] for pair in PAIRS)])
"""The leads as they are, and then with each of the `PAIRS` put back."""

# Swaps are rare, so putting one back must multiply the odds of a real ECG by e to this power.
# Disease is most apt to look like a swap of neighbours.
_LEAST_GAIN = np.array([4.5 if pair in NEIGHBOURS else 3.0 for pair in PAIRS])
_P, _QRS, _T = slice(0, 8), slice(8, 32), slice(32, 44)
_USUAL_QRS_MS, _USUAL_JT_MS = (-45.0, 50.0), 280.0
_POINTS = [part.stop - part.start for part in (_P, _QRS, _T)]
_SHARES = np.concatenate([np.linspace(0, 1, count) for count in _POINTS])
_ONE, _OTHER = np.triu_indices(8, 1)
_CHEST_STEPS = np.vstack([np.diff(np.eye(8)[2:], axis=0), np.diff(np.eye(8)[2:], 2, axis=0) / 2])
_STEP_POWERS = (
    np.einsum("si,sj->ijs", _CHEST_STEPS, _CHEST_STEPS).reshape(64, -1).astype(np.float32)
)
"""Turns the products of the leads into the power of each difference between neighbours."""
_SMOOTHING_MS = 3.0


def waves(beat: ecgfw.MedianBeat, marks: ecgfw.Fiducials) -> FloatArray:
    """Sample P, QRS and ST-T of I, II and V1–V6 at fixed shares of each, whatever its length."""
    onset, offset = marks.qrs_onset or _USUAL_QRS_MS[0], marks.qrs_offset or _USUAL_QRS_MS[1]
    p_wave = (marks.p_onset, marks.p_offset) if marks.p_onset and marks.p_offset else (onset, onset)
    spans = p_wave, (onset, offset), (offset, marks.t_offset or offset + _USUAL_JT_MS)
    first_ms, last_ms = np.array(spans).repeat(_POINTS, axis=0).T
    places = curves.places_of(beat, first_ms + (last_ms - first_ms) * _SHARES)
    below, share = np.divmod(places.clip(0, beat.samples.shape[1] - 1), 1)
    leads = beat.take(ecgfw.INDEPENDENT_LEADS)
    bell = curves.gaussian(beat.fs_hz * _SMOOTHING_MS / 1000)
    both = curves.filtered_around(leads, bell, below.astype(np.intp), np.arange(2))
    found = both[..., 0] + (both[..., 1] - both[..., 0]) * share
    p_mv = found[:, _P]
    p_mv -= p_mv[:, :1] + (p_mv[:, -1:] - p_mv[:, :1]) * _SHARES[_P]
    found[:, _P.stop :] -= found[:, [_QRS.start]]
    return found


def features(leads: FloatArray) -> FloatArray:
    """Describe … × orders of `waves`, in numbers that do not depend on the gain."""
    parts, orders = (leads[..., part] for part in (_P, _QRS, _T)), leads.shape[:-2]
    products = np.array([wave @ wave.mT.copy() for wave in parts]).reshape(3, *orders, 64)
    power = products[..., 18::9].sum(axis=-1, keepdims=True) / 6 + 1e-6  # Of the chest leads.
    products /= power
    size, scale = np.sqrt(products[..., ::9] + 1e-3), np.sqrt(power)
    likeness = 0.99 * products[..., 8 * _ONE + _OTHER] / (size[..., _ONE] * size[..., _OTHER])
    by_point = np.moveaxis(leads, -1, 0).copy()
    sums = np.array([by_point[part].sum(axis=0) for part in (_P, _QRS, _T)])
    p, qrs, t = np.concatenate([
        np.log((1 + likeness) / (1 - likeness)) / 2,  # That is arctanh, at a third of the cost.
        np.log(size), np.log(products @ _STEP_POWERS + 1e-3),
        sums / (scale * size),
    ], axis=-1)  # fmt: skip
    wave = by_point[_QRS] / scale[1]
    height, depth = np.log(wave.max(axis=0) + 0.02), np.log(0.02 - wave.min(axis=0))
    sixths = np.moveaxis(wave.reshape(6, -1, *orders, 8).sum(axis=1) / size[1], 0, -1)
    return np.concatenate([p, qrs, height, depth, sixths.reshape(*orders, -1), t], axis=-1)


def likeliest(each: Sequence[FloatArray], model: Perceptrons) -> list[str | None]:
    """Name the pair that was swapped in each ECG's `waves`, if any was."""
    orders = UNDOINGS @ np.reshape(each, (len(each), 1, 8, len(_SHARES)))
    scores = model(features(orders.astype(np.float32)))[..., 0]
    gains = scores[:, 1:] - scores[:, :1]
    pairs = zip(gains, gains.argmax(axis=1), strict=True)
    return [PAIRS[best] if own[best] > _LEAST_GAIN[best] else None for own, best in pairs]
