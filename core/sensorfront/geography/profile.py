"""The heights of the ground along a line."""

import math

import numpy as np

from sensorfront.base.arrays import Vector
from sensorfront.base.kernels import kernel
from sensorfront.geography.ground import Ground, ground_height, locate

_FEWEST_STEPS = 32
_NEGLIGIBLE = 1e-9
"""A share of the line. Two crossings this close together are one, at the corner of a cell."""


@kernel
def ground_profile(
    ground: Ground, ax: float, ay: float, bx: float, by: float
) -> tuple[Vector, Vector]:
    """Sample the ground along one line, so that no ridge is shaved. Your own `kernel` may call it.

    It has a point wherever the line crosses a row or a column of the grid, since the surface has
    its kinks there, and at least one between each two of those.

    Args:
        ground: A valid grid. For speed it is not checked.
        ax: The x of the start. All four coordinates must be finite.
        ay: Its y.
        bx: The x of the end.
        by: Its y.

    Returns:
        Each point's share of the way, rising from 0 to 1, and the height there. The Earth's curve
        is not added.

    Example:
        >>> import numpy as np
        >>> ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
        >>> shares, heights = ground_profile(ridge, 60.0, 50.0, 185.0, 50.0)
        >>> round(float(shares[heights.argmax()]), 6), round(float(heights.max()), 6)
        (0.32, 30.0)
    """
    (au, av), (bu, bv) = locate(ground, ax, ay), locate(ground, bx, by)
    next_column, per_column = _first_crossing(au, bu)
    next_row, per_row = _first_crossing(av, bv)
    room = 2 * int(abs(bu - au) + abs(bv - av)) + _FEWEST_STEPS + 8
    shares, heights = np.empty(room), np.empty(room)
    shares[0], count = 0.0, 1
    while shares[count - 1] < 1:
        start, end = shares[count - 1], min(next_column, next_row)
        if next_column < next_row:
            next_column += per_column
        else:
            next_row += per_row
        if end > 1 - _NEGLIGIBLE:
            end = 1.0
        elif end - start < _NEGLIGIBLE:
            continue
        steps = max(math.ceil(_FEWEST_STEPS * (end - start)), 2)
        for step in range(steps):
            shares[count] = end - (end - start) * (steps - 1 - step) / steps
            count += 1
    for at in range(count):
        heights[at] = ground_height(
            ground, ax + shares[at] * (bx - ax), ay + shares[at] * (by - ay)
        )
    return shares[:count], heights[:count]


@kernel
def _first_crossing(start: float, end: float) -> tuple[float, float]:
    """The share of the way at which it first passes a whole number, and that between two."""
    if start == end:
        return math.inf, math.inf
    whole = math.floor(start) + 1 if end > start else math.ceil(start) - 1
    return (whole - start) / (end - start), 1 / abs(end - start)
