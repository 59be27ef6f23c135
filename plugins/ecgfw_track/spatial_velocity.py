"""A QRS detector on the speed of the heart's vector."""

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw_kit.curves import Floats, Indices, around, filtered_in_blocks, vertex
from ecgfw_track import _peaks, _velocity
from ecgfw_track._arrays import bell, first_place

_SHOWN = ("velocity", "threshold", "level")
_PEAK_SEARCH_MS = 60.0
_LEVEL_SCALE_MS = 80.0


def qrs_peaks_ms(leads: ecgfw.Signals, near: Indices) -> Floats:
    """Move each detection to where the vector is longest."""
    level = filtered_in_blocks(leads.samples, bell(_LEVEL_SCALE_MS * leads.fs_hz / 1000))
    waves, reach = leads.samples - level, round(_PEAK_SEARCH_MS * leads.fs_hz / 1000)
    length = np.linalg.norm(around(waves, near, np.arange(-reach, reach + 1)), axis=0)
    first = first_place(leads)
    place = np.clip(first + near - reach + vertex(length).place, first, first + waves.shape[1] - 1)
    return np.asarray(place * (1000 / leads.fs_hz))


class SpatialVelocity(ecgfw.Detector):
    """Find beats where the heart's vector moves faster than a threshold that follows the signal.

    The paper's threshold is one number for the whole recording. Here it is a share of the typical
    QRS velocity in the surrounding 10 s, and never close to the noise. Also beyond the paper: the
    velocity is band-passed and smoothed, a noisy lead loses weight, T and P waves are told by
    their timing, and pauses are searched again. Without X, Y and Z all leads make the vector.
    """

    name = "spatial-velocity"
    citation = (
        "Man S, Maan AC, van der Wall EE, Schalij MJ, Swenne CA. BEATS: an interactive research "
        "oriented ECG analysis system. Computing in Cardiology 2010."
    )

    class Options(ecgfw.Options):
        threshold: float = Field(
            default=0.26, gt=0, le=2, description="Share of the typical QRS velocity nearby."
        )
        refractory_ms: float = Field(
            default=200.0, ge=100, le=1000, description="Shortest time between two beats."
        )

    options: Options

    def velocity(self, recording: ecgfw.Recording) -> ecgfw.Signals:
        """Return the curves `velocity`, `threshold` and `level` (of a typical QRS), in mV/ms."""
        slopes = _velocity.weighted_slopes(_velocity.guide(recording))
        curves = _velocity.spatial_velocity(slopes, self.options.threshold)
        return curves.replace(samples=curves.take(_SHOWN), leads=_SHOWN)

    def detect(self, recording: ecgfw.Recording) -> ecgfw.Beats:
        leads = _velocity.guide(recording)
        slopes = _velocity.weighted_slopes(leads)
        curves = _velocity.spatial_velocity(slopes, self.options.threshold)
        found = _peaks.qrs_complexes(curves, slopes, self.options.refractory_ms)
        return ecgfw.Beats.at(qrs_peaks_ms(leads, found))
