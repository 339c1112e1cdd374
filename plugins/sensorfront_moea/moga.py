"""MOGA (Fonseca and Fleming, 1993), with elitism."""

import numpy as np
from pydantic import PositiveFloat

from sensorfront.api import Indices, Matrix, Search, Vector, kernel
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.survival import Survival, leading_fronts


class Moga(GeneticAlgorithm):
    """MOGA: survival by the number of dominators, then by the niche count."""

    niche_radius: PositiveFloat | None = None
    """The sharing distance, as a share of each objective's range; estimated if absent."""

    def survival(self, search: Search) -> Survival:
        radius = self.niche_radius or estimate_radius(len(search.measures), self.size(search))

        def sharing(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
            ranks = count_dominators(objectives)
            rows = leading_fronts(ranks, size)
            span = np.ptp(objectives[rows], axis=0)
            points = objectives[rows] / (radius * np.where(span > 0, span, 1))
            crowds = niche_counts(points, ranks[rows], size)
            kept = np.flatnonzero(np.isfinite(crowds))
            return rows[kept], ranks[rows[kept]] + 1 - 1 / crowds[kept]

        return sharing


def estimate_radius(objectives: int, size: int) -> float:
    """The σ at which `size` niches just cover a front: size σ^q = (1 + σ)^q - 1."""
    low, high = 1e-9, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        too_small = size * middle**objectives < (1 + middle) ** objectives - 1
        low, high = (middle, high) if too_small else (low, middle)
    return high


@kernel
def count_dominators(objectives: Matrix) -> Indices:
    """How many rows dominate each row."""
    columns = np.ascontiguousarray(objectives.T)
    count = len(objectives)
    dominators = np.zeros(count, np.int64)
    verdicts = np.empty(count, np.uint8)  # bit 0: better somewhere; bit 1: worse somewhere
    for row in range(count):
        verdicts[:] = 0
        for axis in range(len(columns)):
            values, own = columns[axis], columns[axis, row]
            for rival in range(count):
                verdicts[rival] |= (values[rival] < own) + 2 * (values[rival] > own)
        for rival in range(count):
            dominators[row] += verdicts[rival] == 1
    return dominators


@kernel
def niche_counts(points: Matrix, ranks: Indices, size: int) -> Vector:
    """The niche count of each survivor among its own rank, and infinity for the others.

    The most crowded of the worst rank go one at a time, so that no niche is emptied at once.
    """
    crowds = np.ones(len(points))
    for row in range(len(points)):
        for other in range(row):
            if ranks[row] == ranks[other]:
                shared = _sharing(points, row, other)
                crowds[row] += shared
                crowds[other] += shared
    last = np.flatnonzero(ranks == ranks.max())
    for _ in range(len(points) - size):
        loser = -1
        for rival in last:
            if np.isfinite(crowds[rival]) and (loser < 0 or crowds[rival] > crowds[loser]):
                loser = int(rival)
        crowds[loser] = np.inf
        for rival in last:
            crowds[rival] -= _sharing(points, int(rival), loser)
    return crowds


@kernel
def _sharing(points: Matrix, one: int, other: int) -> float:
    distance = 0.0
    for axis in range(points.shape[1]):
        distance = max(distance, abs(points[one, axis] - points[other, axis]))
    return max(1 - distance, 0.0)
