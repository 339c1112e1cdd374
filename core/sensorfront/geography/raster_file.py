"""A grid of heights in its file's own coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensorfront.base.arrays import Mask, Matrix, Vector
from sensorfront.geography.crs import Coordinates

_HALF_WIDTH = 0.500001
"""Half of the grid as a share of it, and a little more so that a point on its edge is inside."""


@dataclass(eq=False)
class RasterFile:
    """Heights, NaN where there are none, and where each cell lies."""

    heights: NDArray[np.floating]
    corner: Vector
    """The outer corner of the first cell."""
    axes: Matrix
    """The step from one column to the next, then from one row to the next."""
    coordinates: Coordinates | None = None
    """None if the file does not say."""
    height_scale: float = 1.0

    def position(self, cells: Matrix) -> Matrix:
        """From columns and rows, counted from the corner, to coordinates."""
        return np.asarray(self.corner + cells[:, :1] * self.axes[0] + cells[:, 1:] * self.axes[1])

    def border(self, steps: int) -> Matrix:
        """Points round the outer edge, `steps` to a side."""
        rows, columns = self.heights.shape
        knots, along = np.arange(5), np.arange(4 * steps) / steps
        across = np.interp(along, knots, [0, columns, columns, 0, 0])
        down = np.interp(along, knots, [0, 0, rows, rows, 0])
        return self.position(np.column_stack([across, down]))

    def sample(self, points: Matrix) -> tuple[Vector, Mask]:
        """Heights, bilinear between the cell centres that have one; and what lies on the grid."""
        rows, columns = self.heights.shape
        (a, b), (c, d) = self.axes
        x, y = (np.nan_to_num(points, posinf=1e30, neginf=-1e30) - self.corner).T
        determinant = a * d - b * c
        across, down = (x * d - y * c) / determinant, (y * a - x * b) / determinant
        inside = (np.abs(across / columns - 0.5) <= _HALF_WIDTH) & (
            np.abs(down / rows - 0.5) <= _HALF_WIDTH
        )
        across, down = np.clip(across - 0.5, 0, columns - 1), np.clip(down - 0.5, 0, rows - 1)
        left, top = across.astype(np.int64), down.astype(np.int64)
        total, weights = np.zeros(len(points)), np.zeros(len(points))
        for row, row_weight in ((top, 1 - (down - top)), (top + 1, down - top)):
            for column, weight in ((left, 1 - (across - left)), (left + 1, across - left)):
                height = self.heights[np.minimum(row, rows - 1), np.minimum(column, columns - 1)]
                known = ~np.isnan(height)
                total += np.where(known, height, 0) * (weight * row_weight)
                weights += known * (weight * row_weight)
        # A point that is mostly surrounded by missing cells has no height.
        known = inside & (weights >= 0.5)
        return np.where(known, total / np.maximum(weights, 0.5), np.nan) * self.height_scale, inside
