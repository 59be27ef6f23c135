"""Brings each lead to the array that the network for single leads takes.

Time is stretched so that every global mark falls on a fixed cell. The network then has only to
learn how far a lead's own marks lie from those, which 150 records are enough for.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecgfw import FloatArray
from ecgfw_annotators.neural._input import STEP_MS, TIME_MS, Float32
from ecgfw_kit import curves

CELLS, FEATURES = 128, 12
# The cells of: a margin, P onset, P offset, QRS onset, J, a little after J, T offset, a margin.
_KNOTS = np.array([0, 8, 28, 40, 70, 80, 116, CELLS - 1])
_WAVE_EDGES = (0, 34, 78, CELLS)
_WAVE_WIDTHS = np.diff(_WAVE_EDGES)
# Where the P wave, the QRS and the T wave start and stop.
_WAVES = (8, 29, 40, 71, 84, 117)
_QRS_CELLS = slice(*_WAVES[2:4])
_BEFORE_P_MS, _AFTER_J_MS, _AFTER_T_MS, _LEAST_GAP_MS = 45.0, 35.0, 70.0, 10.0
_GAINS = np.array([[20], [60], [30]], np.float32)
# Only the samples near the cells are filtered. These are their weights in the level, in its change
# over 4 ms and in its change over 20 ms, and what is added to them one sample later.
_NEIGHBOURS = np.arange(-7, 9)
_EARLY, _NOW, _LATE = ((3 - abs(_NEIGHBOURS - at)).clip(0) / 9 for at in (-5, 0, 5))
_KERNELS = np.array([_NOW, _NEIGHBOURS * (abs(_NEIGHBOURS) == 1), _LATE - _EARLY], np.float32)
_GRADIENT = np.gradient(np.eye(CELLS), axis=0)
_KERNEL_STEPS = np.roll(_KERNELS, 1, axis=1) - _KERNELS


def cell_times_ms(marks_ms: Sequence[float]) -> FloatArray:
    """Return the time of each cell, given the six global marks."""
    p_onset, p_offset, onset, j, _, end = marks_ms
    knots = [p_onset - _BEFORE_P_MS, p_onset, p_offset, onset, j, j + _AFTER_J_MS, end]
    knots.append(end + _AFTER_T_MS)
    for i in (2, 1, 0):
        knots[i] = min(knots[i], knots[i + 1] - _LEAST_GAP_MS)
    for before, i in pairwise(range(3, len(knots))):
        knots[i] = max(knots[i], knots[before] + _LEAST_GAP_MS)
    return np.interp(np.arange(CELLS), _KNOTS, knots)


def lead_curves(leads: Float32, cell_ms: FloatArray) -> Float32:
    """Return leads × (level, quick change, slow change) × cells in mV, from leads on `TIME_MS`."""
    fraction, below = np.modf(((cell_ms - TIME_MS[0]) / STEP_MS).clip(0))
    near = leads.take(below.astype(np.intp) + _NEIGHBOURS[:, None], axis=1, mode="clip")
    at_cells = _KERNELS @ near + _KERNEL_STEPS @ near * fraction.astype(np.float32)
    at_cells[:, 0] -= at_cells[:, 0, _QRS_CELLS.start - 2, None]
    return np.asarray(at_cells)


def swings_mv(at_cells: Float32) -> Float32:
    """Return how far each lead moves in its P wave, its QRS and its T wave, as leads × waves."""
    highest, lowest = (f.reduceat(at_cells[:, 0], _WAVES, axis=1) for f in (np.maximum, np.minimum))
    return np.asarray(highest - lowest)[:, ::2]


def lead_features(at_cells: Float32, cell_ms: FloatArray) -> Float32:
    """Turn `lead_curves` into leads × `FEATURES` × cells, whatever the gain.

    Each curve comes twice: against the QRS of all leads, and against its own wave.
    """
    together = curves.rms(at_cells)
    size = float(together[0, _QRS_CELLS].max()) + 1e-9
    scaled = at_cells * (_GAINS / size)
    rows = np.concatenate([at_cells, together[None]], dtype=np.float32)
    tops = np.maximum.reduceat(np.abs(rows), _WAVE_EDGES[:-1], axis=2) + 0.004 * size
    rows *= (2 / tops).repeat(_WAVE_WIDTHS, axis=2)
    features = np.empty((len(at_cells), FEATURES, CELLS), np.float32)
    features[:, :3] = scaled / np.sqrt(4 + 4 * np.abs(scaled))
    features[:, 3:6] = rows[:-1]
    features[:, 6:8] = np.sqrt(np.abs(rows[:-1, 1:]))
    features[:, 8:11] = rows[-1]
    features[:, 11] = np.log(_GRADIENT @ cell_ms / 4)
    return features
