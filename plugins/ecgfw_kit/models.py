"""Runs small fitted networks from plain JSON, so that no pickle and no scikit-learn is needed."""

import json
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np

from ecgfw import FloatArray
from ecgfw_kit.curves import Floats

__all__ = ["Perceptrons", "load"]

_FARTHEST_SD = 6.0


class Perceptrons:
    """Several multi-layer perceptrons of one shape, with rectified hidden units.

    Args:
        text: JSON with the features' `centre` and `scale`, and `layers`. Each layer has `weights`
            (members × inputs × outputs) and `biases` (members × outputs).

    Attributes:
        sha256: The text's digest, for a component's `provenance`.
    """

    def __init__(self, text: str) -> None:
        stored = json.loads(text)
        self.sha256 = sha256(text.encode()).hexdigest()
        self._centre, self._scale = np.array(stored["centre"]), np.array(stored["scale"])
        self._layers = [
            (np.array(layer["weights"], np.float32), np.array(layer["biases"], np.float32)[:, None])
            for layer in stored["layers"]
        ]

    def __call__(self, features: Floats) -> FloatArray:
        """Return the members' mean logits (rows × outputs) for rows × features.

        A feature that is NaN counts as typical, and none as more than 6 SD from that. Axes before
        the rows are kept, and the tables along them do not change each other's rounding.
        """
        scores = ((features - self._centre) / self._scale).astype(np.float32)
        scores[np.isnan(scores)] = 0
        values = np.minimum(np.maximum(scores, -_FARTHEST_SD), _FARTHEST_SD)[..., None, :, :]
        for weights, biases in self._layers[:-1]:
            values = np.maximum(values @ weights + biases, 0)
        weights, biases = self._layers[-1]
        return np.asarray((values @ weights + biases).sum(axis=-3) / len(weights), dtype=float)


@cache
def load(path: Path) -> Perceptrons:
    """Read the model in the file at `path`, once in each process."""
    return Perceptrons(path.read_text("utf-8").strip())
