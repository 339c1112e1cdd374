"""The objectives of `localization`."""

from sensorfront.api import Vector, objective
from sensorfront_localization.model import LocalizationBatch, error, round_to_13_digits

__all__ = ["energy", "error", "price"]


@objective(goal="min", unit="assignments")
def energy(batch: LocalizationBatch) -> Vector:
    """The number of assignments, each of which takes one unit of energy."""
    return batch.energy


@objective(goal="min")
def price(batch: LocalizationBatch) -> list[float]:
    """The purchase price of the sensors in use."""
    prices = batch.problem.site.price
    assert prices is not None
    return [round_to_13_digits(prices[used].sum()) for used in batch.loads > 0]
