"""The points that stand for an area in checks of what the terrain hides."""

import math

import numpy as np
import shapely

from sensorfront.api import Indices, Mask, Matrix, Vector, line_of_sight
from sensorfront_layout.sight import SightModel, visible_share

_MOST_SAMPLES = 4_000_000
SAMPLES_TO_ESTIMATE, SAMPLES_TO_REPORT = 2_500, 40_000
"""The fewest points of an area. With the second, a share's standard error is at most 0.0025."""
_LEAST_DRIFT = 0.07


class Lattice:
    """Evenly spaced points of an area, which stand for it in checks of what is visible."""

    def __init__(
        self, area: shapely.Geometry, sight: SightModel, samples: int, cell: float
    ) -> None:
        self._sight = sight
        west, south, east, north = area.bounds
        fine = min(sight.spacing, math.sqrt(area.area / samples))
        self.spacing = max(fine, math.sqrt((east - west) * (north - south) / _MOST_SAMPLES))
        if math.isfinite(cell):
            self.spacing = _out_of_step(self.spacing, cell)
        self.xs = _centred_steps(west, east, self.spacing)
        self.ys = _centred_steps(south, north, self.spacing)
        shapely.prepare(area)
        self.wanted: Mask = shapely.contains_xy(area, self.xs[None], self.ys[:, None])

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells that the points are the centres of."""
        half = self.spacing / 2
        return self.xs[0] - half, self.ys[0] - half, self.xs[-1] + half, self.ys[-1] + half

    def visible(self, points: Matrix, counted: Mask, reach: float) -> Matrix:
        """The share of the points in range that each design sees, in each case of `counted`."""
        stamps = np.zeros(self.wanted.shape, np.int64)
        lattice = self.xs, self.ys, self.wanted, self.spacing
        return visible_share(points, counted, reach, *lattice, self._sight, stamps)

    def views(self, sensors: Matrix, reach: float) -> Indices:
        """How many of some sensors have each point in range and in sight; -1 outside the area."""
        counts, sight = np.where(self.wanted, 0, -1), self._sight
        for x, y in sensors:
            near = np.add.outer((self.ys - y) ** 2, (self.xs - x) ** 2) <= reach**2
            rows, columns = np.nonzero(near & self.wanted)
            counts[rows, columns] += sight.flat or line_of_sight(
                sight.ground,
                (x, y),
                np.column_stack([self.xs[columns], self.ys[rows]]),
                observer_height=sight.mast_height,
                target_height=sight.target_height,
            )
        return counts


def _out_of_step(spacing: float, cell: float) -> float:
    """A spacing near this one, at which the points do not all fall on the same spot of a cell."""
    ratio = max(spacing, cell) / min(spacing, cell)
    if abs(ratio - round(ratio)) > _LEAST_DRIFT:
        return spacing
    finer = round(ratio) + (-2 if spacing > cell else 2) * _LEAST_DRIFT
    return cell * finer if spacing > cell else cell / finer


def _centred_steps(low: float, high: float, spacing: float) -> Vector:
    count = max(round((high - low) / spacing), 1)
    return (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
