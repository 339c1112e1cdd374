"""Whether one sensor covers one point: it faces it, and it sees it or hears it."""

import math
from typing import NamedTuple

import numpy as np

from sensorfront.api import Ground, Vector, clears_ground, ground_height, kernel
from sensorfront_layout.radio import Radio, loss_over
from sensorfront_layout.sensors import BEARING, BY_RADIO, FIELD_OF_VIEW, FULL_CIRCLE, MAST, X, Y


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
