"""Marks each lead, given the global marks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import ecgfw
from ecgfw_annotators.neural import _lead_input
from ecgfw_annotators.neural._input import Float32, doubts, on_grid
from ecgfw_annotators.neural._runtime import Model

_WAVES = ("P wave", "QRS", "T wave")
_WAVE_OF_MARK = [0, 0, 1, 1, 2, 2]
_SMALLEST_MV = np.array([0.02, 0.05, 0.03])
_SMALLEST_IN_NOISE_SD = 2.0


def mark_leads(
    model: Model,
    beats: Sequence[ecgfw.MedianBeat],
    found: Sequence[ecgfw.Fiducials],
    guesses_ms: Sequence[Sequence[float]],
    max_sd_ms: float,
) -> list[ecgfw.Fiducials]:
    """Add each lead's marks to the global ones of some beats.

    Args:
        model: The network for single leads.
        beats: The beats. X, Y and Z are marked only in one that has no other lead.
        found: Their global marks. One that is empty is so in every lead, for the same reason.
        guesses_ms: For each beat, a time for each of the six global marks, in case it is empty.
        max_sd_ms: A mark with a larger uncertainty is left empty.
    """
    inputs = list(map(_input, beats, found, guesses_ms))
    outputs = [model.run(features=own.features, cell_ms=own.cell_ms) for own in inputs]
    return [_kept(*each, max_sd_ms) for each in zip(beats, found, inputs, outputs, strict=True)]


class _Input(NamedTuple):
    leads: Sequence[str]
    cell_ms: Float32
    features: Float32
    swings_mv: Float32


def _input(beat: ecgfw.MedianBeat, found: ecgfw.Fiducials, guesses_ms: Sequence[float]) -> _Input:
    leads = [lead for lead in beat.leads if lead not in ecgfw.XYZ] or beat.leads
    guides_ms = [found.get(mark) or at for mark, at in zip(ecgfw.MARKS, guesses_ms, strict=True)]
    cell_ms = _lead_input.cell_times_ms(guides_ms)
    at_cells = _lead_input.lead_curves(on_grid(beat, beat.take(leads)), cell_ms)
    features = _lead_input.lead_features(at_cells, cell_ms)
    return _Input(leads, cell_ms.astype(np.float32), features, _lead_input.swings_mv(at_cells))


def _kept(
    beat: ecgfw.MedianBeat,
    found: ecgfw.Fiducials,
    given: _Input,
    output: Sequence[Float32],
    max_sd_ms: float,
) -> ecgfw.Fiducials:
    """Add the marks that the signal supports, and say why the others are empty."""
    leads, (times_ms, sds_ms) = given.leads, output
    smallest_mv = np.maximum(_SMALLEST_MV, _SMALLEST_IN_NOISE_SD * (beat.noise_mv or 0))
    flat = (given.swings_mv < smallest_mv).T.tolist()
    doubt = doubts(beat, max_sd_ms)

    others: dict[ecgfw.Mark, float | None] = {}
    uncertainty_ms, why_empty = dict(found.uncertainty_ms), dict(found.why_empty)
    columns = zip(ecgfw.MARKS, _WAVE_OF_MARK, times_ms.T.tolist(), sds_ms.T.tolist(), strict=True)
    for name, wave, times, sds in columns:
        everywhere, too_flat = why_empty.get(name), f"the {_WAVES[wave]} is too flat in this lead"
        for lead, is_flat, time_ms, sd_ms in zip(leads, flat[wave], times, sds, strict=True):
            mark = f"{name}@{lead}"
            if why := everywhere or (too_flat if is_flat else doubt(time_ms, sd_ms)):
                others[mark], why_empty[mark] = None, why
            else:
                others[mark], uncertainty_ms[mark] = time_ms, sd_ms
    return found.replace(others=others, uncertainty_ms=uncertainty_ms, why_empty=why_empty)
