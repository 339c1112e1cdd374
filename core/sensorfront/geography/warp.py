"""A table of where the points of the plane fall among a grid's cells, for use in kernels."""

from collections.abc import Callable

import numpy as np

from sensorfront.base.arrays import Matrix

_TOLERANCE = 0.002
"""The distance by which interpolating in the table may misplace a point: 2 mm."""
_MOST_STEPS = 512
_WORST_ERROR = 0.05
"""The share of a cell beyond which the largest table is of no use."""


def make_warp(
    cells_of: Callable[[Matrix], Matrix], west: float, south: float, side: float, cell: float
) -> Matrix | None:
    """The column and row at each node of a square, with as few nodes as will do.

    It is None if the mapping is not smooth there, as at the pole of a grid in degrees.
    """

    def table(steps: int) -> Matrix:
        along = np.linspace(0, side, steps + 1)
        nodes = np.stack(np.meshgrid(west + along, south + along), axis=-1)
        return cells_of(nodes.reshape(-1, 2)).reshape(nodes.shape)

    trial = 8
    # Linear interpolation is off by an eighth of the second difference, along a row or a
    # diagonal, and that falls with the square of the step.
    error = _second_difference(table(trial)) / 8
    steps = int(np.clip(np.ceil(trial * np.sqrt(error * cell / _TOLERANCE)), 1, _MOST_STEPS))
    warp = table(steps)
    return None if steps > trial and _second_difference(warp) / 8 > _WORST_ERROR else warp


def _second_difference(table: Matrix) -> float:
    middle = table[1:-1, 1:-1]
    neighbours = (
        (table[1:-1, :-2], table[1:-1, 2:]),
        (table[:-2, 1:-1], table[2:, 1:-1]),
        (table[:-2, :-2], table[2:, 2:]),
        (table[:-2, 2:], table[2:, :-2]),
    )
    return max(float(np.abs(before + after - 2 * middle).max()) for before, after in neighbours)
