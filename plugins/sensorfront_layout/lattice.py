"""The points that stand for an area in checks of what the terrain hides."""

import math

import numpy as np
import shapely

from sensorfront.api import Mask, Matrix, Vector
from sensorfront_layout.sight import SEEN_IN_FIRST_CASE, SightModel, visible_share

_MOST_SAMPLES = 4_000_000
_FEWEST_SAMPLES = 2_500


class Lattice:
    """Evenly spaced points of an area, which stand for it in checks of what is visible."""

    def __init__(self, area: shapely.Geometry, sight: SightModel) -> None:
        self._sight = sight
        west, south, east, north = area.bounds
        fine = min(sight.spacing, math.sqrt(area.area / _FEWEST_SAMPLES))
        self.spacing = max(fine, math.sqrt((east - west) * (north - south) / _MOST_SAMPLES))
        self.xs = _centred_steps(west, east, self.spacing)
        self.ys = _centred_steps(south, north, self.spacing)
        shapely.prepare(area)
        self.wanted: Mask = shapely.contains_xy(area, self.xs[None], self.ys[:, None])

    def visible(self, points: Matrix, counted: Mask, reach: float) -> Matrix:
        """The share of the points in range that each design sees, in each case of `counted`."""
        return self._look(points, counted, reach)[0]

    def unseen(self, points: Matrix, reach: float) -> Mask:
        """The points of the area that none of these sensors has in range and in sight."""
        _, stamps = self._look(points[None], np.ones((1, 1, len(points)), bool), reach)
        return np.asarray(self.wanted & (stamps != SEEN_IN_FIRST_CASE))

    def _look(self, points: Matrix, counted: Mask, reach: float) -> tuple[Matrix, np.ndarray]:
        stamps = np.zeros(self.wanted.shape, np.int64)
        lattice = self.xs, self.ys, self.wanted, self.spacing
        return visible_share(points, counted, reach, *lattice, self._sight, stamps), stamps


def _centred_steps(low: float, high: float, spacing: float) -> Vector:
    count = max(round((high - low) / spacing), 1)
    return (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
