"""Lines of sight, and the exits and the ground that sensors see.

`ground` holds heights with row 0 in the south, and is empty for a flat site, where nothing hides.
`points` is (designs, slots, 2). `counted` is (designs, cases, slots): the sensors that work in
each of several cases, such as after each failure. What a sensor sees is found once for all cases.
"""

import math
from typing import NamedTuple

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel


class Survey(NamedTuple):
    """Where the grid of heights lies, and how high things stand above it."""

    x: float = 0.0
    y: float = 0.0
    """The position of the height in row 0 and column 0."""
    cell: float = 1.0
    bulge: float = 0.0
    """1 / (2 × the Earth's radius), or 0 to leave its curve out."""
    mast: float = 0.0
    relay: float = 0.0
    target: float = 0.0


@kernel
def height(ground: Matrix, survey: Survey, x: float, y: float) -> float:
    """The ground's height, interpolated. Beyond the grid it is that of the grid's edge."""
    rows, columns = ground.shape
    u = min(max((x - survey.x) / survey.cell, 0.0), columns - 1.0)
    v = min(max((y - survey.y) / survey.cell, 0.0), rows - 1.0)
    column, row = min(int(u), columns - 2), min(int(v), rows - 2)
    u, v = u - column, v - row
    south = ground[row, column] + u * (ground[row, column + 1] - ground[row, column])
    north = ground[row + 1, column] + u * (ground[row + 1, column + 1] - ground[row + 1, column])
    return float(south + v * (north - south))


@kernel
def in_sight(
    ground: Matrix, survey: Survey, ax: float, ay: float, az: float, bx: float, by: float, bz: float
) -> bool:
    """Whether a line stays above the ground wherever it crosses a row or a column of the grid."""
    sag = survey.bulge * ((bx - ax) ** 2 + (by - ay) ** 2)
    au, av = (ax - survey.x) / survey.cell, (ay - survey.y) / survey.cell
    bu, bv = (bx - survey.x) / survey.cell, (by - survey.y) / survey.cell
    for axis in range(2):  # columns, then rows
        lines, last = ground.shape[1 - axis], ground.shape[axis] - 1
        step = 1 / (bu - au)
        first = int(min(max(np.floor(min(au, bu)) + 1, 0.0), lines))
        for line in range(first, int(min(max(np.ceil(max(au, bu)), 0.0), lines))):
            along = (line - au) * step
            v = min(max(av + along * (bv - av), 0.0), last)
            cell = min(int(v), last - 1)
            low = ground[line, cell] if axis else ground[cell, line]
            high = ground[line, cell + 1] if axis else ground[cell + 1, line]
            ray = az + along * (bz - az - sag * (1 - along))
            if low + (v - cell) * (high - low) > ray + 1e-9:
                return False
        au, av, bu, bv = av, au, bv, bu
    return True


@kernel
def watched_exits(
    points: Matrix,
    counted: Mask,
    reach: float,
    pieces: Matrix,
    starts: Indices,
    spacing: float,
    ground: Matrix,
    survey: Survey,
) -> Mask:
    """Whether each exit is watched, as (designs, cases, exits).

    The rows of `pieces` are x, y, the unit direction and the length of straight pieces. Those of
    an exit begin at its entry in `starts`.
    """
    designs, cases, slots = counted.shape
    flat, exits = ground.size == 0, len(starts) - 1
    watched = np.zeros((designs, cases, exits), np.bool_)
    near, seen = np.empty(pieces.shape[1], np.bool_), np.empty(exits, np.bool_)
    for design in range(designs):
        for sensor in range(slots):
            needed = False
            for case in range(cases):
                needed |= counted[design, case, sensor]
            if not needed:
                continue
            x, y = points[design, sensor, 0], points[design, sensor, 1]
            for piece in range(len(near)):
                dx, dy = x - pieces[0, piece], y - pieces[1, piece]
                along = dx * pieces[2, piece] + dy * pieces[3, piece]
                along = min(max(along, 0.0), pieces[4, piece])
                dx, dy = dx - along * pieces[2, piece], dy - along * pieces[3, piece]
                near[piece] = dx * dx + dy * dy <= reach * reach
            for way in range(exits):
                found = False
                for piece in range(starts[way], starts[way + 1]):
                    if flat:
                        found |= near[piece]
                    elif near[piece] and not found:
                        found = _sees_piece(ground, survey, x, y, reach, pieces, piece, spacing)
                seen[way] = found
            for case in range(cases):
                if counted[design, case, sensor]:
                    for way in range(exits):
                        watched[design, case, way] |= seen[way]
    return watched


