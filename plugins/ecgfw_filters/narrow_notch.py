"""A recursive notch so narrow that it leaves the QRS alone."""

import numpy as np
from pydantic import Field

import ecgfw
from ecgfw import FloatArray
from ecgfw_filters._kijonka import CITATION
from ecgfw_filters.notch import HIGHEST_SHARE_OF_RATE, MAINS_HZ, hum_frequencies

_RUN_IN_TIME_CONSTANTS = 7.0  # Which leaves 0.1% of the start-up.


def run_in(samples: FloatArray, radians: float, memory: int) -> FloatArray:
    """Continue each lead's level and hum into the past, for the notch to settle on."""

    def waves(at: FloatArray) -> FloatArray:
        return np.array([np.cos(radians * at), np.sin(radians * at), np.ones(len(at))])

    head = samples[:, :memory]
    weights = np.linalg.lstsq(waves(np.arange(float(head.shape[1]))).T, head.T)[0]
    return np.asarray(weights.T @ waves(np.arange(-round(_RUN_IN_TIME_CONSTANTS * memory), 0.0)))


class NarrowNotch(ecgfw.Filter):
    """Second-order IIR notch, 0.17 Hz wide, at 50 or 60 Hz where there is hum.

    Such a notch takes many seconds to settle, so, unlike in the paper, it first runs on a
    continuation of the hum. It is tuned to the hum's own frequency unless one is given.
    """

    name = "narrow-notch"
    citation = CITATION

    class Options(ecgfw.Options):
        mains_hz: float | None = Field(
            default=None, ge=10, description="Always remove this frequency; detected if not set."
        )
        width_hz: float = Field(default=0.17, ge=0.05, le=10, description="Width at −3 dB.")

    options: Options

    def apply(self, recording: ecgfw.Recording) -> ecgfw.Recording:
        from scipy.signal import iirnotch, lfilter

        given_hz, width_hz, fs_hz = self.options.mains_hz, self.options.width_hz, recording.fs_hz
        mains = [given_hz] if given_hz else MAINS_HZ
        possible = [hz for hz in mains if hz < HIGHEST_SHARE_OF_RATE * fs_hz]
        samples, memory = recording.samples, round(fs_hz / (np.pi * width_hz))
        for hum_hz in possible if given_hz else hum_frequencies(recording, possible):
            before = run_in(samples, 2 * np.pi * hum_hz / fs_hz, memory)
            notch = iirnotch(hum_hz, hum_hz / width_hz, fs_hz)
            samples = lfilter(*notch, np.hstack([before, samples]))[:, before.shape[1] :]
        return recording.replace(samples=samples)
