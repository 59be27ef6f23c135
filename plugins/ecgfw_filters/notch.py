"""Finds and removes mains hum."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import ecgfw

MAINS_HZ = (50.0, 60.0)
_HARMONICS = (1, 2, 3)
HIGHEST_SHARE_OF_RATE = 0.49
# Hum is a spectral line within _LINE_HZ of its frequency that stands _PROMINENCE times above all
# else within _NEIGHBOURS_HZ. A regular heart makes lines too, but a comb of them.
_LINE_HZ = 0.6
_NEIGHBOURS_HZ = 4.0
_PROMINENCE = 2.5
_SMALLEST_HUM_MV = 0.002
_KNOTS_PER_WINDOW = 51


@lru_cache(maxsize=8)
def _bins(length: int, fs_hz: float, candidates_hz: tuple[float, ...]) -> NDArray[np.intp]:
    """Return the bins of each candidate's line, and those around it: 2 × candidates × bins.

    Rows are filled up by repeating their last bin. A candidate that lacks either has none.
    """
    all_hz = np.fft.rfftfreq(length, 1 / fs_hz)
    pairs = []
    for candidate_hz in candidates_hz:
        distance_hz = np.abs(all_hz - candidate_hz)
        line = np.flatnonzero(distance_hz <= _LINE_HZ)
        around = np.flatnonzero((distance_hz > 2 * _LINE_HZ) & (distance_hz <= _NEIGHBOURS_HZ))
        if len(line) and len(around):
            pairs.append((line, around))
    every = np.arange(max((len(bins) for pair in pairs for bins in pair), default=1))
    filled = [[bins.take(every, mode="clip") for bins in pair] for pair in pairs]
    return np.array(filled, dtype=np.intp).reshape(-1, 2, len(every)).swapaxes(0, 1)


def hum_frequencies(recording: ecgfw.Recording, candidates_hz: list[float]) -> list[float]:
    """Return the exact frequency of each candidate that shows as hum in some lead."""
    length = recording.samples.shape[1]
    bins = _bins(length, recording.fs_hz, tuple(candidates_hz))
    whole = np.fft.rfft(recording.samples.astype(np.float32), norm="forward")
    line_mv, around_mv = 2 * np.abs(whole.take(bins, axis=1)).max(axis=3).swapaxes(0, 1)
    humming = line_mv > np.maximum(_PROMINENCE * around_mv, _SMALLEST_HUM_MV)
    found = []
    for candidate in humming.any(axis=0).nonzero()[0]:
        line = np.arange(bins[0, candidate, 0], bins[0, candidate, -1] + 1)
        inside = np.abs(whole[:, line][humming[:, candidate]]).astype(float)
        power = (inside**2).sum(axis=0) ** 2
        found.append(float(line @ power / power.sum()) * recording.fs_hz / length)
    return found


def _sum_nearby(values: NDArray[np.complex128], reach: int) -> None:
    """Replace each sample by the sum of those within `reach`, as far as there are any."""
    length = values.shape[-1]
    total = np.empty((*values.shape[:-1], length + 2 * reach + 1), values.dtype)
    values.cumsum(axis=-1, out=total[..., reach + 1 : reach + 1 + length])
    total[..., : reach + 1], total[..., reach + 1 + length :] = 0, total[..., reach + length, None]
    np.subtract(total[..., 2 * reach + 1 :], total[..., :length], out=values)


def hum(
    samples: ecgfw.FloatArray, fs_hz: float, hum_hz: float, width_hz: float
) -> ecgfw.FloatArray:
    """Estimate a sinusoid whose amplitude and phase drift slowly.

    The cosine and the sine are fitted side by side, as the two parts of complex numbers. That is
    done at knots some 14 ms apart, with straight lines between them.
    """
    window, length = fs_hz / width_hz / 2, samples.shape[1]
    step, turn = max(round(window / _KNOTS_PER_WINDOW), 1), 2j * np.pi * hum_hz / fs_hz
    ramp, wave = np.arange(step) / step, np.exp(turn * np.arange(step))
    phases = np.exp(turn * np.arange(0, length, step))[:, None]
    # A stretch's share in the knots before and after it: samples × (before, after) × (cos, sin).
    shares = np.column_stack([(1 - ramp) * wave, ramp * wave]).view(float)
    rows = np.zeros((len(samples) + 2, len(phases) * step))
    rows[:2, :length] = (phases * wave).view(float).reshape(-1, 2)[:length].T
    np.subtract(samples, samples.mean(axis=1, keepdims=True), out=rows[2:, :length])
    parts = (rows.reshape(len(rows), -1, step) @ shares).view(complex) * phases
    sums = np.zeros((len(rows), len(phases) + 1), complex)
    sums[:, :-1] = parts[..., 0]
    sums[:, 1:] += parts[..., 1]
    for _ in range(2):
        _sum_nearby(sums, round(window / step) // 2)
    sizes = sums[2:].real / sums[0].real + 1j * (sums[2:].imag / sums[1].imag)
    ends = np.stack([sizes[:, :-1], sizes[:, 1:]], axis=-1) * phases.conj()
    return np.asarray((ends.view(float) @ shares.T).reshape(len(samples), -1)[:, :length])


class Notch(ecgfw.Filter):
    """Remove mains hum at 50 or 60 Hz and its harmonics, where there is any.

    The hum is fitted and subtracted, which unlike a recursive notch does not ring at the ends of
    the recording. A signal without hum is returned untouched.
    """

    name = "notch"
    rank = 21

    class Options(ecgfw.Options):
        mains_hz: float | None = Field(
            default=None, gt=0, description="Always remove this frequency; detected if not set."
        )
        width_hz: float = Field(default=0.7, gt=0, le=10, description="Width of the notch.")

    options: Options

    def apply(self, recording: ecgfw.Recording) -> ecgfw.Recording:
        given_hz, highest_hz = self.options.mains_hz, HIGHEST_SHARE_OF_RATE * recording.fs_hz
        mains = (given_hz,) if given_hz else MAINS_HZ
        candidates = [hz * n for hz in mains for n in _HARMONICS if hz * n < highest_hz]
        found = hum_frequencies(recording, [hz for hz in candidates if hz != given_hz])
        if given_hz and given_hz in candidates:
            found.append(given_hz)
        samples = recording.samples
        for hum_hz in found:
            samples = samples - hum(samples, recording.fs_hz, hum_hz, self.options.width_hz)
        return recording.replace(samples=samples) if found else recording
