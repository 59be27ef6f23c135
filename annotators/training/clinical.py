"""The whole resting ECGs that the models of rhythm and of electrode swaps are fitted on."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ecgfw
from training.sources import reference_table

# The first of these words that a data set's label holds decides the rhythm.
_RHYTHMS = {
    "rdb_whole": {"AF": "af", "AT": "other", "SVT": "other", "S": "sinus"},
    "chapman": {"AF": "af", "AT": "other", "SVT": "other", "S": "sinus"},
    "ludb": {"Atrial f": "af", "Wandering": "", "Sinus": "sinus"},
    "ptbxl": {
        "'PACE'": "paced", "'AFIB'": "af", "'AFLT'": "af", "'SVTAC'": "other", "'SR'": "sinus",
        "'SARRH'": "sinus", "'SBRAD'": "sinus", "'STACH'": "sinus",
    },
}  # fmt: skip
TRAINING_SETS = ("rdb_whole", "ptbxl_more", "ludb")
MARKS_ONLY = ecgfw.Settings(measures=(), checks=())


@dataclass(frozen=True)
class Patient:
    """One patient's ECG, and its rhythm by the data set's label; empty if that names none."""

    path: Path
    rhythm: str

    def read(self) -> ecgfw.Recording:
        """Return I, II and V1–V6."""
        return with_leads(ecgfw.read(self.path), *ecgfw.INDEPENDENT_LEADS)


def patients(data: Path, *sets: str) -> Iterator[Patient]:
    """Yield the ECGs of the named data sets."""
    for name in sets:
        table = data / name / ("reference.csv" if name in ("ludb", "chapman") else "labels.csv")
        words = _RHYTHMS[name.removesuffix("_more")]
        for record, row in reference_table(table).items():
            label = row.get("rhythm") or row["scp_codes"]
            rhythm = next((own for word, own in words.items() if word in label), "")
            paced = row.get("paced") == "1"
            yield Patient(data / name / f"{record}.hea", "paced" if paced else rhythm)


def with_leads(recording: ecgfw.Recording, *leads: str) -> ecgfw.Recording:
    """Keep only some leads, which may be limb leads that follow from I and II."""
    return recording.replace(samples=recording.with_limb_leads().take(leads), leads=leads)


def marked(recording: ecgfw.Recording, pipeline: ecgfw.Pipeline) -> ecgfw.Analysis | None:
    """Analyse an ECG, or return `None` if it has no usable beat."""
    try:
        return pipeline.analyze(recording)
    except ecgfw.Unmeasurable:
        return None


def with_noise(
    recording: ecgfw.Recording, noise: ecgfw.FloatArray, rng: np.random.Generator, largest_mv: float
) -> ecgfw.Recording:
    """Add to each lead its own stretches of the channels of `sources.noise`, in a random mix."""
    leads, length = recording.samples.shape
    windows = np.lib.stride_tricks.sliding_window_view(noise, length, axis=1)
    drawn = windows[np.arange(6)[:, None], rng.integers(windows.shape[1], size=(6, leads))]
    added = np.tensordot(rng.uniform(0, 1, 6) ** 3 * rng.uniform(0, largest_mv), drawn, 1)
    return recording.replace(samples=recording.samples + added)
