"""Asynchronous steady-state NSGA-II: no worker waits for a generation to end."""

import numpy as np
from pydantic import Field

from sensorfront.api import Algorithm, Matrix, Population, Search, Vector
from sensorfront_moea.nsga2 import crowding_survival
from sensorfront_moea.selection import tournament
from sensorfront_moea.survival import survive

_MOST_REPEATS = 8


class SteadyState(Algorithm):
    """Asynchronous NSGA-II, for very uneven evaluation times. A seed does not reproduce it."""

    population: int = Field(default=100, ge=2)
    """The designs kept as parents. So many evaluations count as a generation."""

    def run(self, search: Search) -> None:
        parents = SteadyPopulation(search, self.population)
        known = search.start[search.is_known(search.start)]
        if len(known):  # the stream would drop these as repeats
            parents.admit(search.evaluate(known, repair=False))
        for count, scored in enumerate(search.stream(parents.propose), 1):
            parents.admit(scored)
            if count % self.population == 0:
                search.end_generation(parents.members)
        search.population = parents.members


class SteadyPopulation:
    """A population that gains and loses one design at a time."""

    def __init__(self, search: Search, size: int) -> None:
        self.members: Population | None = None
        self._fitness: Vector = np.empty(0)
        self._search = search
        self._size = size
        self._start: list[Matrix] = list(search.start[~search.is_known(search.start), None])
        self._evaluations = self._repeats = 0

    def admit(self, scored: Population) -> None:
        """Let a design compete for a place."""
        pool = scored if self.members is None else self.members.join(scored)
        self.members, self._fitness = survive(pool, self._size, crowding_survival)

    def propose(self) -> Matrix:
        """A start design, a sample until there are enough, or else a child."""
        search, evaluations = self._search, self._search.budget.evaluations
        self._repeats = self._repeats + 1 if evaluations == self._evaluations else 0
        self._evaluations = evaluations
        if self._start:
            return self._start.pop(0)
        is_too_few = max(evaluations, len(search.start)) < self._size
        if self.members is None or is_too_few or self._repeats > _MOST_REPEATS:
            return search.variation.sample(1)
        mother, father = self.members.designs[tournament(self._fitness, 2, search.rng), None]
        child = search.variation.cross(mother, father)[:1]
        for _ in range(1 + self._repeats):
            child = search.variation.mutate(child)
        return child
