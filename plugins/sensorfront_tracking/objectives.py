"""The objectives of `tracking`."""

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_tracking.model import TrackingBatch, cautious_bound, pcrlb

__all__ = ["cautious_bound", "cost", "pcrlb", "sensors"]


@objective(goal="min")
def cost(batch: TrackingBatch) -> Vector:
    """The cost of querying the sensors (equation 3)."""
    return batch.cost


@objective(goal="min", unit="sensors")
def sensors(batch: TrackingBatch) -> Vector:
    """The number of sensors queried."""
    return np.asarray(batch.designs.sum(axis=1))
