"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from typing import Any

import numpy as np

from sensorfront.api import (
    Indices,
    Matrix,
    OptionError,
    Population,
    Problem,
    Search,
    Vector,
    listing,
    optional_kernel,
)
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.sorting import stable_order
from sensorfront_moea.survival import Survival, pareto_ranks


class Nsga2(GeneticAlgorithm):
    """NSGA-II: survival by front, then by crowding distance. Best for two objectives."""

    hypervolume_from: list[float] | None = None
    """A reference point, with a value for each objective. With it, `searches` in `run.json` has
    the `hypervolume` of the feasible designs of every generation."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        if self.hypervolume_from is not None and len(self.hypervolume_from) != len(objectives):
            cause = f"needs a value for each of {listing(objectives)}"
            raise OptionError("hypervolume_from", f"{cause}, and has {len(self.hypervolume_from)}.")

    def end_generation(self, search: Search, population: Population) -> None:
        if self.hypervolume_from is not None:
            import moocore

            signs = np.array([measure.sign for measure in search.measures])
            feasible = (search.violations(population) <= 0).all(axis=1) & (
                population.violation == 0
            )
            points = population.objectives[feasible]
            volume = moocore.hypervolume(points, ref=signs * self.hypervolume_from)
            search.facts.setdefault("hypervolume", []).append(float(volume))
        super().end_generation(search, population)

    def survival(self, search: Search) -> Survival:
        return crowding_survival


def crowding_survival(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
    """The best fronts, and the least crowded of the front that does not fit."""
    count = len(objectives)
    if objectives.shape[1] == 2:
        ranks, orders = np.empty(count, np.int64), np.empty((2, count), np.int64)
        order = stable_order(objectives[:, 0].copy())
        _sort_two_objectives(objectives, order, np.empty(count), ranks, orders)
    else:
        ranks = pareto_ranks(objectives)
        orders = np.array([stable_order(values) for values in objectives.T.copy()])
    fitness = np.zeros(count)
    _crowded_fitness(objectives, orders, ranks, np.empty((3, count), np.int64), fitness)
    rows = stable_order(fitness)[:size]
    return rows, fitness[rows]


@optional_kernel
def _sort_two_objectives(
    points: Matrix, order: Indices, floors: Vector, ranks: Indices, orders: Indices
) -> None:
    """Ranks and orders from one sort, as a front that rises in one objective falls in the other.

    `floors` is room for each front's least second objective so far.
    """
    for end in range(1, len(order)):  # settle ties by the second objective
        at, row = end, order[end]
        while at and points[order[at - 1], 0] == points[row, 0]:
            if points[order[at - 1], 1] <= points[row, 1]:
                break
            order[at], at = order[at - 1], at - 1
        order[at] = row
    fronts = rank = 0
    first = second = np.nan
    for at in range(len(order)):
        row = order[at]
        is_twin = (points[row, 0] == first) & (points[row, 1] == second)
        first, second = points[row, 0], points[row, 1]
        if not is_twin:
            rank, above = 0, fronts  # bisect for the first front that does not dominate the row
            while rank < above:
                middle = (rank + above) >> 1
                if floors[middle] <= second:
                    rank = middle + 1
                else:
                    above = middle
        ranks[row], floors[rank] = rank, second
        fronts += rank == fronts
        orders[0, at] = orders[1, -1 - at] = row


@optional_kernel
def _crowded_fitness(
    points: Matrix, orders: Indices, ranks: Indices, ends: Indices, fitness: Vector
) -> None:
    """Turn zeros into a fitness that orders by rank, and then by falling crowding distance.

    `orders` sorts each front by each objective. `ends` is room for three rows of each front.
    """
    distances = fitness
    least, greatest, last = ends[0], ends[1], ends[2]
    for axis in range(points.shape[1]):
        for at in range(len(ranks)):
            rising, falling = orders[axis, at], orders[axis, -1 - at]
            greatest[ranks[rising]] = rising
            least[ranks[falling]] = falling
        for at in range(len(ranks)):
            row = orders[axis, at]
            front = ranks[row]
            span = points[greatest[front], axis] - points[least[front], axis]
            if span == 0:
                continue
            if row != least[front]:  # the gap between neighbours counts for both
                gap = (points[row, axis] - points[last[front], axis]) / span
                distances[row] += gap
                distances[last[front]] += gap
            if (row == least[front]) | (row == greatest[front]):
                distances[row] = np.inf
            last[front] = row
    for row in range(len(ranks)):
        fitness[row] = ranks[row] + 0.5 / (1 + distances[row])
