"""An elevation grid, seen from a site's plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Mask, Matrix, Vector
from sensorfront.base.errors import InputError
from sensorfront.geography.crs import DEGREES, Coordinates, parse_crs, unknown_crs
from sensorfront.geography.esri import read_esri
from sensorfront.geography.geotiff import is_tiff, read_geotiff
from sensorfront.geography.options import GridFile
from sensorfront.geography.plane import Plane
from sensorfront.geography.raster import RasterFile
from sensorfront.inputs import Inputs, limits
from sensorfront.inputs.text import decode

LOWEST, HIGHEST = -12_000.0, 9_000.0
"""Metres. What lies outside is a no-data value that the file has not declared."""
_POINTS_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights on a square lattice: `heights[j, i]` is at `(x + i * cell, y + j * cell)`."""

    heights: Matrix
    """Metres, all finite, at least 2 × 2. Rows run from south to north."""
    x: float
    y: float
    cell: float
    known: Mask
    """False where the grid has no height, and one was filled in from its neighbours."""


class Elevation:
    """The heights of a file, which `terrain` resamples for the part that a problem needs."""

    def __init__(self, source: GridFile, plane: Plane, inputs: Inputs) -> None:
        import shapely

        self.name, self._plane, self._note = source.file, plane, inputs.note
        self._raster = raster = _read(source, inputs)
        self._coordinates = self._choose_coordinates(source, inputs)
        rows, columns = raster.heights.shape
        border = raster.border(1 if self._coordinates == "local" else 16)
        edge = plane.take(border, self._coordinates, self.name, self._blame, backdrop=True)
        self.outline: Any = shapely.Polygon(edge)
        """The grid's outer edge, as a shapely polygon."""
        if not self.outline.is_valid or not self.outline.area:
            raise InputError(f"{self.name}: does not fit on a flat map. Crop it to the site.")
        self.cell = math.sqrt(self.outline.area / (rows * columns))
        """The side of a square as large as one of the grid's cells."""

    def at(self, points: ArrayLike) -> Vector:
        """The heights at points of the plane; NaN off the grid, and where it has no data."""
        return self._sample(np.asarray(points, np.float64).reshape(-1, 2))[0]

    def terrain(self, area: Any = None, cell: float | None = None) -> Terrain:
        """Resample the box round a shapely geometry or `(xmin, ymin, xmax, ymax)`, or all."""
        import shapely

        if isinstance(area, Sequence | np.ndarray):
            area = shapely.box(*area)
        area, cell = self.outline if area is None else area, cell or self.cell
        west, south, east, north = area.bounds
        columns, rows = (max(math.ceil(s / cell), 1) + 1 for s in (east - west, north - south))
        limits.TERRAIN_CELLS.check(rows * columns, f"{self.name}, in cells of {cell:.3g} m")
        x, y = np.meshgrid(west + cell * np.arange(columns), south + cell * np.arange(rows))
        heights, on_grid = self._sample(np.column_stack([x.ravel(), y.ravel()]))
        known, wanted = ~np.isnan(heights), shapely.intersects_xy(area, x.ravel(), y.ravel())
        if not wanted.any():
            wanted[:] = True
        if on_grid[wanted].mean() < 0.5 or not known[wanted].any():
            cause = f"has heights for only {known[wanted].mean():.0%} of the site"
            fix = "Give a grid that covers it, or check its crs and the order of coordinates."
            raise InputError(f"{self.name}: {cause}. {fix}")
        if (share := 1 - known[wanted].mean()) >= 0.0005:
            cause = f"has no height for {share:.1%} of the site"
            self._note(f"{self.name}: {cause}, which is filled in from the nearest heights.")
        filled = _fill_rows(_fill_rows(heights.reshape(x.shape)).T).T
        return Terrain(np.ascontiguousarray(filled), west, south, cell, known.reshape(x.shape))

    def _sample(self, points: Matrix) -> tuple[Vector, Mask]:
        heights, on_grid = np.empty(len(points)), np.empty(len(points), np.bool_)
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            heights[part], on_grid[part] = self._raster.sample(self._to_file(points[part]))
        return heights, on_grid

    def _to_file(self, points: Matrix) -> Matrix:
        if self._coordinates == "local" or self._plane.frame is None:
            return points
        own = self._coordinates.from_degrees(self._plane.frame.unproject(points))
        if self._coordinates.angular:  # the grid's longitudes may run past 180
            middle = self._raster.border(1)[:, 0].mean()
            own[:, 0] -= 360 * np.round((own[:, 0] - middle) / 360)
        return own

    def _choose_coordinates(self, source: GridFile, inputs: Inputs) -> Coordinates:
        name, plane, raster = self.name, self._plane, self._raster
        given = parse_crs(source.crs, name) if source.crs else raster.coordinates
        beside = PurePath(name).with_suffix(".prj").as_posix()
        if given is None and inputs.has(beside):
            given = parse_crs(inputs.text(beside), beside)
        if given is None:
            on_earth = (np.abs(raster.border(1)) <= (360.5, 90.5)).all()
            given = DEGREES if on_earth and np.abs(raster.axes).max() < 0.05 else "local"
            if given != "local":
                self._note(f"{name}: names no coordinate system, and is read as degrees.")
        if given == "local" and plane.frame is not None:
            raise unknown_crs(name, f"is not tied to the Earth, as {plane.decided_by} is")
        if given != "local" and plane.plain and not given.angular:
            self._note(f"{name}: the x and y of {plane.decided_by} are read in its projection.")
            plane.system = given
            return "local"
        return given

    def _blame(self, point: int, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")


def _read(source: GridFile, inputs: Inputs) -> RasterFile:
    name, content = source.file, inputs.read(source.file)
    if is_tiff(content):
        raster = read_geotiff(content, name, placed=source.crs is not None)
    else:
        raster = read_esri(decode(content, name, inputs.note), name)
    (a, b), (c, d) = raster.axes.tolist()
    if not (np.abs([a, b, c, d, *raster.corner]) < 1e12).all() or abs(a * d - b * c) < 1e-24:
        raise InputError(f"{name}: its cells have no usable size or place. Export it again.")
    heights, scale = raster.heights, source.height_scale or raster.height_scale
    raster.height_scale = scale
    with np.errstate(over="ignore", invalid="ignore"):
        if source.no_data is not None:
            heights[heights == source.no_data] = np.nan
        absurd = (heights < LOWEST / scale) | (heights > HIGHEST / scale) | (heights == -9999)
    if absurd.any():
        cause = f"{absurd.sum():,} of its heights, such as {heights[absurd][0]:g}, cannot be metres"
        inputs.note(f"{name}: {cause}, and count as missing. For another unit, give height_scale.")
        heights[absurd] = np.nan
    if np.isnan(heights).all():
        raise InputError(f"{name}: has no heights, only missing values. Export it again.")
    return raster


def _fill_rows(heights: Matrix) -> Matrix:
    """Bridge the gaps of each row that has any height, in place."""
    for row in heights:
        gaps = np.isnan(row)
        if gaps.any() and not gaps.all():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return heights
