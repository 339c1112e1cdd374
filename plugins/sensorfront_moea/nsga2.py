"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from sensorfront.api import Indices, Matrix, Search, Vector, kernel
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.survival import Survival, pareto_ranks


class Nsga2(GeneticAlgorithm):
    """NSGA-II: survival by front, then by crowding distance. Best for two objectives."""

    def survival(self, search: Search) -> Survival:
        return crowding_survival


def crowding_survival(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
    """The best fronts, and the least crowded of the front that does not fit."""
    ranks = pareto_ranks(objectives)
    distances = crowding_distances(objectives, np.argsort(objectives.T, kind="stable"), ranks)
    # No distance is negative, so this orders by rank and then by falling distance.
    standing = ranks + 0.5 / (1 + distances)
    rows = np.argsort(standing, kind="stable")[:size]
    return rows, standing[rows]


@kernel
def crowding_distances(objectives: Matrix, orders: Indices, ranks: Indices) -> Vector:
    """Each row's crowding distance within its front. `orders` sorts the rows by each objective."""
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
