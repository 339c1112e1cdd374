"""The exact area common to any number of discs."""

import math

import numpy as np

from sensorfront.api import Indices, Matrix, Vector, kernel

_TURN = 4.0
"""A full turn in pseudo-angles, which run from -2 to 2."""


def common_areas(discs: Matrix, members: Indices, first: Indices) -> tuple[Vector, Indices]:
    """`common_area` for many sets. Set s has the members from first[s] up to first[s + 1]."""
    areas, bounding = np.empty(len(first) - 1), np.empty(len(first) - 1, np.int64)
    _measure_sets(discs, np.ascontiguousarray(members), first, areas, bounding)
    return areas, bounding


@kernel
def _measure_sets(
    discs: Matrix, members: Indices, first: Indices, areas: Vector, bounding: Indices
) -> None:
    for at in range(len(areas)):
        areas[at], bounding[at] = common_area(discs, members[first[at] : first[at + 1]])


@kernel
def common_area(discs: Matrix, members: Indices) -> tuple[float, int]:
    """The area common to some rows (x, y, radius) of `discs`, and how many of them bound it.

    Each circle is cut down to the arcs that lie in every other disc, and Green's theorem sums the
    area over those arcs.
    """
    area, bounding = 0.0, 0
    arcs = np.empty((2, 2 * len(members) + 2, 2))  # the arcs before and after a cut
    for own in members:
        x, y, radius = discs[own, 0], discs[own, 1], discs[own, 2]
        side, count = 0, 1
        arcs[0, 0, 0], arcs[0, 0, 1] = -_TURN / 2, _TURN / 2
        for other in members:
            dx, dy, reach = discs[other, 0] - x, discs[other, 1] - y, discs[other, 2]
            apart, larger, both = math.sqrt(dx * dx + dy * dy), reach - radius, reach + radius
            if apart <= larger and (larger > 0 or own <= other):  # the first of twins counts
                continue
            if apart <= -larger or apart >= both:
                count = 0
                break
            # The circles cross this far along and across the line of centres, times 2 × apart.
            # Heron's formula gives both the same chord, even where they nearly touch.
            along = apart * apart - larger * both
            heron = (apart + larger) * (apart - larger) * (both + apart) * (both - apart)
            across = math.sqrt(heron)
            enters = _pseudo_angle(along * dx + across * dy, along * dy - across * dx)
            leaves = _pseudo_angle(along * dx - across * dy, along * dy + across * dx)
            # An arc of nearly all or nothing has ends that rounding may put in either order.
            if leaves - enters < (1 if along < 0 else -1):
                leaves += _TURN
            kept = 0
            for arc in range(count):
                for turn in (-_TURN, 0.0):
                    start = max(arcs[side, arc, 0], enters + turn)
                    end = min(arcs[side, arc, 1], leaves + turn)
                    if end > start and (along < 0 or leaves - enters < 3):
                        arcs[1 - side, kept, 0], arcs[1 - side, kept, 1] = start, end
                        kept += 1
            side, count = 1 - side, kept
            if count == 0:
                break
        bounding += count > 0
        for arc in range(count):
            start, end = arcs[side, arc, 0], arcs[side, arc, 1]
            (x0, y0), (x1, y1) = _direction(start), _direction(end)
            angle = math.atan2(x0 * y1 - x1 * y0, x0 * x1 + y0 * y1)
            if angle < 1 and end - start > 1.5:  # atan2 has wrapped an arc of over half a turn
                angle += math.tau
            area += radius * (radius * angle + x * (y1 - y0) - y * (x1 - x0)) / 2
    return max(area, 0.0), bounding


@kernel
def _pseudo_angle(x: float, y: float) -> float:
    """A stand-in for the angle of a vector that needs no arctangent. A turn runs from -2 to 2."""
    return math.copysign(1 - x / (abs(x) + abs(y)), y)


@kernel
def _direction(pseudo_angle: float) -> tuple[float, float]:
    """The unit vector that has this pseudo-angle."""
    x = 1 - abs(pseudo_angle)
    y = math.copysign(1 - abs(x), pseudo_angle)
    length = math.sqrt(x * x + y * y)
    return x / length, y / length
