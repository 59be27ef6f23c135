"""Carries a mark from the median to each single beat, by matching the stretch around it."""

from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit import curves
from ecgfw_kit.curves import Indices, Mask
from ecgfw_kit.groups import Group
from ecgfw_kit.leads import guide_leads
from ecgfw_measures._waves import rows

# For each mark, in ms: the step, the stretch matched before and after it, and the largest shift.
_SEARCH_MS: dict[ecgfw.Mark, tuple[float, float, float, float]] = {
    "qrs_onset": (2, 16, 24, 20),
    "qrs_offset": (2, 24, 16, 20),
    "t_offset": (4, 120, 20, 52),
}
_LEAST_CORRELATION = 0.7


def shifts_ms(group: Group, mark: ecgfw.Mark, at_ms: FloatArray, among: Mask) -> FloatArray:
    """Return ECGs × beats: how much later than in the median the mark falls in each `windows`.

    The match is a correlation, so a beat's level and size do not move its mark. It is NaN for a
    beat that matches poorly, best at the limit of the search, or lacks samples there, and for the
    ECGs that `among` does not mask.
    """
    beats = [ecg.median for ecg in group.ecgs]
    wanted_step_ms, *spans_ms = _SEARCH_MS[mark]
    stride = max(round(wanted_step_ms * beats[0].fs_hz / 1000), 1)
    step_ms = stride * 1000 / beats[0].fs_hz
    before, after, reach = (max(round(ms / step_ms), 2) for ms in spans_ms)
    guides = rows(group, guide_leads(beats[0]))
    counts, templates, stretches = np.zeros(len(beats), np.intp), [], []
    for i, (beat, own_ms) in compress(enumerate(zip(beats, at_ms.tolist(), strict=True)), among):
        at = beat.index(own_ms)
        first, last = at - (before + reach) * stride, at + (after + reach) * stride
        if first >= 0 and last < beat.samples.shape[1]:
            counts[i] = len(beat.windows)
            templates.append(beat.samples[:, first : last + 1 : stride])
            stretches.append(beat.windows[:, guides, first : last + 1 : stride])
    found_ms = np.full((len(beats), max(1, *(len(beat.windows) for beat in beats))), np.nan)
    if templates:
        cores = np.array(templates)[..., reach:-reach].take(guides, axis=1)
        place, best = curves.vertex(
            _correlation(np.concatenate(stretches), cores, counts[counts > 0])
        )
        clear = (best >= _LEAST_CORRELATION) & (place > 0) & (place < 2 * reach)
        matched = np.arange(found_ms.shape[1]) < counts[:, None]
        found_ms[matched] = np.where(clear, (place - reach) * step_ms, np.nan)
    return found_ms


def _correlation(stretches: FloatArray, templates: FloatArray, counts: Indices) -> FloatArray:
    """Return beats × shifts for beats × leads × samples. Each template serves `counts` beats."""
    _, leads, width = templates.shape
    centred = (templates - templates.mean(axis=2, keepdims=True)).mT.reshape(len(counts), 1, -1)
    # With the leads interleaved, all that lies under a template is one run of numbers.
    in_time = np.ascontiguousarray(stretches.mT)
    interleaved = in_time.reshape(len(in_time), -1)
    under = sliding_window_view(interleaved, leads * width, axis=1)[:, ::leads]
    lags = np.arange(stretches.shape[2]) - np.arange(under.shape[1])[:, None]
    sums = ((lags >= 0) & (lags < width)).astype(float) @ in_time
    energy = np.vecdot(under, under) - np.einsum("bsl,bsl->bs", sums, sums) / width
    scale = energy * np.vecdot(centred, centred).repeat(counts, axis=0)
    products = np.vecdot(under, centred.repeat(counts, axis=0))
    return np.asarray(products / np.sqrt(np.maximum(scale, 1e-30)))
