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

    def covered(self, sensors: Matrix, counted: Mask) -> Matrix:
        """The share covered by each design (rows) in each case of `counted` (columns)."""
        unused = np.zeros((*sensors.shape[:2], 2))
        return _covered_areas(sensors, counted, *self._rings, unused) / self.area

    def gradient(self, sensors: Matrix, counted: Mask) -> Matrix:
        """The gradient of the covered area at each sensor, a vector of at most 2 × its range."""
        gradient = np.zeros((*sensors.shape[:2], 2))
        _covered_areas(sensors, np.ascontiguousarray(counted[:, None]), *self._rings, gradient)
        return gradient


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
def _covered_areas(
    sensors: Matrix,
    counted: Mask,
    corners: Matrix,
    starts: Indices,
    boxes: Matrix,
    gradient: Matrix,
) -> Matrix:
    designs, cases, slots = counted.shape
    longest = 0
    for ring in range(len(boxes)):
        longest = max(longest, starts[ring + 1] - starts[ring])
    capacity = 2 * longest * (slots + 2)  # a cut adds at most one corner for each edge of the ring
    xs, ys = np.empty(2 * capacity), np.empty(2 * capacity)  # two halves, which cuts write in turn
    neighbours = np.empty((slots, 3))
    areas = np.zeros((designs, cases))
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
                    neighbours[near, 0], neighbours[near, 1] = dx, dy
                    neighbours[near, 2] = (gap + (radius - reach) * (radius + reach)) / 2
                    near += live & (gap > 0) & (gap < (radius + reach) * (radius + reach))
                    comes_first = (reach > radius) | ((reach == radius) & (other < sensor))
                    duplicate |= live & (gap == 0) & comes_first
                if duplicate:  # of discs at one position, the first of the largest has the cell
                    continue
                for ring in range(len(boxes)):
                    dx = max(boxes[ring, 0] - x, x - boxes[ring, 2], 0.0)
                    dy = max(boxes[ring, 1] - y, y - boxes[ring, 3], 0.0)
                    if dx * dx + dy * dy >= radius * radius:
                        continue
                    first, count = 0, starts[ring + 1] - starts[ring]
                    for corner in range(count):
                        xs[corner] = corners[starts[ring] + corner, 0] - x
                        ys[corner] = corners[starts[ring] + corner, 1] - y
                    for neighbour in range(near):
                        if 2 * count > capacity:
                            raise OverflowError("a ring has too many corners to be cut")
                        dx, dy = neighbours[neighbour, 0], neighbours[neighbour, 1]
                        limit = neighbours[neighbour, 2]
                        count = _clip(xs, ys, first, count, capacity - first, dx, dy, limit)
                        first = capacity - first
                    area, gradient_x, gradient_y = _within_disc(xs, ys, first, count, radius)
                    areas[design, case] += area
                    gradient[design, sensor, 0] += gradient_x
                    gradient[design, sensor, 1] += gradient_y
    return areas


@kernel
def _clip(
    xs: Vector, ys: Vector, first: int, count: int, to: int, dx: float, dy: float, limit: float
) -> int:
    """Copy the part of a ring where x·dx + y·dy is at most `limit`, and count its corners."""
    end = to
    ax, ay = xs[first + count - 1], ys[first + count - 1]
    before = ax * dx + ay * dy - limit
    for corner in range(first, first + count):
        bx, by = xs[corner], ys[corner]
        beyond = bx * dx + by * dy - limit
        if (before > 0) != (beyond > 0):
            along = before / (before - beyond)
            xs[end], ys[end] = ax + along * (bx - ax), ay + along * (by - ay)
            end += 1
        xs[end], ys[end] = bx, by
        end += beyond <= 0
        ax, ay, before = bx, by, beyond
    return end - to


@kernel
def _within_disc(
    xs: Vector, ys: Vector, first: int, count: int, radius: float
) -> tuple[float, float, float]:
    """The signed area of a ring within a disc at the origin, and its gradient as the disc moves.

    An edge adds a triangle where it is inside the disc, and a sector where it is outside.
    """
    triangles, angle, gradient_x, gradient_y = 0.0, 0.0, 0.0, 0.0
    ax, ay = xs[first + count - 1], ys[first + count - 1]
    for corner in range(first, first + count):
        bx, by = xs[corner], ys[corner]
        dx, dy = bx - ax, by - ay
        length, cross = dx * dx + dy * dy, ax * dy - ay * dx
        depth = radius * radius * length - cross * cross
        enters, leaves = 1.0, 1.0
        if depth > 0:
            foot, half = -(ax * dx + ay * dy), math.sqrt(depth)
            enters = min(max((foot - half) / length, 0.0), 1.0)
            leaves = min(max((foot + half) / length, 0.0), 1.0)
        if enters > 0:
            angle += math.atan2(enters * cross, ax * (ax + enters * dx) + ay * (ay + enters * dy))
        if leaves < 1:
            dot = bx * (ax + leaves * dx) + by * (ay + leaves * dy)
            angle += math.atan2((1 - leaves) * cross, dot)
        triangles += (leaves - enters) * cross
        gradient_x -= (leaves - enters) * dy
        gradient_y += (leaves - enters) * dx
        ax, ay = bx, by
    return (triangles + angle * radius * radius) / 2, gradient_x, gradient_y
