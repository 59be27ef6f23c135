"""The QRS onset of simulated ECGs that start with a vertical edge."""

import numpy as np

import ecgfw
from ecgfw_kit.curves import first_below, grid_ms, rms
from ecgfw_kit.leads import recorded_leads, rows_of

# An edge climbs from its foot to half height within 2 ms; filters make it ring a little earlier.
_EDGE_REACH_MS, _EDGE_MS, _FOOT_SHARE = 60, 2, 0.1
_RINGING_MS, _STILL_SHARE, _STILL_IN_NOISE_SD = 8, 0.05, 3.0


def onset_at_edge(beat: ecgfw.MedianBeat, onset_ms: float) -> float:
    """Move a QRS onset to a vertical edge at or soon after it, if nothing happens before that.

    No heart makes such an edge, but simulations do, and smoothing or training on real ECGs puts
    the onset well before it.
    """
    time_ms = grid_ms(beat, onset_ms - _RINGING_MS, onset_ms + _EDGE_REACH_MS)
    if len(time_ms) < _EDGE_REACH_MS:
        return onset_ms
    near = slice(beat.index(time_ms[0]), beat.index(time_ms[-1]) + 2)
    leads = beat.samples[rows_of(beat, recorded_leads(beat)), near]
    size = np.interp(time_ms, beat.time_ms[near], rms(leads - leads[:, :1]))
    largest = float(size.max())
    edge = first_below(-size, -largest / 2) or 0.0
    still_mv = _STILL_SHARE * largest + _STILL_IN_NOISE_SD * (beat.noise_mv or 0)
    foot, ringing = (size[: max(round(edge) - ms, 0)] for ms in (_EDGE_MS, _RINGING_MS))
    is_edge = len(foot) and foot.max() < _FOOT_SHARE * largest and (ringing <= still_mv).all()
    return float(time_ms[0] + edge) if is_edge else onset_ms
