"""The three missions: what each wants watched, and how well a design does it."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import shapely

from sensorfront.api import Inputs, Mask, Matrix, OptionError, Vector, under
from sensorfront_layout.coverage import Region
from sensorfront_layout.lattice import SAMPLES_TO_ESTIMATE, SAMPLES_TO_REPORT, Lattice
from sensorfront_layout.options import AreaOptions, FacilityOptions, LayoutOptions, PerimeterOptions
from sensorfront_layout.places import Places
from sensorfront_layout.rays import RAYS, rays_from
from sensorfront_layout.shapes import Shape, segments
from sensorfront_layout.sight import watched_exits
from sensorfront_layout.site import ROUNDING


class Mission(ABC):
    """Something to watch."""

    weight: float

    @abstractmethod
    def coverage(self, points: Matrix, counted: Mask, precise: bool = False) -> Matrix:
        """From 0 to 1, for each design (rows) in each case of `counted` (columns).

        On terrain it is a quick estimate unless it is asked to be `precise`.
        """

    @abstractmethod
    def promising_positions(self, count: int, rng: np.random.Generator) -> Matrix:
        """Random positions where a sensor would be of use."""


class AreaMission(Mission):
    """The share of an area that is within range of a sensor, and in its sight."""

    def __init__(self, options: AreaOptions, places: Places, sensing_range: float) -> None:
        self.weight = options.weight
        self.area = places.field if options.area is None else places.area("area", options.area)
        if self.area.distance(places.field) >= sensing_range:
            raise OptionError("area", "is outside the field. Move it, or enlarge the field.")
        self.region = Region(self.area)
        self._range, self._places = sensing_range, places
        self.lattice = None
        if not places.sight.flat:
            self.lattice = Lattice(self.area, places.estimated_sight, SAMPLES_TO_ESTIMATE, math.inf)
        if options.area is not None:
            in_reach = self.area.intersection(places.field.buffer(sensing_range))
            places.check_heights(in_reach, "the area to cover")

    @cached_property
    def fine_lattice(self) -> Lattice:
        """The points behind the figures that are reported."""
        return Lattice(self.area, self._places.sight, SAMPLES_TO_REPORT, self._places.cell)

    def coverage(self, points: Matrix, counted: Mask, precise: bool = False) -> Matrix:
        in_range = self.region.covered(points, counted, self._range)
        if self.lattice is None:
            return in_range
        lattice = self.fine_lattice if precise else self.lattice
        return in_range * lattice.visible(points, counted, self._range)

    def promising_positions(self, count: int, rng: np.random.Generator) -> Matrix:
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.region.tiles))
        areas = shapely.area(triangles)
        chosen = rng.choice(triangles, count, p=areas / areas.sum())
        corners = shapely.get_coordinates(chosen).reshape(count, 4, 2)[:, :3]
        return np.asarray((corners * rng.dirichlet([1, 1, 1], count)[..., None]).sum(axis=1))


class PerimeterMission(Mission):
    """The share of the ways out of a place that are watched."""

    def __init__(
        self, options: PerimeterOptions | FacilityOptions, places: Places, sensing_range: float
    ) -> None:
        self.weight = options.weight
        self.place = _place(options, places)
        self.rays = rays_from(self.place, _without_holes(places.field))
        self._range = sensing_range
        self._sight = places.estimated_sight
        # An exit is watched if any point of it is seen, and a crest may show only a short stretch.
        fine = np.clip(places.cell / 8, sensing_range / 2048, sensing_range / 512)
        self._precise_sight = places.sight._replace(spacing=float(fine))
        self._set_exits([ray[None] for ray in self.rays])

    def _set_exits(self, exits: list[Matrix]) -> None:
        edges = np.concatenate(exits)
        run = edges[:, 2:] - edges[:, :2]
        length = np.hypot(*run.T)
        direction = np.where(length[:, None] > 0, run, [1, 0])
        direction /= np.hypot(*direction.T)[:, None]
        self._pieces = np.ascontiguousarray(np.vstack([edges[:, :2].T, direction.T, length]))
        self._starts = np.cumsum([0, *map(len, exits)])

    def watched(self, points: Matrix, counted: Mask, precise: bool) -> Mask:
        """Whether each exit is watched, the rays first, as (designs, cases, exits)."""
        reach = self._range * (1 + ROUNDING)
        sight = self._precise_sight if precise else self._sight
        return watched_exits(points, counted, reach, self._pieces, self._starts, sight)

    def coverage(self, points: Matrix, counted: Mask, precise: bool = False) -> Matrix:
        return np.asarray(np.count_nonzero(self.watched(points, counted, precise), axis=2) / RAYS)

    def promising_positions(self, count: int, rng: np.random.Generator) -> Matrix:
        return self._positions_on_rays(rng.integers(RAYS, size=count), np.zeros(count))

    def _positions_on_rays(self, rays: np.ndarray, distance: Vector) -> Matrix:
        start, direction, length = np.split(self._pieces[:, rays], [2, 4])
        return np.asarray(start + direction * np.minimum(distance, length)).T


class FacilityMission(PerimeterMission):
    """A perimeter with roads, where a sensor may be discovered."""

    def __init__(
        self, options: FacilityOptions, places: Places, sensing_range: float, inputs: Inputs
    ) -> None:
        super().__init__(options, places, sensing_range)
        self._options = options
        self._discovery_scale = options.discovery_scale or 1.5 * sensing_range
        self._road_scale = options.road_scale or 0.5 * sensing_range
        given = places.lines("roads", options.roads)
        self.roads = [road for road in given if road.distance(places.field) <= sensing_range]
        if given and not self.roads:
            raise OptionError(
                "roads", "are all outside the field. Move them, or enlarge the field."
            )
        if len(self.roads) < len(given):
            inputs.note(
                f"{len(given) - len(self.roads)} of {len(given)} roads are outside the field, "
                "and are left out."
            )
        self.exit_roads = self._exit_roads(options.roads_within)
        self._set_exits([*self.rays[:, None], *map(segments, self.exit_roads)])
        lines = shapely.get_parts(self.roads).tolist() if self.roads else []
        self._all_roads = Shape(shapely.MultiLineString(lines)) if lines else None

    def _exit_roads(self, within: float | None) -> list[shapely.Geometry]:
        if within is None or not self.roads:
            return self.roads
        gaps = shapely.distance(self.roads, self.place.geometry) - self.place.margin
        if gaps.min() > within:
            raise OptionError(
                "roads_within", f"leaves no road: the nearest is {gaps.min():.4g} away. Raise it."
            )
        return [road for road, gap in zip(self.roads, gaps, strict=True) if gap <= within]

    def coverage(self, points: Matrix, counted: Mask, precise: bool = False) -> Matrix:
        watched = self.watched(points, counted, precise)
        rays = np.count_nonzero(watched[..., :RAYS], axis=2) / RAYS
        if not self.exit_roads:
            return np.asarray(rays)
        roads = np.count_nonzero(watched[..., RAYS:], axis=2) / len(self.exit_roads)
        return np.asarray(rays + self._options.road_weight * (roads - rays))

    def discovery(self, points: Matrix) -> Vector:
        """The chance that a sensor at each point is discovered."""
        risk = np.exp(-np.maximum(self.place.distance(points), 0) / self._discovery_scale)
        if self._all_roads is None:
            return risk
        from_roads = np.exp(-self._all_roads.distance(points) / self._road_scale)
        return np.maximum(risk, self._options.road_discovery * from_roads)

    def promising_positions(self, count: int, rng: np.random.Generator) -> Matrix:
        distance = rng.exponential(self._discovery_scale, count)
        positions = self._positions_on_rays(rng.integers(RAYS, size=count), distance)
        if self.exit_roads:
            roads = rng.choice(np.array(self.exit_roads), count // 4)
            along = shapely.line_interpolate_point(roads, rng.random(len(roads)), normalized=True)
            positions[: len(roads)] = shapely.get_coordinates(along)
        return positions


def read_missions(options: LayoutOptions, places: Places, inputs: Inputs) -> dict[str, Mission]:
    """The study's missions, by name."""
    missions: dict[str, Mission] = {}
    kinds, so_far = Counter(mission.kind for mission in options.missions), Counter[str]()
    for at, given in enumerate(options.missions):
        so_far[given.kind] += 1
        number = str(so_far[given.kind]) if kinds[given.kind] > 1 else ""
        name = given.name or given.kind + number
        with under(f"missions[{at}]"):
            # `coverage_after_failure` is an objective already.
            if name in missions or name == "after_failure":
                raise OptionError("name", f"{name!r} is taken. Give this mission another name.")
            if isinstance(given, AreaOptions):
                missions[name] = AreaMission(given, places, options.sensing_range)
            elif isinstance(given, FacilityOptions):
                missions[name] = FacilityMission(given, places, options.sensing_range, inputs)
            else:
                missions[name] = PerimeterMission(given, places, options.sensing_range)
    return missions


