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
    if objectives.shape[1] == 2:
        ranks, orders = _sort_two_objectives(objectives, objectives[:, 0].argsort(kind="stable"))
    else:
        ranks, orders = pareto_ranks(objectives), objectives.T.argsort(kind="stable")
    distances = crowding_distances(objectives, orders, ranks)
    # No distance is negative, so this orders by rank and then by falling distance.
    fitness = ranks + 0.5 / (1 + distances)
    rows = fitness.argsort(kind="stable")[:size]
    return rows, fitness[rows]


@optional_kernel
def _sort_two_objectives(objectives: Matrix, order: Indices) -> tuple[Indices, Indices]:
    """Ranks and orders from one sort, as a front that rises in one objective falls in the other."""
    first, second = objectives[:, 0], objectives[:, 1]
    for end in range(1, len(order)):  # settle ties by the second objective
        at, row = end, order[end]
        while at and first[order[at - 1]] == first[row] and second[order[at - 1]] > second[row]:
            order[at], at = order[at - 1], at - 1
        order[at] = row
    ranks, orders = np.empty(len(order), np.int64), np.empty((2, len(order)), np.int64)
    floors, fronts = np.empty(len(order)), 0  # each front's least second objective so far
    for at, row in enumerate(order):
        before = order[at - 1]
        if at and first[before] == first[row] and second[before] == second[row]:
            rank = ranks[before]
        else:
            rank, above = 0, fronts  # bisect for the first front that does not dominate the row
            while rank < above:
                middle = (rank + above) // 2
                if floors[middle] <= second[row]:
                    rank = middle + 1
                else:
                    above = middle
        ranks[row], floors[rank], fronts = rank, second[row], max(fronts, rank + 1)
        orders[0, at] = orders[1, -1 - at] = row
    return ranks, orders


@optional_kernel
def crowding_distances(objectives: Matrix, orders: Indices, ranks: Indices) -> Vector:
    """Each row's crowding distance in its front. `orders` sorts each front by each objective."""
    distances, fronts = np.zeros(len(ranks)), ranks.max() + 1
    for axis in range(objectives.shape[1]):
        values = objectives[:, axis]
        least, greatest = np.full(fronts, np.inf), np.full(fronts, -np.inf)
        for row in range(len(ranks)):
            least[ranks[row]] = min(least[ranks[row]], values[row])
            greatest[ranks[row]] = max(greatest[ranks[row]], values[row])
        last = np.full(fronts, -1)
        for row in orders[axis]:
            front = ranks[row]
            if greatest[front] == least[front]:
                continue
            if last[front] < 0:
                distances[row] = np.inf
            else:  # the gap between neighbours counts for both
                gap = (values[row] - values[last[front]]) / (greatest[front] - least[front])
                distances[row] += gap
                distances[last[front]] += gap
            last[front] = row
        for row in last:
            if row >= 0:
                distances[row] = np.inf
    return distances
