"""MOGA (Fonseca and Fleming, 1993), with elitism."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeInt, PositiveFloat

from sensorfront.api import Indices, Matrix, Population, Search, Vector, kernel
from sensorfront_moea.breeder import Breeder
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.survival import Survival, leading_fronts, survive

_LEAST_GAIN = 2e-3
"""The share of an objective's range by which a design must lead to count as progress."""
_BETTER, _WORSE = 1, 2
"""Flags: a rival is better than a row in some objective, or worse in some."""


class Moga(GeneticAlgorithm):
    """MOGA: survival by the number of dominators, then by the niche count."""

    niche_radius: PositiveFloat | None = None
    """The sharing distance, as a share of each objective's range; estimated if absent."""
    restart: NonNegativeInt = 40
    """After this many generations without a gain, evolve a new population and merge it; 0 never."""
    constraint_handling: Literal["auto", "feasibility", "penalty"] = "feasibility"
    """Rank feasible designs above all others, or add the problem's penalty to the objectives.

    `auto` leaves it to the algorithm.
    """

    def run(self, search: Search) -> None:
        size = self.size(search)
        first = search.evaluate(self.first_designs(search, size))
        elite = self._evolve(search, first, None)
        while search.running:
            newcomers = search.evaluate(search.variation.sample(size))
            # They evolve apart first, or the elite would wipe them out in one generation.
            challengers = self._evolve(search, newcomers, elite)
            elite = self._evolve(search, elite.join(challengers), None)

    def _evolve(self, search: Search, pool: Population, elite: Population | None) -> Population:
        """Breed until the gains stop. An `elite` that waits meanwhile stands as the result."""
        size, survival = self.size(search), self.survival(search)
        breeder = Breeder(search, size, novelty=self.novelty, recall=self.recall)
        population, fitness = survive(pool, size, survival)
        earlier, age = population, 0
        while True:
            search.end_generation(population if elite is None else elite)
            if not search.running:
                return population
            pool = population.join(breeder.offspring(population, fitness))
            population, fitness = survive(pool, size, survival)
            age += 1
            if age == self.restart:
                if not has_gained(population, earlier):
                    return population
                earlier, age = population, 0

    def survival(self, search: Search) -> Survival:
        radius = self.niche_radius or estimate_radius(len(search.measures), self.size(search))

        def sharing(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
            ranks = count_dominators(objectives)
            rows = leading_fronts(ranks, size)
            span = np.ptp(objectives[rows], axis=0)
            points = objectives[rows] / (radius * np.where(span > 0, span, 1))
            # Designs that tie for the best in an objective form an edge of the front. They share
            # only among themselves, or the front's inside would crowd them out.
            edges = np.packbits(points == points.min(axis=0), axis=1)[:, 0]
            counts = niche_counts(points, ranks[rows], edges, size)
            kept = np.flatnonzero(np.isfinite(counts))
            return rows[kept], ranks[rows[kept]] + 1 - 1 / counts[kept]

        return sharing


def has_gained(now: Population, earlier: Population) -> bool:
    """Whether some design leads every earlier one by a share of the range that counts."""
    if earlier.violation.min(initial=np.inf) > 0:
        return bool(now.violation.min(initial=np.inf) < earlier.violation.min(initial=np.inf))
    new, old = now.objectives[now.violation == 0], earlier.objectives[earlier.violation == 0]
    margin = _LEAST_GAIN * np.ptp(np.concatenate([new, old]), axis=0)
    return any(not (old <= design + margin).all(axis=1).any() for design in new)


def estimate_radius(objectives: int, size: int) -> float:
    """The σ at which `size` niches just cover a front: size σ^q = (1 + σ)^q - 1."""
    low, high = 1e-9, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        too_small = size * middle**objectives < (1 + middle) ** objectives - 1
        low, high = (middle, high) if too_small else (low, middle)
    return high


def count_dominators(objectives: Matrix) -> Indices:
    """How many rows dominate each row."""
    dominators = np.empty(len(objectives), np.int64)
    comparisons = np.zeros(len(objectives), np.uint8)
    _count_dominators(np.ascontiguousarray(objectives.T), comparisons, dominators)
    return dominators


@kernel
def _count_dominators(columns: Matrix, comparisons: NDArray[np.uint8], dominators: Indices) -> None:
    for row in range(len(dominators)):
        for axis in range(len(columns)):
            own = columns[axis, row]
            for rival in range(len(dominators)):
                value = columns[axis, rival]
                comparisons[rival] |= _BETTER * (value < own) + _WORSE * (value > own)
        count = 0
        for rival in range(len(dominators)):
            count += comparisons[rival] == _BETTER
            comparisons[rival] = 0
        dominators[row] = count


def niche_counts(points: Matrix, ranks: Indices, edges: NDArray[np.uint8], size: int) -> Vector:
    """The niche count of each survivor among its own rank and edge, and infinity for the others.

    The most crowded of the worst rank go one at a time, so that no niche is emptied at once.
    """
    counts, last = np.ones(len(points)), np.flatnonzero(ranks == ranks.max())
    _count_and_thin(points, 256 * ranks + edges, last, size, counts)
    return counts


@kernel
def _count_and_thin(
    points: Matrix, groups: Indices, last: Indices, size: int, counts: Vector
) -> None:
    for row in range(len(points)):
        for other in range(row):
            if groups[row] == groups[other]:
                shared = _sharing(points, row, other)
                counts[row] += shared
                counts[other] += shared
    for _ in range(len(points) - size):
        loser, most = -1, -np.inf
        for at in range(len(last)):
            if most < counts[last[at]] < np.inf:
                loser, most = last[at], counts[last[at]]
        counts[loser] = np.inf
        for at in range(len(last)):
            if groups[last[at]] == groups[loser]:
                counts[last[at]] -= _sharing(points, last[at], loser)


@kernel
def _sharing(points: Matrix, one: int, other: int) -> float:
    distance = 0.0
    for axis in range(points.shape[1]):
        distance = max(distance, abs(points[one, axis] - points[other, axis]))
    return max(1 - distance, 0.0)
