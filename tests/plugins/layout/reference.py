"""Plain, slow versions of the model, which share no code with it."""

import itertools
import math

import numpy as np
import pyproj
import shapely
from scipy.ndimage import map_coordinates


def connected(points, relays, reach, linked=lambda node, sensor, from_relay: True):
    """The points that reach a relay by hops."""
    reached, left = [(tuple(relay), True) for relay in relays], list(map(tuple, points))
    for node, is_relay in reached:
        near = [p for p in left if math.dist(p, node) <= reach and linked(node, p, is_relay)]
        left = [p for p in left if p not in near]
        reached += [(p, False) for p in near]
    return [node for node, is_relay in reached if not is_relay]


def union_coverage(points, radius, area, quad_segs=64):
    discs = [shapely.Point(point).buffer(radius, quad_segs=quad_segs) for point in points]
    return shapely.union_all(discs).intersection(area).area / area.area


def circle_rays(centre, radius, field):
    west, south, east, north = field
    rays = []
    for degree in range(360):
        dx, dy = math.cos(math.radians(degree)), math.sin(math.radians(degree))
        across = ((east if dx > 0 else west) - centre[0]) / dx if abs(dx) > 1e-9 else math.inf
        up = ((north if dy > 0 else south) - centre[1]) / dy if abs(dy) > 1e-9 else math.inf
        rays.append([(centre[0] + t * dx, centre[1] + t * dy) for t in (radius, min(across, up))])
    return shapely.linestrings(rays)


def watched_share(points, radius, exits):
    if not len(points):
        return 0.0
    return np.mean(shapely.distance(exits, shapely.MultiPoint(points)) <= radius)


def survivability(points, facility):
    roads, risks = shapely.MultiLineString(facility["roads"]), [0]
    for point in points:
        gap = max(math.dist(point, facility["centre"]) - facility["radius"], 0)
        near_road = math.exp(-roads.distance(shapely.Point(point)) / facility["road_scale"])
        risks += [
            math.exp(-gap / facility["discovery_scale"]),
            facility["road_discovery"] * near_road,
        ]
    return 1 - max(risks)


class Surface:
    """The bilinear surface of a grid, over which a line is followed in small steps.

    Without a `crs`, points are the grid's own x and y. With one, they are metres on a transverse
    Mercator map round `centre`, a longitude and a latitude.
    """

    def __init__(self, heights, transform, crs=None, centre=None, earth_radius=6_371_008.8):
        self._heights, self._to_cells, self._radius = heights, ~transform, earth_radius
        self._to_grid = lambda x, y: (x, y)
        if crs:
            plane = pyproj.CRS(proj="tmerc", lon_0=centre[0], lat_0=centre[1], datum="WGS84")
            self._to_grid = pyproj.Transformer.from_crs(plane, crs, always_xy=True).transform
            self.project = pyproj.Transformer.from_crs(4326, plane, always_xy=True).transform

    def _cells(self, points):
        x, y = self._to_grid(*np.reshape(points, (-1, 2)).T.tolist())
        return np.array(self._to_cells @ (np.array(x), np.array(y)))[::-1] - 0.5

    def _at(self, cells):
        return map_coordinates(self._heights, cells, order=1, mode="nearest")

    def heights(self, points):
        return self._at(self._cells(points))

    def clearances(self, eye, mast, targets, target_height, steps):
        """The least height of each line above the ground."""
        eye, targets = np.asarray(eye, float), np.reshape(targets, (-1, 2))
        if not len(targets):
            return np.empty(0)
        along = np.linspace(0, 1, steps)
        start, middle, end = (
            self._cells(eye + share * (targets - eye))[..., None] for share in (0, 0.5, 1)
        )
        # In the grid's projection the line is a parabola, to well under a millimetre.
        bend = 4 * along * (1 - along) * (middle - (start + end) / 2)
        ground = self._at(start + along * (end - start) + bend)
        line = (ground[:, :1] + mast) * (1 - along) + (ground[:, -1:] + target_height) * along
        squared = ((targets - eye) ** 2).sum(axis=1, keepdims=True)
        return (line - ground - along * (1 - along) * squared / (2 * self._radius)).min(axis=1)

    def sees(self, eye, mast, target, target_height):
        return bool(self.clearances(eye, mast, target, target_height, 20_000)[0] >= -0.01)

    def coverage(self, sensors, masts, reach, targets, target_height, steps):
        seen = np.zeros(len(targets), bool)
        for sensor, mast in zip(sensors, np.broadcast_to(masts, len(sensors)), strict=True):
            near = np.flatnonzero(~seen & (np.hypot(*(targets - sensor).T) <= reach))
            for rows in np.array_split(near, len(near) // 2000 + 1):
                seen[rows] = self.clearances(sensor, mast, targets[rows], target_height, steps) >= 0
        return seen.mean()


def surface_of(path, centre=None, crs=None, **options):
    import rasterio

    with rasterio.open(path) as grid:
        heights = grid.read(1, masked=True).astype(float).filled(np.nan)
        return Surface(
            heights, grid.transform, centre and (crs or grid.crs.to_wkt()), centre, **options
        )


def scattered(area, count):
    """Points spread evenly over an area, by a Halton sequence."""
    from scipy.stats import qmc

    west, south, east, north = area.bounds
    points = qmc.scale(qmc.Halton(2, seed=0).random(count), (west, south), (east, north))
    return points[shapely.contains_xy(area, *points.T)]


def sector(x, y, radius, bearing=0, field_of_view=360):
    if field_of_view == 360:
        return shapely.Point(x, y).buffer(radius, quad_segs=256)
    angles = np.radians(bearing + field_of_view * np.linspace(-0.5, 0.5, 1000))
    return shapely.Polygon(
        [(x, y), *zip(x + radius * np.sin(angles), y + radius * np.cos(angles), strict=True)]
    )


def seen_by(shapes, views):
    """The ground that so many of some shapes cover."""
    groups = itertools.combinations(shapes, views)
    return shapely.union_all([shapely.intersection_all(group) for group in groups])
