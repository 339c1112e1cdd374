"""Reads a study's places, in any form, into one plane."""

import math

import numpy as np
import shapely

from sensorfront.api import (
    Design,
    Elevation,
    Geography,
    Ground,
    Inputs,
    Matrix,
    OptionError,
    Place,
    ShapeFile,
    Vector,
    parse,
)
from sensorfront_layout.forms import Area, Circle, LineList
from sensorfront_layout.options import LayoutDesign, LayoutOptions
from sensorfront_layout.shapes import Shape, polygons
from sensorfront_layout.sight import SightModel

_MOST_HEIGHTS = 4_000_000


class Places:
    """The field, the fixed nodes and the ground, and a reader for whatever else lies there."""

    def __init__(self, options: LayoutOptions, inputs: Inputs) -> None:
        self.geography = Geography(inputs)
        field = None if options.field is None else self.area("field", options.field)
        elevation = self.geography.elevation(options.terrain) if options.terrain else None
        if field is None and elevation is None:
            raise OptionError("field", "is missing. Add it, as [xmin, ymin, xmax, ymax] or a file.")
        self.field: shapely.Geometry = elevation.outline if elevation and field is None else field
        self.relays = self.geography.points(options.relays, "relays")
        if not len(self.relays):
            raise OptionError("relays", "is empty. Give at least one relay.")
        self.installed = self.geography.points(options.installed, "installed")
        self.sight = self._sight_model(elevation, options) if elevation else SightModel()

    def area(self, key: str, given: Area, *, outward: bool = False) -> shapely.Geometry:
        """Valid polygons. That of a circle lies just within it, or else just `outward` of it."""
        if isinstance(given, str | ShapeFile):
            return polygons(self.geography.area(given))
        if isinstance(given, Circle):
            centre = shapely.Point(self.geography.point(given.centre, f"{key}.centre"))
            if outward:
                return Shape(centre, given.radius).outline()
            return centre.buffer(given.radius, quad_segs=256)
        if isinstance(given, tuple):
            if given[0] >= given[2] or given[1] >= given[3]:
                raise OptionError(
                    key, f"is {list(given)}, which is empty. Give [xmin, ymin, xmax, ymax]."
                )
            given = [given[:2], given[2:]]
        corners = self.geography.points(given, key)
        if len(given) == 2:
            corners = self._box(corners, key)
        polygon = shapely.Polygon(corners)
        if not polygon.is_valid:
            raise OptionError(
                key, "crosses itself or has no area. List its corners in order round it."
            )
        return polygon

    def lines(self, key: str, given: LineList) -> list[shapely.Geometry]:
        """A line, or several, for each path or feature."""
        if isinstance(given, str | ShapeFile):
            return [feature.geometry for feature in self.geography.features(given, "line")]
        paths = (self.geography.points(path, f"{key}[{at}]") for at, path in enumerate(given))
        return [shapely.LineString(path) for path in paths]

    def sensors(self, design: Design) -> Matrix:
        """The positions in a design."""
        return self.geography.points(parse(LayoutDesign, design).sensors, "sensors")

    def describe(self, point: Vector) -> str:
        """A position, for a message."""
        (position,) = self.geography.describe(point)
        return ", ".join(f"{axis} {value:.8g}" for axis, value in position.items())

    def _box(self, corners: Matrix, key: str) -> Matrix:
        """All four corners from two. On a map, the sides follow meridians and parallels."""
        if not self.geography.geographic:
            (west, south), (east, north) = corners
            return np.array([(west, south), (east, south), (east, north), (west, north)])
        (west, south), (east, north) = self.geography.degrees(corners).tolist()
        ring = [(west, south), (east, south), (east, north), (west, north)]
        return self.geography.points([Place(longitude=x, latitude=y) for x, y in ring], key)

    def _sight_model(self, elevation: Elevation, options: LayoutOptions) -> SightModel:
        """The ground under the field, and under all that a sensor could sense or call."""
        nodes = shapely.MultiPoint(np.vstack([self.relays, self.installed]))
        near = shapely.union(self.field.envelope, nodes).convex_hull.buffer(options.sensing_range)
        area = self.field.union(polygons(near.intersection(elevation.outline)))
        cell = options.terrain_cell or max(
            elevation.cell / 2,  # a lattice as coarse as the file's would shave its ridges
            options.sensing_range / 128,
            math.sqrt(area.envelope.area / _MOST_HEIGHTS),
        )
        ground = Ground.from_terrain(elevation.terrain(area, cell))
        if not options.curvature:
            ground = ground._replace(earth_radius=math.inf)
        relay_height = options.mast_height if options.relay_height is None else options.relay_height
        return SightModel(
            ground,
            mast_height=float(options.mast_height),
            relay_height=float(relay_height),
            target_height=float(options.target_height),
            spacing=options.sensing_range / options.sight_samples,
        )
