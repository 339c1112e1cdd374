"""The objectives of `localization`."""

from sensorfront.api import Vector, objective
from sensorfront_localization.model import Assignments, denoised


@objective(goal="min", unit="length²")
def error(designs: Assignments) -> list[float]:
    """The targets' areas of uncertainty plus their penalties (equation 13 or 14)."""
    return [denoised(value) for value in designs.error.tolist()]


@objective(goal="min", unit="assignments")
def energy(designs: Assignments) -> Vector:
    """The number of assignments, each of which takes one unit of energy."""
    return designs.energy


@objective(goal="min")
def price(designs: Assignments) -> list[float]:
    """The purchase price of the sensors in use."""
    prices = designs.problem.site.price
    assert prices is not None
    return [denoised(prices[used].sum()) for used in designs.loads > 0]
