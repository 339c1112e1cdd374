"""Scales objectives between the ideal point and an estimate of the nadir."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel


class Normaliser:
    """Remembers the ideal point and the extreme points from one generation to the next."""

    def __init__(self, objectives: int) -> None:
        self._ideal = np.full(objectives, np.inf)
        self._worst = np.full(objectives, -np.inf)
        self._extremes = np.empty((0, objectives))
        self._span: Vector | None = None

    def __call__(self, objectives: Matrix, first_front: Mask) -> Matrix:
        """Take in a generation, and return its objectives on a scale from 0 to about 1."""
        columns = np.ascontiguousarray(objectives.T)
        self._ideal = np.minimum(self._ideal, columns.min(axis=1))
        self._worst = np.maximum(self._worst, columns.max(axis=1))
        seen = self._worst - self._ideal
        seen[seen == 0] = 1
        scale = seen if self._span is None else self._span
        candidates = np.concatenate([self._extremes, objectives[first_front]])
        self._extremes = candidates[_extreme_rows((candidates - self._ideal) / scale)]
        span = intercepts((self._extremes - self._ideal) / scale)
        if span is None:
            span = columns[:, first_front].max(axis=1) - self._ideal
        else:
            span = np.minimum(span * scale, seen)
        flat = span <= 1e-12 * seen
        if flat.any():  # the front has no range there, so fall back on the whole generation's
            span = np.where(flat, columns.max(axis=1) - self._ideal, span)
            span = np.where(span <= 1e-12 * seen, seen, span)
        self._span = span
        return np.asarray((objectives - self._ideal) / span)


def intercepts(extremes: Matrix) -> Vector | None:
    """Where the plane through these points cuts each axis; None unless all cuts are positive."""
    try:
        normal = np.linalg.solve(extremes, np.ones(len(extremes)))
    except np.linalg.LinAlgError:
        return None
    if not ((normal > 1e-12) & (normal < 1e6)).all() or np.abs(extremes @ normal - 1).max() > 1e-6:
        return None
    return np.asarray(1 / normal, dtype=np.float64)


def _extreme_rows(points: Matrix) -> Indices:
    """For each axis, the row of least achievement function. Offsets below 0.001 count as none."""
    rows, least = np.zeros(points.shape[1], np.int64), np.full(points.shape[1], np.inf)
    _find_least_achievements(points, rows, least)
    return rows


@kernel
def _find_least_achievements(points: Matrix, rows: Indices, least: Vector) -> None:
    for row in range(len(points)):
        largest, second, largest_axis = 0.0, 0.0, -1
        for axis in range(len(rows)):
            value = points[row, axis] if points[row, axis] >= 1e-3 else 0.0
            if value > largest:
                largest, second, largest_axis = value, largest, axis
            elif value > second:
                second = value
        for axis in range(len(rows)):
            offset = 1e6 * (second if axis == largest_axis else largest)
            achievement = offset if offset > points[row, axis] else points[row, axis]
            if achievement < least[axis]:
                rows[axis], least[axis] = row, achievement
