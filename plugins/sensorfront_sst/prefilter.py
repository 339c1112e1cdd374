"""Throws out most dominated points in linear time, so that few are left to be sorted."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, kernel, non_dominated

_FEWEST_TO_PREFILTER = 1500
_POINTS_PER_CELL = 3


def front_rows(points: Matrix, places: int) -> Indices:
    """The rows that are not dominated once rounded, and only one of any that are equal."""
    rows, width = np.arange(len(points)), points.shape[1]
    for _ in range(2):  # with its axes reversed, a second grid catches much that the first let by
        if len(rows) >= _FEWEST_TO_PREFILTER and width > 1:
            side = int((len(rows) / _POINTS_PER_CELL) ** (1 / (width - 1)))
            kept = np.flatnonzero(_grid_filter(points, side, 0.1**places))
            rows, points = rows[kept], np.ascontiguousarray(points.take(kept, axis=0)[:, ::-1])
    return rows[non_dominated(points.round(places))]


@kernel
def _grid_filter(points: Matrix, side: int, noise: float) -> Mask:
    """Lay a grid over every axis but the first, and compare each point with a few cells' leaders.

    A cell's leader is the point with the least first value in it or in any better cell.
    """
    count, width = points.shape
    cells, size = np.zeros(count, np.int64), 1
    for axis in range(1, width):
        low, high = np.inf, -np.inf
        for row in range(count):
            low, high = min(low, points[row, axis]), max(high, points[row, axis])
        scale = (side - 0.01) / max(high - low, noise)
        for row in range(count):  # cell 0 stays empty, so that a step down always lands
            cells[row] += size * (1 + int((points[row, axis] - low) * scale))
        size *= side + 1
    leaders, least = np.zeros(size, np.int64), np.full(size, np.inf)
    for row in range(count):
        if points[row, 0] < least[cells[row]]:
            leaders[cells[row]], least[cells[row]] = row, points[row, 0]
    stride = 1
    while stride < size:
        for block in range(0, size, stride * (side + 1)):
            for cell in range(block + stride, block + stride * (side + 1)):
                if least[cell - stride] <= least[cell]:
                    leaders[cell], least[cell] = leaders[cell - stride], least[cell - stride]
        stride *= side + 1
    kept = np.ones(count, np.bool_)
    for row in range(count):
        cell, stride = cells[row], size
        for _ in range(width):
            leader = leaders[cell]
            dominated = leader != row and kept[leader]
            for axis in range(width):
                dominated &= points[leader, axis] <= points[row, axis] + noise
            if dominated:
                kept[row] = False
                break
            stride //= side + 1
            cell -= stride
    return kept
