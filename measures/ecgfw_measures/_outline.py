"""The area inside closed curves that may cross themselves."""

import numpy as np

from ecgfw import FloatArray

_STRIPS = 64  # Gives the area of a circle within 0.1%.


def lobe_areas(across: FloatArray, up: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the areas that each curve encloses counterclockwise, and clockwise.

    The arguments hold one curve a row, its last point equal to its first. A region that a curve
    goes round twice counts once. The curves are cut into upright strips: going up a strip's
    middle, the winding number changes by one at each edge that crosses it.
    """
    curves, points = across.shape
    left = across.min(axis=1, keepdims=True)
    strip_width = np.maximum(across.max(axis=1, keepdims=True) - left, 1e-100) / _STRIPS
    x = (across - left) / strip_width + np.arange(-0.5, _STRIPS * curves - 1, _STRIPS)[:, None]
    next_strip = np.ceil(x).astype(np.intp)
    crossed = np.zeros(x.shape, np.intp)
    crossed[:, :-1] = next_strip[:, 1:] - next_strip[:, :-1]
    x, y, next_strip, crossed = x.ravel(), up.ravel(), next_strip.ravel(), crossed.ravel()

    count = np.abs(crossed)
    edge = np.arange(curves * points).repeat(count)
    first = next_strip + np.minimum(crossed, 0) - (count.cumsum() - count)
    strip = first[edge] + np.arange(len(edge))
    from_x, from_y, end = x[edge], y[edge], edge + 1
    height = from_y + (strip - from_x) * (y[end] - from_y) / (x[end] - from_x)

    order = (strip + height / (4 * np.abs(y).max() + 1e-100)).argsort()
    winding = np.sign(crossed[edge[order]]).cumsum()[:-1]
    height = height[order]
    rise, curve = height[1:] - height[:-1], strip[order[:-1]] // _STRIPS
    counterclockwise, clockwise = (
        np.bincount(curve, rise * inside, curves) * strip_width[:, 0]
        for inside in (winding > 0, winding < 0)
    )
    return counterclockwise, clockwise
