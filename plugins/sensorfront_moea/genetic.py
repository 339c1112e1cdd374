"""The loop that the genetic algorithms share. They differ in who survives."""

from abc import abstractmethod
from typing import Literal, TypeAlias

from pydantic import Field

from sensorfront.api import Algorithm, Matrix, Population, Search
from sensorfront_moea.breeder import Breeder
from sensorfront_moea.second_population import HEAD_START, CoevolvingBreeder, is_wanted
from sensorfront_moea.survival import Survival, survive

ConstraintHandling: TypeAlias = Literal["auto", "feasibility", "penalty", "second-population"]


class GeneticAlgorithm(Algorithm):
    """Tournament selection, crossover, mutation, and survival among parents and children."""

    population: int | None = Field(default=None, ge=2)
    """The designs in a generation; 100, or one for each reference direction, if absent."""
    novelty: bool = True
    """While most children have been seen before, mutate them more than once."""
    recall: float = Field(default=0.0, ge=0, le=1)
    """The share of children that are mutants of any design on the front so far. They fill in a
    front that is far larger than the population."""
    constraint_handling: ConstraintHandling = "auto"  # type: ignore[assignment]  # one value more
    """`second-population` also evolves designs that ignore the constraints. `auto` does so for
    your own problem of real variables and several objectives, if no first design is feasible."""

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
        wants_second_population = is_wanted(self.constraint_handling, search, population)
        while search.running:
            if wants_second_population and search.budget.generations == HEAD_START:
                breeder = CoevolvingBreeder(
                    search,
                    pool,
                    size,
                    self.survival(search),
                    novelty=self.novelty,
                    recall=self.recall,
                )
            pool = self.improve(search, population.join(breeder.offspring(population, fitness)))
            population, fitness = survive(pool, size, survival)
            self.end_generation(search, population)
