"""Total cosine R to T: how far the directions of depolarisation and repolarisation agree."""

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw import FloatArray
from ecgfw_kit.curves import Indices
from ecgfw_kit.groups import Group, GroupMeasure
from ecgfw_measures._ragged import crossing, dot, length, mixed, pick
from ecgfw_measures._vectors import NEGLIGIBLE, longest
from ecgfw_measures._waves import wave

_POINTS_AROUND_PEAK = 32


class Tcrt(GroupMeasure):
    """Total cosine R to T, in the space of the eight leads' first three singular vectors.

    The singular vectors come from QRS onset to T offset, so they do not depend on how much of
    the neighbouring beats the median holds. The mean runs over time between the two instants at
    which the QRS vector crosses the threshold, not over whole samples.
    """

    name = "tcrt"
    rank = 16

    class Options(ecgfw.Options):
        threshold_pct: float = Field(
            default=70, gt=0, lt=100, description="QRS vectors count above this share of the peak."
        )
        t_start_ms: float = Field(
            default=80, ge=0, description="Time after J from which the T vector is sought."
        )

    class Values(ecgfw.Values):
        tcrt: float = Field(description="Mean cosine between the main QRS vectors and the T peak.")
        tcrt_angle_deg: float = Field(description="The angle whose cosine is TCRT.")

    options: Options

    def fill(self, group: Group) -> None:
        qrs = wave(group, "qrs")
        products, t, start_ms = qrs.products, wave(group, "t"), self.options.t_start_ms
        first = np.ceil(start_ms / t.step_ms).astype(np.intp)
        group.require(first <= t.steps, f"the T wave ends within {start_ms:g} ms of J")
        in_qrs, in_t = qrs.take(ecgfw.INDEPENDENT_LEADS), t.take(ecgfw.INDEPENDENT_LEADS)
        j = in_t[..., 0].T  # Both waves have this point, which must count once.
        axes = np.linalg.eigh(products + t.products - j[:, None] * j[..., None]).eigenvectors
        space = axes[..., -3:].transpose(1, 2, 0)
        t_vector = longest(mixed(space, in_t), t.steps, first)[:, None]
        main = _around_peak(mixed(space, in_qrs), qrs.steps, self.options.threshold_pct / 100)
        lengths = length(main) * length(t_vector)
        group.require(lengths.min(axis=0) >= NEGLIGIBLE, "the QRS complex or the T wave is flat")
        cosine = np.clip(sum(dot(t_vector, main) / lengths) / _POINTS_AROUND_PEAK, -1, 1)
        group["tcrt", "tcrt_angle_deg"] = cosine, np.degrees(np.arccos(cosine))


def _around_peak(loop: FloatArray, last: Indices, share: float) -> FloatArray:
    """Return 3 × points × ECGs, evenly from the stretch around the peak that is above a share."""
    lengths, places = length(loop), np.arange(loop.shape[2])
    excess = lengths - share * length(longest(loop, last))[:, None]
    peak, below = lengths.argmax(axis=1)[:, None], excess <= 0
    before = np.where(below & (places < peak), places, -1).max(axis=1)
    after = np.where(below & (places > peak), places, len(places)).min(axis=1) - 1
    ends = crossing(excess, np.arange(len(last)), np.array([before, after]), 0)
    start, stop = np.minimum(ends, last)
    middles = np.arange(_POINTS_AROUND_PEAK)[:, None] + 0.5
    at = start + middles * (stop - start) / _POINTS_AROUND_PEAK
    whole = at.astype(np.intp)
    left = pick(loop, whole)
    return np.asarray(left + (pick(loop, whole + 1) - left) * (at - whole))
