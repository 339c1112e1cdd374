"""The objectives of `placement`. Each is rounded, or equal designs would seem to differ."""

from collections.abc import Callable

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_placement.model import PlacementBatch

MISSED = 1e30
"""An impact objective has this value for each scenario that is missed and has no `undetected`."""


@objective(goal="min")
def impact(batch: PlacementBatch) -> list[float]:
    """The weighted mean of the scenarios' impacts."""
    return _summarise(batch, batch.problem.impacts.mean)


@objective(goal="min")
def worst_impact(batch: PlacementBatch) -> list[float]:
    """The largest impact of any scenario."""
    return [MISSED * np.isinf(least).sum() or float(least.max()) for least in batch.least]


@objective(goal="min")
def tail_impact(batch: PlacementBatch) -> list[float]:
    """The weighted mean impact over the worst `tail` of the weight."""
    problem = batch.problem
    return _summarise(batch, lambda least: problem.impacts.tail_mean(least, problem.options.tail))


@objective(goal="max", unit="share")
def covered(batch: PlacementBatch) -> list[float]:
    """The share of the weight that `views` sensors detect with an impact of at most `within`."""
    problem, impacts = batch.problem, batch.problem.impacts
    return [
        round_to_13_digits(
            impacts.mean(impacts.views(row, problem.within) >= problem.options.views)
        )
        for row in batch.chosen
    ]


@objective(goal="min")
def cost(batch: PlacementBatch) -> list[float]:
    """What the added sites cost."""
    sites = batch.problem.sites
    return [sites.cost_of(sites.price[chosen].sum()) for chosen in batch.chosen]


@objective(goal="min", unit="sensors")
def sensors(batch: PlacementBatch) -> Vector:
    """How many sites are added."""
    return np.asarray(batch.chosen.sum(axis=1), dtype=np.float64)


def round_to_13_digits(value: float) -> float:
    """Drop the digits that depend on the order of a sum."""
    return float(f"{value:.13g}")


def _summarise(batch: PlacementBatch, summary: Callable[[Vector], float]) -> list[float]:
    return [
        MISSED * np.isinf(least).sum() or round_to_13_digits(summary(least))
        for least in batch.least
    ]
