"""The objectives of `localization`."""

import math

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_localization.model import LocalizationBatch, area, error, round_to_13_digits

__all__ = ["area", "capacity_use", "energy", "error", "price", "short_targets"]


@objective(goal="min", unit="assignments")
def energy(batch: LocalizationBatch) -> Vector:
    """The number of assignments, each of which takes one unit of energy."""
    return batch.energy


@objective(goal="min", unit="targets")
def short_targets(batch: LocalizationBatch) -> Vector:
    """The targets that have fewer sensors than they should (equation 3)."""
    return np.asarray((batch.sensor_counts < batch.problem.options.min_sensors).sum(axis=1))


@objective(goal="min", unit="share")
def capacity_use(batch: LocalizationBatch) -> list[float]:
    """The share of its capacity that a sensor uses, as a mean over the sensors (Table 6)."""
    capacity = batch.problem.site.capacity
    shares = batch.loads[:, capacity > 0] / capacity[capacity > 0]
    return [round_to_13_digits(math.fsum(row) / max(len(row), 1)) for row in shares.tolist()]


@objective(goal="min")
def price(batch: LocalizationBatch) -> list[float]:
    """The purchase price of the sensors in use."""
    prices = batch.problem.site.price
    assert prices is not None
    return [round_to_13_digits(prices[used].sum()) for used in batch.loads > 0]
