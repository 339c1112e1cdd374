"""The exits and the ground that sensors see.

`points` is (designs, slots, 2). `counted` is (designs, cases, slots): the sensors that work in
each of several cases, such as after each failure. What a sensor sees is found once for all cases.
"""

import math
from typing import NamedTuple

import numpy as np

from sensorfront.api import (
    Ground,
    Indices,
    Mask,
    Matrix,
    Vector,
    clears_ground,
    ground_height,
    kernel,
)

_UNKNOWN, _VISIBLE, _HIDDEN = 0, 1, -1
"""What a sensor has found out about a point of the lattice."""


class SightModel(NamedTuple):
    """The ground, and how high things stand above it. By default the site is flat."""

    ground: Ground = Ground(np.empty((0, 0)))
    mast_height: float = 0.0
    relay_height: float = 0.0
    target_height: float = 0.0
    spacing: float = 1.0
    """The distance between the points to which a line of sight is checked."""

    @property
    def flat(self) -> bool:
        """Whether nothing is ever hidden."""
        return not self.ground.heights.size


@kernel
def watched_exits(
    points: Matrix,
    counted: Mask,
    reach: float,
    pieces: Matrix,
    starts: Indices,
    sight: SightModel,
) -> Mask:
    """Whether each exit is watched, as (designs, cases, exits).

    The rows of `pieces` are x, y, the unit direction and the length of straight pieces. Those of
    an exit begin at its entry in `starts`.
    """
    designs, cases, slots = counted.shape
    flat, exits = sight.ground.heights.size == 0, len(starts) - 1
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
            for exit_index in range(exits):
                found = False
                for piece in range(starts[exit_index], starts[exit_index + 1]):
                    if flat:
                        found |= near[piece]
                    elif near[piece] and not found:
                        found = _sees_piece(sight, x, y, reach, pieces, piece)
                seen[exit_index] = found
            for case in range(cases):
                if counted[design, case, sensor]:
                    for exit_index in range(exits):
                        watched[design, case, exit_index] |= seen[exit_index]
    return watched


@kernel
def _sees_piece(
    sight: SightModel, x: float, y: float, reach: float, pieces: Matrix, piece: int
) -> bool:
    """Look at points at most `sight.spacing` apart on the stretch of a piece that is in range."""
    ax, ay, ux, uy = pieces[0, piece], pieces[1, piece], pieces[2, piece], pieces[3, piece]
    foot, aside = (x - ax) * ux + (y - ay) * uy, (x - ax) * uy - (y - ay) * ux
    half = math.sqrt(max(reach * reach - aside * aside, 0.0))
    first, last = max(foot - half, 0.0), min(foot + half, pieces[4, piece])
    steps = int(max(last - first, 0.0) / sight.spacing) + 1
    ground = sight.ground
    z = ground_height(ground, x, y) + sight.mast_height
    for step in range(steps + 1):
        along = first + (last - first) * step / steps
        tx, ty = ax + along * ux, ay + along * uy
        tz = ground_height(ground, tx, ty) + sight.target_height
        if clears_ground(ground, x, y, z, tx, ty, tz):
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
    sight: SightModel,
    stamps: Indices,
) -> Matrix:
    """Of the `wanted` points of a lattice that are in range, the share that some sensor sees.

    `stamps` is zero at first. The k-th case leaves 2k at points in range, and 2k + 1 at those seen.
    Rising stamps spare each case the clearing of the whole lattice.
    """
    designs, cases, slots = counted.shape
    ground = sight.ground
    width = int(min(2 * reach / spacing + 3, len(xs)))
    depth = int(min(2 * reach / spacing + 3, len(ys)))
    views = np.empty((slots, depth, width), np.int8)  # of the window round each sensor
    shares, stamp = np.ones((designs, cases)), 0
    for design in range(designs):
        views.fill(_UNKNOWN)
        for case in range(cases):
            near, seen, stamp = 0, 0, stamp + 2
            for sensor in range(slots):
                if not counted[design, case, sensor]:
                    continue
                x, y = points[design, sensor, 0], points[design, sensor, 1]
                z = ground_height(ground, x, y) + sight.mast_height
                west = int(min(max((x - reach - xs[0]) / spacing, 0.0), len(xs) - width))
                south = int(min(max((y - reach - ys[0]) / spacing, 0.0), len(ys) - depth))
                for row in range(south, south + depth):
                    for column in range(west, west + width):
                        tx, ty = xs[column], ys[row]
                        far = (tx - x) ** 2 + (ty - y) ** 2 > reach * reach
                        if far or not wanted[row, column] or stamps[row, column] > stamp:
                            continue
                        view = views[sensor, row - south, column - west]
                        if view == _UNKNOWN:
                            tz = ground_height(ground, tx, ty) + sight.target_height
                            clear = clears_ground(ground, x, y, z, tx, ty, tz)
                            view = _VISIBLE if clear else _HIDDEN
                            views[sensor, row - south, column - west] = view
                        near += stamps[row, column] < stamp
                        seen += view == _VISIBLE
                        stamps[row, column] = stamp + (view == _VISIBLE)
            if near:
                shares[design, case] = seen / near
    return shares
