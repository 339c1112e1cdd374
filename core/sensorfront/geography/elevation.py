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
from sensorfront.geography.raster_file import RasterFile
from sensorfront.inputs import Inputs, limits
from sensorfront.inputs.text import decode

LOWEST, HIGHEST = -12_000.0, 9_000.0
"""Metres. What lies outside is a no-data value that the file has not declared."""
_POINTS_AT_ONCE = 1 << 17
_COMMON_NO_DATA = -9999
_NOTABLE_GAP = 0.0005
"""The share of missing heights from which a note, which rounds to 0.1%, has something to say."""
_LARGEST_CELL_IN_DEGREES = 0.05
"""About 5 km. A cell in metres is never this small, so a smaller one must be in degrees."""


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


class Elevation:
    """An elevation file, seen from the site's plane. `Geography.elevation` reads one.

    Example:
        >>> from sensorfront.api import Geography, Inputs
        >>> header = "ncols 2 nrows 2 xllcorner 0 yllcorner 0 cellsize 100"
        >>> inputs = Inputs(files={"hill.asc": f"{header} 10 30 10 30".encode()})
        >>> elevation = Geography(inputs).elevation("hill.asc")
        >>> elevation.at([(50, 100), (100, 100)]).tolist()
        [10.0, 20.0]
        >>> elevation.terrain((50, 50, 150, 150), cell=50).heights[0].tolist()
        [10.0, 20.0, 30.0]
    """

    def __init__(self, source: GridFile, plane: Plane, inputs: Inputs) -> None:
        import shapely

        self.name, self._plane, self._note = source.file, plane, inputs.note
        self._grid = grid = _read(source, inputs)
        self._coordinates = self._choose_coordinates(source, inputs)
        rows, columns = grid.heights.shape
        # Projection bends the grid's edges, so its corners alone would not do.
        border = grid.border(1 if self._coordinates == "local" else 16)
        edge = plane.take(border, self._coordinates, self.name, self._error_at, backdrop=True)
        self.outline: Any = shapely.Polygon(edge)
        """The grid's outer edge, as a shapely polygon."""
        if not self.outline.is_valid or not self.outline.area:
            raise InputError(f"{self.name}: does not fit on a flat map. Crop it to the site.")
        self.cell = math.sqrt(self.outline.area / (rows * columns))
        """The side of a square as large as one of the grid's cells."""

    def at(self, points: ArrayLike) -> Vector:
        """Look up the height of the ground, interpolated bilinearly.

        Args:
            points: A row of x and y for each point, or one pair.

        Returns:
            Metres for each point; NaN outside the grid, and where it has no data.
        """
        return self._sample(np.asarray(points, np.float64).reshape(-1, 2))[0]

    def terrain(self, area: Any = None, cell: float | None = None) -> Terrain:
        """Resample part of the file to a square grid with no gaps.

        Missing heights are filled in from their neighbours, with a note to the user.

        Args:
            area: A shapely geometry or `(xmin, ymin, xmax, ymax)`; the whole file if None.
            cell: The spacing of the new grid; the file's own if None.

        Returns:
            A grid that covers the area's bounding box.

        Raises:
            InputError: The file covers less than half of the area or has no height in it, or the
                grid would have too many cells.
        """
        import shapely

        if isinstance(area, Sequence | np.ndarray):
            area = shapely.box(*area)
        area = self.outline if area is None else area
        west, south, east, north = area.bounds
        if cell is None:
            cell, (west, south) = self.cell, self._own_centre_before(west, south)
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
        if (share := 1 - known[wanted].mean()) >= _NOTABLE_GAP:
            cause = f"has no height for {share:.1%} of the site"
            self._note(f"{self.name}: {cause}, which is filled in from the nearest heights.")
        filled = _fill_rows(_fill_rows(heights.reshape(x.shape)).T).T
        return Terrain(np.ascontiguousarray(filled), west, south, cell, known.reshape(x.shape))

    def _own_centre_before(self, west: float, south: float) -> tuple[float, float]:
        """Where a grid must start to meet the file's own heights, if any grid can."""
        is_upright = np.allclose(np.abs(self._grid.axes), np.eye(2) * self.cell)
        if not is_upright or (self._coordinates != "local" and self._plane.frame is not None):
            return west, south
        centre = self._grid.position(np.array([[0.5, 0.5]]))[0]
        x, y = centre + self.cell * np.floor(((west, south) - centre) / self.cell + 1e-9)
        return float(x), float(y)

    def _sample(self, points: Matrix) -> tuple[Vector, Mask]:
        heights, on_grid = np.empty(len(points)), np.empty(len(points), np.bool_)
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            heights[part], on_grid[part] = self._grid.sample(self._to_file(points[part]))
        return heights, on_grid

    def _to_file(self, points: Matrix) -> Matrix:
        if self._coordinates == "local" or self._plane.frame is None:
            return points
        own = self._coordinates.from_degrees(self._plane.frame.unproject(points))
        if self._coordinates.angular:  # the grid's longitudes may run past 180
            middle = self._grid.border(1)[:, 0].mean()
            own[:, 0] -= 360 * np.round((own[:, 0] - middle) / 360)
        return own

    def _choose_coordinates(self, source: GridFile, inputs: Inputs) -> Coordinates:
        name, plane, grid = self.name, self._plane, self._grid
        given = parse_crs(source.crs, name) if source.crs else grid.coordinates
        beside = PurePath(name).with_suffix(".prj").as_posix()
        if given is None and inputs.has(beside):
            given = parse_crs(inputs.text(beside), beside)
        if given is None:
            on_earth = (np.abs(grid.border(1)) <= (360.5, 90.5)).all()
            tiny_cells = np.abs(grid.axes).max() < _LARGEST_CELL_IN_DEGREES
            given = DEGREES if on_earth and tiny_cells else "local"
            if given != "local":
                self._note(f"{name}: names no coordinate system, and is read as degrees.")
        if given == "local" and plane.frame is not None:
            raise unknown_crs(name, f"is not tied to the Earth, as {plane.decided_by} is")
        if given != "local" and plane.plain and not given.angular:
            self._note(f"{name}: the x and y of {plane.decided_by} are read in its projection.")
            plane.system = given
            return "local"
        return given

    def _error_at(self, point: int, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")


def _read(source: GridFile, inputs: Inputs) -> RasterFile:
    name, content = source.file, inputs.read(source.file)
    if is_tiff(content):
        grid = read_geotiff(content, name, placed=source.crs is not None)
    else:
        grid = read_esri(decode(content, name, inputs.note), name)
    (a, b), (c, d) = grid.axes.tolist()
    if not (np.abs([a, b, c, d, *grid.corner]) < 1e12).all() or abs(a * d - b * c) < 1e-24:
        raise InputError(f"{name}: its cells have no usable size or place. Export it again.")
    heights, scale = grid.heights, source.height_scale or grid.height_scale
    grid.height_scale = scale
    with np.errstate(over="ignore", invalid="ignore"):
        if source.no_data is not None:
            heights[heights == source.no_data] = np.nan
        impossible = (
            (heights < LOWEST / scale) | (heights > HIGHEST / scale) | (heights == _COMMON_NO_DATA)
        )
    if impossible.any():
        first = heights[impossible][0]
        cause = f"{impossible.sum():,} of its heights, such as {first:g}, cannot be metres"
        inputs.note(f"{name}: {cause}, and count as missing. For another unit, give height_scale.")
        heights[impossible] = np.nan
    if np.isnan(heights).all():
        raise InputError(f"{name}: has no heights, only missing values. Export it again.")
    return grid


def _fill_rows(heights: Matrix) -> Matrix:
    """Bridge the gaps of each row that has any height, in place."""
    for row in heights:
        gaps = np.isnan(row)
        if gaps.any() and not gaps.all():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return heights
