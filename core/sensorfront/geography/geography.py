"""Everything that a problem reads with a position, in one plane."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.base.errors import InputError, OptionError
from sensorfront.base.options import parse, under
from sensorfront.geography.crs import DEGREES, Coordinates
from sensorfront.geography.drawing import Drawing, PartKind
from sensorfront.geography.elevation import Elevation
from sensorfront.geography.feature import Feature
from sensorfront.geography.formats import read_drawing, read_markup
from sensorfront.geography.gpx import track_sheet
from sensorfront.geography.options import GridFile, GridSource, Place, ShapeFile, ShapeSource
from sensorfront.geography.plane import Plane
from sensorfront.geography.positions import point_sheet, read_positions
from sensorfront.geography.shapes import place_features
from sensorfront.geography.track import TRACK_COLUMNS, Track, make_track
from sensorfront.inputs import Inputs
from sensorfront.inputs.tables import Column, Table, TableFile, TableSource
from sensorfront.inputs.tables.reader import as_file, study_sheet

DECIMALS = 12
"""Of the degrees in a design: a tenth of a micrometre."""


class Geography:
    """Reads positions, shapes, tracks and heights into one plane.

    What is read first decides. If it has plain x and y, they are kept as they are. If it is on
    the Earth, the plane is a map centred on it, in metres, with x east and y north.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._plane = Plane(inputs.note)
        self._drawings: dict[str, Drawing | None] = {}

    @property
    def geographic(self) -> bool:
        """Whether the plane is a map, so that designs are given in degrees."""
        return self._plane.frame is not None

    @property
    def placed(self) -> bool:
        """Whether `degrees` works: on a map, or where x and y are in a grid's projection."""
        return self.geographic or self._plane.system is not None

    def table(self, source: TableSource, columns: Sequence[Column] = ()) -> Table:
        """Read a table, or the points of a GIS file. Its columns `x` and `y` are in the plane."""
        file, sheet = as_file(source), study_sheet(source)
        if sheet is None and (drawing := self._drawing(file.file)):
            sheet, file = point_sheet(drawing, file, self._inputs)
        return read_positions(file, sheet, columns, self._plane, self._inputs)

    def point(self, position: Any, key: str) -> Vector:
        """The x and y of a `Position`, or of a design's entry. Errors are placed at `key`."""
        return np.asarray(self._take([position], [key], key)[0])

    def points(self, source: Any, key: str) -> Matrix:
        """A row of x and y for each of a list of positions, or for each point of a file."""
        if isinstance(source, ShapeFile) and self._drawing(source.file):
            import shapely

            features = self.features(source, "point")
            return np.asarray(shapely.get_coordinates([feature.geometry for feature in features]))
        if isinstance(source, ShapeFile):
            source = TableFile(**source.model_dump(include={"file", "where", "without", "crs"}))
        if isinstance(source, str | TableFile):
            table = self.table(source)
            return np.column_stack([table.numbers("x"), table.numbers("y")])
        return self._take(source, [f"{key}[{at}]" for at in range(len(source))], key)

    def features(self, source: ShapeSource, kind: PartKind | None = None) -> list[Feature]:
        """The picked features of a GIS file, or their points, lines or areas; at least one."""
        file = ShapeFile(file=source) if isinstance(source, str) else source
        if (drawing := self._drawing(file.file)) is None:
            raise InputError(f"{file.file}: is not GeoJSON, KML, KMZ or GPX. Export it as one.")
        return place_features(drawing, file, kind, self._plane, self._inputs.note)

    def area(self, source: ShapeSource) -> Any:
        """The union of a file's areas, as a valid shapely `Polygon` or `MultiPolygon`."""
        import shapely

        areas = [feature.geometry for feature in self.features(source, "area")]
        return shapely.disjoint_subset_union_all(areas)

    def lines(self, source: ShapeSource) -> list[Matrix]:
        """The vertices of each of a file's lines."""
        import shapely

        parts = shapely.get_parts([feature.geometry for feature in self.features(source, "line")])
        return [shapely.get_coordinates(part) for part in parts]

    def track(self, source: TableSource) -> Track:
        """Read a GPX file, or a table of positions with a column `time`."""
        file, inputs = as_file(source), self._inputs
        if not isinstance(source, list):
            root = read_markup(inputs.read(file.file), file.file, inputs.note)
            if root is not None and root.tag == "gpx":
                sheet = track_sheet(root, file.file)
                table = read_positions(file, sheet, TRACK_COLUMNS, self._plane, inputs)
                return make_track(table, inputs.note)
        return make_track(self.table(source, TRACK_COLUMNS), inputs.note)

    def elevation(self, source: GridSource) -> Elevation:
        """Read a GeoTIFF or an ESRI ASCII grid."""
        file = GridFile(file=source) if isinstance(source, str) else source
        return Elevation(file, self._plane, self._inputs)

    def describe(self, points: ArrayLike) -> list[dict[str, float]]:
        """Points as a design gives them: `latitude` and `longitude` on a map, else `x` and `y`."""
        if not self.geographic:
            return [{"x": x, "y": y} for x, y in _pairs(points).tolist()]
        return [
            {"latitude": round(north, DECIMALS), "longitude": round(east, DECIMALS)}
            for east, north in self.degrees(points).tolist()
        ]

    def degrees(self, points: ArrayLike) -> Matrix:
        """A row of longitude and latitude for each point. The site must be `placed`."""
        degrees = self._plane.to_degrees(_pairs(points))
        if degrees is None:
            raise ValueError("the site has plain x and y, and no place on the Earth")
        return degrees

    def _drawing(self, name: str) -> Drawing | None:
        if name not in self._drawings:
            self._drawings[name] = read_drawing(self._inputs.read(name), name, self._inputs.note)
        return self._drawings[name]

    def _take(self, positions: Sequence[Any], keys: list[str], name: str) -> Matrix:
        places = []
        for position, key in zip(positions, keys, strict=True):
            with under(key):
                places.append(_place(position))
        points = np.empty((len(places), 2))
        on_earth = [
            p.latitude is not None and not (self._plane.plain and p.x is not None) for p in places
        ]
        for earthly in (True, False):
            rows = [row for row, flag in enumerate(on_earth) if flag == earthly]
            if not rows:
                continue
            chosen = [places[row] for row in rows]
            given = np.array([(p.longitude, p.latitude) if earthly else (p.x, p.y) for p in chosen])
            coordinates: Coordinates = DEGREES if earthly else "local"

            def blame(at: int, cause: str, rows: list[int] = rows) -> InputError:
                return OptionError(keys[rows[at]], cause)

            points[rows] = self._plane.take(given, coordinates, name, blame)
        return points


def _place(position: Any) -> Place:
    if isinstance(position, Place):
        return position
    if isinstance(position, Mapping):
        keys = (*Place.model_fields, "lat", "lon", "lng", "long")
        return parse(Place, {key: position[key] for key in keys if key in position})
    if isinstance(position, list | tuple | np.ndarray) and len(position) == 2:
        return parse(Place, dict(zip("xy", position, strict=True)))
    raise OptionError(
        "", f"is no position: {position!r:.60}. Give x and y, or latitude and longitude."
    )


def _pairs(points: ArrayLike) -> Matrix:
    return np.asarray(points, np.float64).reshape(-1, 2)
