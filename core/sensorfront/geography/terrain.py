"""Heights on a square grid, and the two things done to a grid with gaps: look up, and fill."""

from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import Mask, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Terrain:
    """Ground heights on a square grid in the site's plane, as `Elevation.terrain` makes them.

    `heights[j, i]` is the height at `(x + i * cell, y + j * cell)`.
    """

    heights: Matrix
    """Metres, all finite, at least 2 × 2. Rows run from south to north."""
    x: float
    """The x of the first column, which is the western edge."""
    y: float
    """The y of the first row, which is the southern edge."""
    cell: float
    """The distance between neighbouring heights."""
    known: Mask
    """For each height, False if the file has none there and it was filled in from neighbours."""


def interpolate(heights: Matrix, cells: Matrix) -> Vector:
    """Heights, bilinear between those that are known. `cells` holds a column and a row for each."""
    rows, columns = heights.shape
    across, down = np.clip(cells, 0, (columns - 1, rows - 1)).T
    left, top = across.astype(np.int64), down.astype(np.int64)
    total, weights = np.zeros(len(cells)), np.zeros(len(cells))
    for row, row_weight in ((top, 1 - (down - top)), (top + 1, down - top)):
        for column, weight in ((left, 1 - (across - left)), (left + 1, across - left)):
            height = heights[np.minimum(row, rows - 1), np.minimum(column, columns - 1)]
            known = ~np.isnan(height)
            total += np.where(known, height, 0) * (weight * row_weight)
            weights += known * (weight * row_weight)
    # A point that is mostly surrounded by missing cells has no height.
    return np.where(weights >= 0.5, total / np.maximum(weights, 0.5), np.nan)


def without_gaps(heights: Matrix) -> Matrix:
    """A copy in which each gap is bridged along its row, and an empty row from those beside it."""
    filled = heights.copy()
    for lines in (filled, filled.T):
        gaps = np.isnan(lines)
        for at in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
            line, gap = lines[at], gaps[at]
            line[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), line[~gap])
    return filled
