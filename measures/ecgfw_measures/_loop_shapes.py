"""The geometry of loops in X, Y and Z, found for several at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgfw import FloatArray
from ecgfw_measures._outline import lobe_areas

# Where each plane is seen from, and the directions that are then right and up in the picture.
VIEWS = {
    "frontal": ("the front", (1, 0, 0), (0, -1, 0)),
    "transverse": ("above", (1, 0, 0), (0, 0, 1)),
    "sagittal": ("the left", (0, 0, 1), (0, -1, 0)),
}
# A point has six coordinates: along its loop's axes, from the shortest, and then X, Y and Z.
_ACROSS, _UP = (
    np.array([(*own, 0, 0, 0), *((0, 0, 0, *view[i]) for view in VIEWS.values())], dtype=float)
    for i, own in ((1, (0, 0, 1)), (2, (0, 1, 0)))
)
_IN_SPACE_AND_PLANE = np.array([[0, 0, 0, 1, 1, 1], [0, 1, 1, 0, 0, 0]], dtype=float)


class LoopShape(NamedTuple):
    """A loop about its mean point. The areas are as seen in its own plane, then in `VIEWS`."""

    singular: list[float]
    """From the largest."""
    normal: list[float]
    length: float
    perimeter: float
    """Closed, and in its own plane."""
    signed_areas: list[float]
    counterclockwise_areas: list[float]
    clockwise_areas: list[float]


def loop_shapes(loops: Sequence[FloatArray]) -> list[LoopShape]:
    """Describe loops of 3 × any number of points."""
    counts = [loop.shape[1] for loop in loops]
    points = np.zeros((len(loops), 6, max(counts) + 1))
    xyz, along = points[:, 3:], points[:, :3]
    for own, loop, count in zip(xyz, loops, counts, strict=True):
        own[:, :count] = loop - loop.sum(axis=1, keepdims=True) / count
    axes = np.linalg.eigh(xyz @ xyz.mT).eigenvectors.mT
    along[:] = axes @ xyz
    singular = np.sqrt(np.vecdot(along, along))  # Unlike eigenvalues, these stay exact when small.

    for own, count in zip(points, counts, strict=True):
        own[:, count:] = own[:, :1]  # Closes the loop; the steps after that have no length.
    steps = points[..., 1:] - points[..., :-1]
    lengths = np.sqrt(_IN_SPACE_AND_PLANE @ (steps * steps))
    for own, count in zip(lengths, counts, strict=True):
        own[0, count - 1] = 0
    across, up = ((side @ points).reshape(-1, points.shape[2]) for side in (_ACROSS, _UP))
    signed = (np.vecdot(across[:, :-1], up[:, 1:]) - np.vecdot(across[:, 1:], up[:, :-1])) / 2
    areas = np.array([signed, *lobe_areas(across, up)]).reshape(3, len(loops), -1)
    fields = singular[:, ::-1], axes[:, 0], *lengths.sum(axis=2).T, *areas
    return list(map(LoopShape, *(field.tolist() for field in fields)))
