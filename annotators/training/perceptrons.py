"""Fits small networks with scikit-learn, and writes them as `ecgfw_kit.models` reads them."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

import ecgfw
from ecgfw_kit.curves import Floats

_FORMAT_VERSION = 1


def fit(samples: Iterable[tuple[Floats, NDArray[Any]]], **options: Any) -> str:
    """Fit a member on each table of features with its labels, and return the model as JSON."""
    members, centre, scale = [], None, np.ones(1)
    for seed, (features, labels) in enumerate(samples):
        if centre is None:
            centre = np.nanmean(features, axis=0).round(4)
            scale = (np.nanstd(features, axis=0) + 1e-3).round(4)
        scores = np.nan_to_num((features - centre) / scale).clip(-6, 6).astype(np.float32)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            members.append(MLPClassifier(random_state=seed, **options).fit(scores, labels))
    layers = [
        {
            "weights": _plain([member.coefs_[i] for member in members]),
            "biases": _plain([member.intercepts_[i] for member in members]),
        }
        for i in range(len(members[0].coefs_))
    ]
    model = {"centre": _plain(centre), "scale": _plain(scale), "layers": layers}
    return json.dumps({"version": _FORMAT_VERSION, **model}, separators=(",", ":"))


def write(model: str, path: Path) -> None:
    """Store a model."""
    with ecgfw.atomic_path(path) as temporary:
        temporary.write_text(model + "\n", "utf-8")


def _plain(values: Any) -> Any:
    return (np.array(values, dtype=float).round(4) + 0.0).tolist()
