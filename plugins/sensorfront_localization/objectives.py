"""The objectives of `localization`."""

from sensorfront.api import Vector, objective
from sensorfront_localization.model import LocalizationBatch, denoised


@objective(goal="min", unit="length²")
def error(batch: LocalizationBatch) -> list[float]:
    """The targets' areas of uncertainty plus their penalties (equation 13 or 14)."""
    return [denoised(value) for value in batch.error.tolist()]


@objective(goal="min", unit="assignments")
def energy(batch: LocalizationBatch) -> Vector:
    """The number of assignments, each of which takes one unit of energy."""
    return batch.energy


@objective(goal="min")
def price(batch: LocalizationBatch) -> list[float]:
    """The purchase price of the sensors in use."""
    prices = batch.problem.site.price
    assert prices is not None
    return [denoised(prices[used].sum()) for used in batch.loads > 0]
