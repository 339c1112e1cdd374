"""The objectives of `tracking`."""

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_tracking.model import Subsets


@objective(goal="min")
def cost(subsets: Subsets) -> Vector:
    """The cost of querying the sensors (equation 3)."""
    return subsets.cost


@objective(goal="min", unit="length²")
def pcrlb(subsets: Subsets) -> Vector:
    """The lower bound on the mean squared error of the target's position (equation 4)."""
    return subsets.pcrlb


@objective(goal="min", unit="sensors")
def sensors(subsets: Subsets) -> Vector:
    """The number of sensors queried."""
    return np.asarray(subsets.designs.sum(axis=1))