def mean_coverage(missions: Mapping[str, Mission], coverages: Mapping[str, Matrix]) -> Matrix:
    """The weighted mean of the missions' coverages."""
    weighted = sum(missions[name].weight * share for name, share in coverages.items())
    return np.asarray(weighted / sum(mission.weight for mission in missions.values()))


def _without_holes(field: shapely.Geometry) -> shapely.Geometry:
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(field))))


def _place(options: PerimeterOptions | FacilityOptions, places: Places) -> Shape:
    if options.outline is not None:
        if options.centre is not None or options.radius is not None:
            raise OptionError(
                "outline", "takes the place of centre and radius. Remove one or the other."
            )
        key, place = "outline", Shape(places.area("outline", options.outline, outward=True))
    elif options.centre is None or options.radius is None:
        key = "centre" if options.centre is None else "radius"
        raise OptionError(key, "is missing. Give centre and radius, or an outline.")
    else:
        centre = places.geography.point(options.centre, "centre")
        key, place = "centre", Shape(shapely.Point(centre), options.radius)
    field = _without_holes(places.field)
    field = field.buffer(ROUNDING * field.length, join_style="mitre")
    at = places.describe(shapely.get_coordinates(place.geometry.centroid)[0])
    if not field.covers(place.geometry):
        how = "partly outside" if field.intersects(place.geometry) else "outside"
        raise OptionError(
            key, f"the {options.kind} at {at} is {how} the field. Move it, or enlarge the field."
        )
    if (room := field.boundary.distance(place.geometry)) < place.margin:
        raise OptionError(
            "radius",
            f"the {options.kind} at {at} is partly outside the field, whose edge is {room:.4g} "
            "from its centre. Make it smaller, or enlarge the field.",
        )
    return place
