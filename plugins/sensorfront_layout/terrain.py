"""The ground, and what it hides."""

import math
from dataclasses import dataclass, field

import numpy as np
import shapely

from sensorfront.api import Mask, Matrix
from sensorfront_layout.sight import Survey, visible_share

_MOST_SAMPLES = 4_000_000
_FEWEST_SAMPLES = 2_500


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights on a regular grid in the site's own coordinates; flat without any."""

    ground: Matrix = field(default_factory=lambda: np.empty((0, 0)))
    survey: Survey = field(default_factory=Survey)
    spacing: float = 1.0
    """The distance between the points to which a line of sight is checked."""

    @property
    def flat(self) -> bool:
        """Whether nothing is ever hidden."""
        return not self.ground.size


class Lattice:
    """Evenly spaced points of an area, which stand for it in checks of what is visible."""

    def __init__(self, area: shapely.Geometry, terrain: Terrain) -> None:
        self._terrain = terrain
        west, south, east, north = area.bounds
        fine = min(terrain.spacing, math.sqrt(area.area / _FEWEST_SAMPLES))
        self.spacing = max(fine, math.sqrt((east - west) * (north - south) / _MOST_SAMPLES))
        self.xs, self.ys = (
            (low + high) / 2 + self.spacing * (np.arange(count) - (count - 1) / 2)
            for low, high in ((west, east), (south, north))
            for count in [max(round((high - low) / self.spacing), 1)]
        )
        shapely.prepare(area)
        self.wanted: Mask = shapely.contains_xy(area, self.xs[None], self.ys[:, None])

    def visible(self, points: Matrix, counted: Mask, reach: float) -> Matrix:
        """The share of the points in range that each design sees, in each case of `counted`."""
        return self._look(points, counted, reach)[0]

    def unseen(self, points: Matrix, reach: float) -> Mask:
        """The points of the area that none of these sensors has in range and in sight."""
        _, marks = self._look(points[None], np.ones((1, 1, len(points)), bool), reach)
        return np.asarray(self.wanted & (marks != 3))

    def _look(self, points: Matrix, counted: Mask, reach: float) -> tuple[Matrix, np.ndarray]:
        marks = np.zeros(self.wanted.shape, np.int64)
        lattice = self.xs, self.ys, self.wanted, self.spacing
        terrain = self._terrain.ground, self._terrain.survey
        return visible_share(points, counted, reach, *lattice, *terrain, marks), marks
