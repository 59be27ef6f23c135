"""Fits the model of swapped electrodes: `python -m training.placement DATA`, from `annotators/`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

import ecgfw
from ecgfw_kit.curves import Floats
from ecgfw_kit.electrodes import swapped
from ecgfw_kit.models import Perceptrons
from ecgfw_quality._placement import MODEL, NEIGHBOURS, PAIRS, UNDOINGS, features, likeliest, waves
from training import clinical, perceptrons

_MEMBERS, _COPIES, _WRONG_ORDERS, _FOLDS = 3, 5, 5, 3
_GAIN_SD, _WITHOUT_P = 0.08, 0.2
_ECTOPIC = {"non-dominant": {"analyze": "non-dominant"}}


def examples(data: Path) -> Iterator[tuple[int, bool, ecgfw.FloatArray]]:
    """Yield the patient's number, whether it is the plain ECG, and a median beat's waves.

    The others are medians of ectopic beats, and beats that were marked under a swap.
    """
    rng = np.random.default_rng(0)
    plain = ecgfw.Pipeline(clinical.MARKS_ONLY)
    ectopic = ecgfw.Pipeline(clinical.MARKS_ONLY.merge(_ECTOPIC))
    for number, patient in enumerate(clinical.patients(data, *clinical.TRAINING_SETS)):
        ecg = clinical.marked(patient.read(), plain)
        if not ecg or not ecg.median.has(*ecgfw.INDEPENDENT_LEADS):
            continue
        yield number, True, waves(ecg.median, ecg.marks)
        if "non_dominant" in ecg.beats.labels and (other := clinical.marked(ecg.raw, ectopic)):
            yield number, False, waves(other.median, other.marks)
        limbs = int(rng.integers(2))
        if number % 4 == 0 and (other := clinical.marked(swapped(ecg.raw, PAIRS[limbs]), plain)):
            yield number, False, UNDOINGS[1 + limbs] @ waves(other.median, other.marks)


def fit(beats: ecgfw.FloatArray) -> str:
    """Teach the networks to tell the recorded order of the leads from wrong ones."""
    rng = np.random.default_rng(0)
    chance = np.array([3 if pair in NEIGHBOURS else 1 if "-v" in pair else 2 for pair in PAIRS])

    def orders() -> tuple[Floats, NDArray[Any]]:
        right = np.tile(beats, (_COPIES, 1, 1))
        right *= np.exp(rng.normal(0, _GAIN_SD, (len(right), 8, 1)))
        right[rng.random(len(right)) < _WITHOUT_P, :, :8] = 0
        shape = _WRONG_ORDERS, len(right)
        wrong = UNDOINGS[1 + rng.choice(len(PAIRS), shape, p=chance / chance.sum())]
        # Putting back the wrong pair of a swapped ECG leaves two swaps.
        twice = UNDOINGS[rng.integers(len(UNDOINGS), size=len(right))] @ wrong[0]
        wrong[0] = np.where((twice == np.eye(8)).all(axis=(1, 2), keepdims=True), wrong[0], twice)
        table = np.vstack([features(each) for each in (right, *(wrong @ right))])
        return table, np.arange(len(table)) < len(right)

    samples = (orders() for _ in range(_MEMBERS))
    return perceptrons.fit(samples, hidden_layer_sizes=(40, 16), alpha=0.1, max_iter=8)


def main(
    data: Annotated[Path, typer.Argument(help="The folder with the public data sets.")],
    out: Annotated[Path, typer.Option(help="The model to write.")] = MODEL,
) -> None:
    """Fit the model, write it, and print what it says of patients while they are left out."""
    patients, plain, beats = map(np.array, zip(*examples(data), strict=True))
    perceptrons.write(fit(beats), out)
    right: dict[str, list[bool]] = {}
    for fold in range(_FOLDS):
        left = patients % _FOLDS == fold
        model = Perceptrons(fit(beats[~left]))
        for pair, matrix in zip((None, *PAIRS), UNDOINGS, strict=True):
            kind = "neighbours" if pair in NEIGHBOURS else pair or "as recorded"
            own = right.setdefault("other chest pairs" if "-v" in kind else kind, [])
            own += [found == pair for found in likeliest(matrix @ beats[left & plain], model)]
    for kind, own in right.items():
        print(f"{kind}: {np.mean(own):.1%} named rightly")


if __name__ == "__main__":
    typer.run(main)
