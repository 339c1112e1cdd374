"""The exact share of a region that discs cover.

Every covered point belongs to the disc for which distance² − radius² is least, so the covered area
is a sum over sensors of (region ∩ cell of the power diagram ∩ disc). No step decides what is inside
what, so tangents, corners and coincident sensors need no special care.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel
from sensorfront_layout.sensors import RANGE, X, Y

_TILE_VERTICES = 48
_TILE_DEPTH = 24


class Region:
    """Polygons with holes, cut into small rings so that a disc visits only those near it."""

    def __init__(self, shape: shapely.Geometry) -> None:
        self.area = float(shape.area)
        self.tiles = shapely.orient_polygons(list(_tiles(shape, _TILE_DEPTH)))
        rings = shapely.get_rings(self.tiles)
        corners = [shapely.get_coordinates(ring)[:-1] for ring in rings]
        starts = np.cumsum([0, *map(len, corners)])
        self._rings = np.concatenate(corners), starts, np.ascontiguousarray(shapely.bounds(rings))
        self._most_corners = max(map(len, corners))

    def covered(self, sensors: Matrix, counted: Mask) -> Matrix:
        """The share covered by each design (rows) in each case of `counted` (columns)."""
        return self._measure(sensors, counted, with_areas=True)[0] / self.area

    def gradient(self, sensors: Matrix, counted: Mask) -> Matrix:
        """The gradient of the covered area at each sensor, a vector of at most 2 × its range."""
        return self._measure(sensors, np.ascontiguousarray(counted[:, None]), with_areas=False)[1]

    def _measure(self, sensors: Matrix, counted: Mask, with_areas: bool) -> tuple[Matrix, Matrix]:
        designs, cases, slots = counted.shape
        areas, gradient = np.zeros((designs, cases)), np.zeros((designs, slots, 2))
        # A cut adds at most one corner for each edge of the ring. Cuts write two halves in turn.
        xs, ys = np.empty((2, 4 * self._most_corners * (slots + 2)))
        room = np.empty((slots, 3)), xs, ys
        _add_up_cells(sensors, counted, *self._rings, *room, with_areas, areas, gradient)
        return areas, gradient


def _tiles(shape: shapely.Geometry, depth: int) -> Iterator[shapely.Geometry]:
    for part in shapely.get_parts(shape):
        if not isinstance(part, shapely.Polygon) or part.is_empty:
            continue
        if not depth or shapely.get_num_coordinates(part) <= _TILE_VERTICES:
            yield part
            continue
        west, south, east, north = part.bounds
        x, y = (west + east) / 2, (south + north) / 2
        if east - west > north - south:
            halves = (west, south, x, north), (x, south, east, north)
        else:
            halves = (west, south, east, y), (west, y, east, north)
        for half in halves:
            yield from _tiles(part.intersection(shapely.box(*half)), depth - 1)


@kernel
def _add_up_cells(
    sensors: Matrix,
    counted: Mask,
    corners: Matrix,
    starts: Indices,
    boxes: Matrix,
    borders: Matrix,
    xs: Vector,
    ys: Vector,
    with_areas: bool,
    areas: Matrix,
    gradient: Matrix,
) -> None:
    """Add to `areas` and `gradient`. `borders`, `xs` and `ys` are room for one sensor's cell."""
    designs, cases, slots = counted.shape
    for design in range(designs):
        for case in range(cases):
            for sensor in range(slots):
                radius = sensors[design, sensor, RANGE]
                if not counted[design, case, sensor] or radius == 0:
                    continue
                x, y = sensors[design, sensor, X], sensors[design, sensor, Y]
                near, duplicate = 0, False
                for other in range(slots):
                    dx, dy = sensors[design, other, X] - x, sensors[design, other, Y] - y
                    reach = sensors[design, other, RANGE]
                    gap, live = dx * dx + dy * dy, counted[design, case, other]
                    # Written always and kept if the discs overlap, which needs no branch.
                    borders[near, 0], borders[near, 1] = dx, dy
                    borders[near, 2] = (gap + (radius - reach) * (radius + reach)) / 2
                    near += live & (gap > 0) & (gap < (radius + reach) * (radius + reach))
                    comes_first = (reach > radius) | ((reach == radius) & (other < sensor))
                    duplicate |= live & (gap == 0) & comes_first
                if duplicate:  # of discs at one position, the first of the largest has the cell
                    continue
                for ring in range(len(boxes)):
                    dx = max(max(boxes[ring, 0] - x, x - boxes[ring, 2]), 0.0)
                    dy = max(max(boxes[ring, 1] - y, y - boxes[ring, 3]), 0.0)
                    if dx * dx + dy * dy >= radius * radius:
                        continue
                    start = starts[ring]
                    count = starts[ring + 1] - start
                    for corner in range(count):
                        xs[corner] = corners[start + corner, 0] - x
                        ys[corner] = corners[start + corner, 1] - y
                    first, end = _clip(xs, ys, count, borders, near)
                    area, gradient_x, gradient_y = _within_disc(
                        xs, ys, first, end, radius, with_areas
                    )
                    areas[design, case] += area
                    gradient[design, sensor, 0] += gradient_x
                    gradient[design, sensor, 1] += gradient_y


