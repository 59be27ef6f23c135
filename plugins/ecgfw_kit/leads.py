"""Which leads to look at, and how far to trust each."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

import ecgfw

__all__ = ["DOWER", "LIMB_FROM_I_II", "guide_leads", "recorded_leads", "rows_of", "trust"]

DOWER = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)
"""How X, Y and Z (the columns) show in I, II and V1–V6 (the rows), after Dower 1980."""
DOWER.setflags(write=False)

LIMB_FROM_I_II = MappingProxyType({
    "I": (1, 0), "II": (0, 1), "III": (-1, 1),
    "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1),
})  # fmt: skip
"""The weights of I and II in each limb lead, after Einthoven and Goldberger."""

_SCATTER_MS, _CLEAR_OF_NEXT_BEAT_MS, _SCATTER_STRIDE = (-150.0, 500.0), 100.0, 4
_SCATTER_FACTOR = 1.5


def with_limb_leads(recording: ecgfw.Recording) -> ecgfw.Recording:
    """Do the work of `Recording.with_limb_leads`, by Einthoven's and Goldberger's equations."""
    if recording.leads[: len(ecgfw.STANDARD_LEADS)] == ecgfw.STANDARD_LEADS:
        return recording
    rows = dict(zip(recording.leads, recording.samples, strict=True))
    present = [name for name in LIMB_FROM_I_II if name in rows]
    if 2 <= len(present) < len(LIMB_FROM_I_II):
        first, second = present[:2]
        to_i_ii = np.linalg.inv([LIMB_FROM_I_II[first], LIMB_FROM_I_II[second]])
        for name in LIMB_FROM_I_II.keys() - rows.keys():
            a, b = np.array(LIMB_FROM_I_II[name]) @ to_i_ii
            rows[name] = a * rows[first] + b * rows[second]
    order = [name for name in ecgfw.STANDARD_LEADS if name in rows]
    order += [name for name in rows if name not in ecgfw.STANDARD_LEADS]
    if tuple(order) == recording.leads:
        return recording
    return recording.replace(samples=np.array([rows[name] for name in order]), leads=tuple(order))


def recorded_leads(signals: ecgfw.Signals, *, with_xyz: bool = False) -> tuple[str, ...]:
    """Name the leads that carry information of their own, in their order.

    III, aVR, aVL and aVF are left out if I and II are there. X, Y and Z are left out unless there
    is no other lead, since the pipeline usually computes them.

    Args:
        signals: A recording or a beat.
        with_xyz: Keep X, Y and Z. Before the pipeline's transform they can only be recorded ones.
    """
    derived: tuple[str, ...] = ecgfw.DERIVED_LIMB_LEADS if signals.has("I", "II") else ()
    if not with_xyz:
        derived += ecgfw.XYZ
    return tuple(name for name in signals.leads if name not in derived) or signals.leads


def guide_leads(signals: ecgfw.Signals) -> tuple[str, ...]:
    """Name the leads of `signals` that stand for the heart's vector: X, Y and Z, or else all."""
    return ecgfw.XYZ if signals.has(*ecgfw.XYZ) else signals.leads


def rows_of(signals: ecgfw.Signals, leads: Sequence[str]) -> list[int]:
    """Return the row of each of `leads` in `signals.samples`, or in a median beat's `windows`.

    Raises:
        Unmeasurable: A lead is not stored there; the message names all that are not.
    """
    try:
        return list(map(signals.leads.index, leads))
    except ValueError:
        missing = ", ".join(name for name in leads if name not in signals.leads)
        raise ecgfw.Unmeasurable(f"needs lead {missing}") from None


def trust(beat: ecgfw.MedianBeat) -> ecgfw.FloatArray:
    """Return a column with a weight for each of the `recorded_leads` of a median beat.

    The weight is 1, or less for a lead whose single beats scatter unusually far around the median.
    """
    rows = rows_of(beat, recorded_leads(beat))
    if len(beat.windows) > 2:
        stop_ms = min(_SCATTER_MS[1], (beat.next_beat_ms or np.inf) - _CLEAR_OF_NEXT_BEAT_MS)
        at = slice(beat.index(_SCATTER_MS[0]), beat.index(max(stop_ms, 0)) + 1, _SCATTER_STRIDE)
        scatter = np.nansum(np.abs(beat.windows[:, rows, at] - beat.samples[rows, at]), axis=(0, 2))
        if (allowed := _SCATTER_FACTOR * np.median(scatter)) > 0:
            return np.asarray((allowed / np.maximum(scatter, allowed))[:, None] ** 2)
    return np.ones((len(rows), 1))
