"""Evenly spaced points of an area."""

import math

import numpy as np
import shapely

from sensorfront.api import Mask, Matrix, Vector

MOST_POINTS = 4_000_000
_LEAST_DRIFT = 0.07


class Lattice:
    """The points are the centres of square cells. `cell` is the side of the terrain's own."""

    def __init__(
        self,
        area: shapely.Geometry,
        spacing: float,
        cell: float = math.inf,
        most: float = MOST_POINTS,
    ) -> None:
        west, south, east, north = area.bounds
        self.spacing = max(spacing, math.sqrt((east - west) * (north - south) / most))
        if math.isfinite(cell):
            self.spacing = _out_of_step(self.spacing, cell)
        self.xs = _centred_steps(west, east, self.spacing)
        self.ys = _centred_steps(south, north, self.spacing)
        shapely.prepare(area)
        self.inside: Mask = shapely.contains_xy(area, self.xs[None], self.ys[:, None])

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells."""
        half = self.spacing / 2
        return self.xs[0] - half, self.ys[0] - half, self.xs[-1] + half, self.ys[-1] + half

    @property
    def points(self) -> Matrix:
        """Those inside the area, row by row from the south."""
        rows, columns = np.nonzero(self.inside)
        return np.column_stack([self.xs[columns], self.ys[rows]])

    def as_grid(self, values: np.ndarray, outside: float) -> np.ndarray:
        """A value for each of `points`, as an array with a row for each of `ys`."""
        grid = np.full(self.inside.shape, outside, values.dtype)
        grid[self.inside] = values
        return grid

    def outline(self, cells: Mask) -> shapely.Geometry:
        """The polygons that some of the cells make up."""
        from rasterio import Affine, features

        west, south, _, _ = self.extent
        place = Affine(self.spacing, 0, west, 0, self.spacing, south)
        found = features.shapes(cells.astype(np.uint8), cells, transform=place)
        return shapely.MultiPolygon([shapely.geometry.shape(polygon) for polygon, _ in found])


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