@kernel
def _clip(xs: Vector, ys: Vector, count: int, borders: Matrix, near: int) -> tuple[int, int]:
    """Cut a ring at each border (dx, dy, limit), keeping where x·dx + y·dy is at most the limit.

    Returns where in `xs` and `ys` the corners that are left begin and end.
    """
    half = len(xs) // 2
    first, end = 0, count
    for border in range(near):
        if 2 * (end - first) > half:
            raise OverflowError("a ring has too many corners to be cut")
        dx, dy, limit = borders[border, 0], borders[border, 1], borders[border, 2]
        ax, ay = xs[end - 1], ys[end - 1]
        before = ax * dx + ay * dy - limit
        to = half - first
        for corner in range(first, end):
            bx, by = xs[corner], ys[corner]
            beyond = bx * dx + by * dy - limit
            if (before > 0) != (beyond > 0):
                along = before / (before - beyond)
                xs[to], ys[to] = ax + along * (bx - ax), ay + along * (by - ay)
                to += 1
            xs[to], ys[to] = bx, by
            to += beyond <= 0
            ax, ay, before = bx, by, beyond
        first, end = half - first, to
    return first, end


@kernel
def _within_disc(
    xs: Vector, ys: Vector, first: int, end: int, radius: float, with_area: bool
) -> tuple[float, float, float]:
    """The signed area of a ring within a disc at the origin, and its gradient as the disc moves.

    An edge adds a triangle where it is inside the disc, and a sector where it is outside.
    Sectors are slow and add nothing to the gradient, so they are left out unless `with_area`.
    """
    triangles, angle, gradient_x, gradient_y = 0.0, 0.0, 0.0, 0.0
    ax, ay = xs[end - 1], ys[end - 1]
    for corner in range(first, end):
        bx, by = xs[corner], ys[corner]
        dx, dy = bx - ax, by - ay
        length, cross = dx * dx + dy * dy, ax * dy - ay * dx
        depth = radius * radius * length - cross * cross
        enters, leaves = 1.0, 1.0
        if depth > 0:
            foot, half = -(ax * dx + ay * dy), math.sqrt(depth)
            enters = min(max((foot - half) / length, 0.0), 1.0)
            leaves = min(max((foot + half) / length, 0.0), 1.0)
        if with_area and enters > 0:
            angle += math.atan2(enters * cross, ax * (ax + enters * dx) + ay * (ay + enters * dy))
        if with_area and leaves < 1:
            dot = bx * (ax + leaves * dx) + by * (ay + leaves * dy)
            angle += math.atan2((1 - leaves) * cross, dot)
        triangles += (leaves - enters) * cross
        gradient_x -= (leaves - enters) * dy
        gradient_y += (leaves - enters) * dx
        ax, ay = bx, by
    return (triangles + angle * radius * radius) / 2, gradient_x, gradient_y
