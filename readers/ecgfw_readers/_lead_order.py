"""Tells the order of twelve unnamed leads from the identities between the limb leads."""

from itertools import permutations

import numpy as np

import ecgfw
from ecgfw_kit.leads import LIMB_FROM_I_II

PROBED_SAMPLES = 20_000
_LIMB_TOLERANCE = 0.1
_FROM_I_II = {**LIMB_FROM_I_II, "-aVR": np.negative(LIMB_FROM_I_II["aVR"])}
_CHEST = ecgfw.STANDARD_LEADS[6:]
_ORDERS = (
    *(("I", "II", "III", *augmented, *_CHEST) for augmented in permutations(("aVR", "aVL", "aVF"))),
    (*ecgfw.INDEPENDENT_LEADS, *ecgfw.DERIVED_LIMB_LEADS),
    ("aVL", "I", "-aVR", "II", "aVF", "III", *_CHEST),
    (*_CHEST, *ecgfw.STANDARD_LEADS[:6]),
    tuple(sorted(ecgfw.STANDARD_LEADS)),
    tuple(sorted(ecgfw.STANDARD_LEADS, key=str.upper)),
)


def twelve_lead_order(leads: ecgfw.FloatArray) -> tuple[str, ...] | None:
    """Return the order of 12 columns in which the limb leads obey Einthoven and Goldberger."""
    known = leads[:, np.isfinite(leads).all(axis=0)][:, :PROBED_SAMPLES]
    if not known.size:
        return None
    known = known - known.mean(axis=1, keepdims=True)

    def misfit(order: tuple[str, ...]) -> float:
        i_ii = known[[order.index("I"), order.index("II")]]
        derived = [name for name in order if name not in ("I", "II", *_CHEST)]
        expected = np.array([_FROM_I_II[name] for name in derived]) @ i_ii
        error = known[[order.index(name) for name in derived]] - expected
        return float(error.std() / spread) if (spread := expected.std()) else np.inf

    best = min(_ORDERS, key=misfit)
    return best if misfit(best) < _LIMB_TOLERANCE else None


def twelve_leads(leads: ecgfw.FloatArray) -> tuple[str, ...]:
    """Return that order for a format that has to follow one."""
    if order := twelve_lead_order(leads):
        return order
    raise ecgfw.ReadError(
        "the leads have no names and II is not I + III in any known order, "
        "so the file may be of another format"
    )
