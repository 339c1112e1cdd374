"""The loop that the genetic algorithms share. They differ in who survives."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from sensorfront.api import Algorithm, Matrix, Population, Search, Vector
from sensorfront_moea.selection import tournament
from sensorfront_moea.survival import Survival, survive

_MOST_EXTRA_MUTATIONS = 6
_FEW_NEW, _MANY_NEW = 0.25, 0.5
"""The shares of new children below which mutation is stepped up, and above which it is eased."""


class GeneticAlgorithm(Algorithm):
    """Tournament selection, crossover, mutation, and survival among parents and children."""

    population: int | None = Field(default=None, ge=2)
    """The designs in a generation; 100, or one for each reference direction, if absent."""
    novelty: bool = True
    """While most children have been seen before, mutate them more than once."""
    recall: float = Field(default=0.0, ge=0, le=1)
    """The share of children that are mutants of any design on the front so far. They fill in a
    front that is far larger than the population."""

    def size(self, search: Search) -> int:
        """The size of the population."""
        return self.population or 100

    @abstractmethod
    def survival(self, search: Search) -> Survival:
        """How this algorithm chooses among feasible designs."""

    def first_designs(self, search: Search, size: int) -> Matrix:
        """The first generation."""
        return search.initial(size)

    def improve(self, search: Search, pool: Population) -> Population:
        """A last chance to add to a generation's parents and children before they compete."""
        return pool

    def end_generation(self, search: Search, population: Population) -> None:
        """Take note of a generation's survivors."""
        search.end_generation(population)

    def run(self, search: Search) -> None:
        size, survival = self.size(search), self.survival(search)
        breeder = Breeder(search, size, novelty=self.novelty, recall=self.recall)
        pool = search.evaluate(self.first_designs(search, size))
        population, fitness = survive(pool, size, survival)
        self.end_generation(search, population)
        while search.running:
            pool = self.improve(search, population.join(breeder.offspring(population, fitness)))
            population, fitness = survive(pool, size, survival)
            self.end_generation(search, population)


class Breeder:
    """Makes and scores a generation's children."""

    def __init__(self, search: Search, size: int, *, novelty: bool, recall: float = 0.0) -> None:
        self._search = search
        self._size = size
        self._novelty = novelty
        self._extra_mutations = 0
        self._recalled = round(recall * size)
        self._front = search.start[:0]
        self._front_at = 0

    def children(self, population: Population, fitness: Vector, count: int) -> Matrix:
        """Select parents, cross them and mutate the result."""
        search, pairs = self._search, (count + 1) // 2
        parents = population.designs.take(tournament(fitness, 2 * pairs, search.rng), axis=0)
        children = search.variation.cross(parents[:pairs], parents[pairs:])[:count]
        for _ in range(1 + self._extra_mutations):
            children = search.variation.mutate(children)
        if self._extra_mutations == _MOST_EXTRA_MUTATIONS:  # the neighbourhood is used up
            return np.concatenate(
                [children[: count // 2], search.variation.sample(count - count // 2)]
            )
        return children

    def offspring(self, population: Population, fitness: Vector) -> Population:
        """Score a generation of children, and learn from how many of them were new."""
        before = self._search.budget.evaluations
        children = self.children(population, fitness, self._size - self._recalled)
        if self._recalled:
            children = np.concatenate([children, self._mutants_of_the_front(population)])
        offspring = self._search.evaluate(children)
        new = (self._search.budget.evaluations - before) / self._size
        if self._novelty and new < _FEW_NEW:
            self._extra_mutations = min(self._extra_mutations + 1, _MOST_EXTRA_MUTATIONS)
        elif new > _MANY_NEW:
            self._extra_mutations = max(self._extra_mutations - 1, 0)
        return offspring

    def _mutants_of_the_front(self, population: Population) -> Matrix:
        search = self._search
        # Asking for the front sorts it, so wait until enough is new to pay for that.
        if search.budget.evaluations - self._front_at > len(self._front) / 2:
            self._front, self._front_at = search.front().designs, search.budget.evaluations
        parents = self._front if len(self._front) else population.designs
        return search.variation.mutate(
            parents[search.rng.integers(len(parents), size=self._recalled)]
        )
