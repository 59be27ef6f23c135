"""Vectors, as coordinates × ECGs, and the columns that the area and peak vectors share."""

from collections.abc import Callable

import numpy as np

from ecgfw import FloatArray
from ecgfw_kit import curves
from ecgfw_kit.curves import Indices, Mask
from ecgfw_kit.groups import Group
from ecgfw_measures._ragged import dot, length, pick
from ecgfw_measures._waves import QRS_AND_T, Part

NEGLIGIBLE = 1e-9
"""A length, in mV or mV·ms, that is only rounding error and has no direction."""

_NO_DIRECTION = "a vector of zero length has no direction"


def angle_deg(group: Group, first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the angle between two vectors, from 0 to 180°."""
    lengths = length(first), length(second)
    group.require(np.minimum(*lengths) >= NEGLIGIBLE, _NO_DIRECTION)
    cosine = dot(first, second) / (lengths[0] * lengths[1])
    return np.degrees(np.arccos(np.minimum(np.maximum(cosine, -1), 1)))


def bearing_deg(group: Group, along: FloatArray, across: FloatArray) -> FloatArray:
    """Return the direction of a vector in a plane, from −180 to 180°."""
    group.require(np.hypot(along, across) >= NEGLIGIBLE, _NO_DIRECTION)
    return np.degrees(np.arctan2(across, along))


def longest(loop: FloatArray, last: Indices, first: Indices | int = 0) -> FloatArray:
    """Return a loop's longest vector from its point `first` to its `last`, between points."""
    lengths = length(loop)
    too_early = np.arange(loop.shape[2]) < np.reshape(first, (-1, 1))
    index = np.where(too_early, -1, lengths).argmax(axis=1)
    x = (curves.vertex(lengths, index).place - index) * ((first < index) & (index < last))
    before, own, after = pick(loop, index + np.array([[-1], [0], [1]])).swapaxes(0, 1)
    return np.asarray(own + x * (after - before) / 2 + x * x * ((after + before) / 2 - own))


def vector_columns(kind: str, unit: str, subjects: dict[str, str]) -> dict[str, str]:
    """Describe the coordinates, length and direction of each vector in `subjects`."""
    parts = {
        f"x_{unit}": "X (leftward) of the {}.",
        f"y_{unit}": "Y (footward) of the {}.",
        f"z_{unit}": "Z (backward) of the {}.",
        f"mag_{unit}": "Length of the {}.",
        "az_deg": "Azimuth of the {}: 0° left, 90° back, −90° front.",
        "el_deg": "Elevation of the {}: 0° down, 180° up.",
    }
    return {
        f"{name}_{kind}_{ending}": description.format(subject)
        for name, subject in subjects.items()
        for ending, description in parts.items()
    }


def fill_vectors(group: Group, kind: str, unit: str, find: Callable[[Part], FloatArray]) -> None:
    """Fill the columns of `vector_columns` for the QRS vector, the T vector and their sum."""
    vectors: list[tuple[str, Mask, FloatArray]] = []
    for part in QRS_AND_T:
        with group.if_measurable() as found:
            vectors.append((part, found, find(part)))
    if len(vectors) == 2:
        (_, has_qrs, qrs), (_, has_t, t) = vectors
        vectors.append(("svg", has_qrs & has_t, qrs + t))
    for name, found, vector in vectors:
        fill_vector(group, f"{name}_{kind}", unit, vector, found)


def fill_vector(
    group: Group, stem: str, unit: str, vector: FloatArray, among: Mask | bool = True
) -> None:
    """Fill the columns of `vector_columns` for one vector."""
    x, y, z = vector
    with group.if_measurable(among):
        sizes = tuple(f"{stem}_{size}_{unit}" for size in ("x", "y", "z", "mag"))
        group[sizes] = x, y, z, length(vector)
        group[f"{stem}_el_deg"] = bearing_deg(group, y, np.hypot(x, z))
        group[f"{stem}_az_deg"] = bearing_deg(group, x, z)
