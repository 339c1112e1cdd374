"""Whether one sensor covers one point: it faces it, and it sees it or hears it."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from sensorfront.api import Ground, Vector, clears_ground, ground_height, kernel
from sensorfront_layout.radio import Radio, loss_over
from sensorfront_layout.sensors import BEARING, BY_RADIO, FIELD_OF_VIEW, FULL_CIRCLE, MAST, X, Y

_SURELY_ABOVE = 0.01
"""More than the exact check could differ by, so that a shortcut changes no answer."""
_RIDGES_TO_TRY = 10

Point: TypeAlias = tuple[float, float, float]
"""An x, a y and an altitude."""


class SightModel(NamedTuple):
    """The ground, and how high above it a thing to be sensed is. By default the site is flat."""

    ground: Ground = Ground(np.empty((0, 0)))
    target_height: float = 0.0

    @property
    def flat(self) -> bool:
        """Whether nothing is ever hidden."""
        return not self.ground.heights.size


@kernel
def sector_of(sensor: Vector) -> tuple[float, float, float]:
    """The direction that a sensor faces, and the cosine of the widest angle from it that it senses.

    The cosine is a little low, so that a point on the very edge is in.
    """
    bearing, half = math.radians(sensor[BEARING]), math.radians(sensor[FIELD_OF_VIEW] / 2)
    cosine = -math.inf if sensor[FIELD_OF_VIEW] >= FULL_CIRCLE else math.cos(half) - 1e-13
    return math.sin(bearing), math.cos(bearing), cosine


@kernel
def faces(sector: tuple[float, float, float], dx: float, dy: float) -> bool:
    """Whether a point at this offset from a sensor is within its field of view."""
    east, north, cosine = sector
    return cosine == -math.inf or dx * east + dy * north >= cosine * math.sqrt(dx * dx + dy * dy)


@kernel
def is_unobstructed(
    sight: SightModel, radio: Radio | None, sensor: Vector, x: float, y: float
) -> bool:
    """Whether a sensor sees a point or, if it covers by radio, has it within the budget."""
    ground = sight.ground
    # Where the radio is None, numba leaves this branch out, and need not compile the losses.
    if radio is not None:  # noqa: SIM102
        if sensor[BY_RADIO]:
            loss = loss_over(
                radio, ground, sensor[X], sensor[Y], sensor[MAST], x, y, sight.target_height
            )
            return loss <= radio.budget
    if not ground.heights.size:
        return True
    own_z = ground_height(ground, sensor[X], sensor[Y]) + sensor[MAST]
    z = ground_height(ground, x, y) + sight.target_height
    return clears_ground(ground, sensor[X], sensor[Y], own_z, x, y, z)


@kernel
def rises_above_line(ground: Ground, eye: Point, target: Point, distance: float) -> bool:
    """Whether the ground at some distance from an eye surely hides a target behind it."""
    return _rise(ground, eye, target, distance) > _SURELY_ABOVE


@kernel
def find_ridge(ground: Ground, eye: Point, target: Point) -> float:
    """Of a few distances from an eye, that at which the ground hides a target best; else 0."""
    ridge, steepest, distance = 0.0, 0.0, math.hypot(target[0] - eye[0], target[1] - eye[1])
    for _ in range(_RIDGES_TO_TRY):
        distance *= 0.7
        slope = _rise(ground, eye, target, distance) / distance
        if slope > steepest:
            ridge, steepest = distance, slope
    return ridge


@kernel
def _rise(ground: Ground, eye: Point, target: Point, distance: float) -> float:
    """How far the ground is above the line to a target, at some distance along it."""
    (x, y, z), (tx, ty, tz) = eye, target
    length = math.sqrt((tx - x) ** 2 + (ty - y) ** 2)
    if distance >= length:
        return 0.0
    share = distance / length
    bulge = distance * (length - distance) / (2 * ground.earth_radius)
    height = ground_height(ground, x + share * (tx - x), y + share * (ty - y))
    return height + bulge - (z + share * (tz - z))
