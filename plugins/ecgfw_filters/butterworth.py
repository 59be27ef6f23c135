"""The default band-pass."""

from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import ecgfw

# The filter's memory, in periods of its lowest corner frequency.
_SETTLING_PERIODS = 1.2


@lru_cache(maxsize=4)
def _gain(
    length: int, fs_hz: float, high_pass_hz: float | None, low_pass_hz: float | None, order: int
) -> NDArray[np.float32]:
    frequency_hz = np.fft.rfftfreq(length, 1 / fs_hz)
    gain = np.ones(len(frequency_hz))
    if high_pass_hz:
        gain -= 1 / (1 + (frequency_hz / high_pass_hz) ** (2 * order))
    if low_pass_hz:
        gain /= 1 + (frequency_hz / low_pass_hz) ** (2 * order)
    return gain.astype(np.float32).repeat(2)  # For the real and the imaginary part.


def _fast_length(least: int) -> int:
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in (1, 3, 5, 9))


def _mirrored(
    rows: ecgfw.FloatArray, offset: ecgfw.FloatArray, before: int, after: int
) -> NDArray[np.float32]:
    """Subtract an offset, and extend the rows by their mirror images, as `np.pad` does slowly."""
    length = rows.shape[1]
    padded = np.empty((len(rows), before + length + after), np.float32)
    own = padded[:, before : before + length]
    own[:] = rows - offset
    if max(before, after) > length:
        return np.pad(own, ((0, 0), (before, after)), "symmetric")
    padded[:, :before] = own[:, :before][:, ::-1]
    padded[:, before + length :] = own[:, ::-1][:, :after]
    return padded


class Butterworth(ecgfw.Filter):
    """Zero-phase Butterworth high-pass and low-pass.

    The response is that of the analogue filter run forwards and backwards (−6 dB at each corner).
    It is applied in the frequency domain to the signal mirrored at both ends, so it is the same
    at every sampling rate. The default high-pass keeps 98% of a 40 bpm fundamental and 9% of
    breathing at 0.3 Hz.
    """

    name = "butterworth"
    rank = 20

    class Options(ecgfw.Options):
        high_pass_hz: float | None = Field(default=0.4, ge=0, description="0 or null for none.")
        low_pass_hz: float | None = Field(default=150.0, ge=0, description="0 or null for none.")
        order: int = Field(default=4, ge=1, le=12, description="Order of each pass.")

        @model_validator(mode="after")
        def _leaves_a_band(self) -> Self:
            if self.high_pass_hz and self.low_pass_hz and self.high_pass_hz >= self.low_pass_hz:
                raise ValueError("high_pass_hz must be below low_pass_hz")
            return self

    options: Options

    def apply(self, recording: ecgfw.Recording) -> ecgfw.Recording:
        high_hz, low_hz = self.options.high_pass_hz, self.options.low_pass_hz
        lowest_hz = high_hz or low_hz
        if not lowest_hz:
            return recording
        length = recording.samples.shape[1]
        before = min(round(_SETTLING_PERIODS / lowest_hz * recording.fs_hz) + 32, 4 * length)
        total = _fast_length(length + 2 * before)
        gain = _gain(total, recording.fs_hz, high_hz, low_hz, self.options.order)
        # Single precision halves the time. Once any offset is off, it errs by under 0.01 µV.
        offset = recording.samples[:, :1]
        padded = _mirrored(recording.samples, offset, before, total - length - before)
        spectrum = np.fft.rfft(padded, norm="ortho")  # The default norm computes in double.
        spectrum.view(np.float32)[:] *= gain
        filtered = np.fft.irfft(spectrum, total, norm="ortho")[:, before : before + length]
        return recording.replace(samples=filtered if high_hz else filtered + offset)