@kernel
def _sees_piece(
    ground: Matrix,
    survey: Survey,
    x: float,
    y: float,
    reach: float,
    pieces: Matrix,
    piece: int,
    spacing: float,
) -> bool:
    """Look at points at most `spacing` apart on the stretch of a piece that is in range."""
    ax, ay, ux, uy = pieces[0, piece], pieces[1, piece], pieces[2, piece], pieces[3, piece]
    foot, aside = (x - ax) * ux + (y - ay) * uy, (x - ax) * uy - (y - ay) * ux
    half = math.sqrt(max(reach * reach - aside * aside, 0.0))
    first, last = max(foot - half, 0.0), min(foot + half, pieces[4, piece])
    steps = int(max(last - first, 0.0) / spacing) + 1
    z = height(ground, survey, x, y) + survey.mast
    for step in range(steps + 1):
        along = first + (last - first) * step / steps
        tx, ty = ax + along * ux, ay + along * uy
        if in_sight(
            ground, survey, x, y, z, tx, ty, height(ground, survey, tx, ty) + survey.target
        ):
            return True
    return False


@kernel
def visible_share(
    points: Matrix,
    counted: Mask,
    reach: float,
    xs: Vector,
    ys: Vector,
    wanted: Mask,
    spacing: float,
    ground: Matrix,
    survey: Survey,
    marks: Indices,
) -> Matrix:
    """Of the `wanted` points of a lattice that are in range, the share that some sensor sees.

    `marks` is zero at first. The k-th case leaves 2k at points in range, and 2k + 1 at those seen.
    """
    designs, cases, slots = counted.shape
    width = int(min(2 * reach / spacing + 3, len(xs)))
    depth = int(min(2 * reach / spacing + 3, len(ys)))
    views = np.empty((slots, depth, width), np.int8)  # 1 seen, -1 hidden, 0 not looked at yet
    shares, mark = np.ones((designs, cases)), 0
    for design in range(designs):
        views.fill(0)
        for case in range(cases):
            near, seen, mark = 0, 0, mark + 2
            for sensor in range(slots):
                if not counted[design, case, sensor]:
                    continue
                x, y = points[design, sensor, 0], points[design, sensor, 1]
                z = height(ground, survey, x, y) + survey.mast
                west = int(min(max((x - reach - xs[0]) / spacing, 0.0), len(xs) - width))
                south = int(min(max((y - reach - ys[0]) / spacing, 0.0), len(ys) - depth))
                for row in range(south, south + depth):
                    for column in range(west, west + width):
                        tx, ty = xs[column], ys[row]
                        far = (tx - x) ** 2 + (ty - y) ** 2 > reach * reach
                        if far or not wanted[row, column] or marks[row, column] > mark:
                            continue
                        view = views[sensor, row - south, column - west]
                        if not view:
                            tz = height(ground, survey, tx, ty) + survey.target
                            view = 1 if in_sight(ground, survey, x, y, z, tx, ty, tz) else -1
                            views[sensor, row - south, column - west] = view
                        near += marks[row, column] < mark
                        seen += view > 0
                        marks[row, column] = mark + (view > 0)
            if near:
                shares[design, case] = seen / near
    return shares
