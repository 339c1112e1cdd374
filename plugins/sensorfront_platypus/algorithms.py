"""Platypus's algorithms, as algorithms of ours."""

import itertools
import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import platypus
from pydantic import Field, PositiveFloat, PositiveInt

from sensorfront.api import Algorithm, OptionError, Problem, Search
from sensorfront_platypus.host import Host, RealHost, StudyVariator
from sensorfront_platypus.patches import BatchedMoead, EpsilonFitness

_STALE_GENERATIONS = 5
_STALE_SHARE = 1 / 8
"""A generation is stale if at most this share of its children is new."""
_MOST_GRID_CELLS = 1 << 22


class _Bridged(Algorithm):
    host: ClassVar[type[Host]] = Host
    steady_state: ClassVar[bool] = False
    """Whether it takes many of Platypus's steps to make up a generation."""

    population: int = Field(default=100, ge=4)
    """The size of the population, the swarm or the archive; and the designs in a generation."""
    restart: bool = True
    """Start afresh once nearly every child of five generations has been seen before."""

    @abstractmethod
    def make(self, host: Host, **shared: Any) -> Any:
        """Make the Platypus algorithm. `shared` holds its generator and its evaluator."""

    def run(self, search: Search) -> None:
        designs = search.initial(self.population)
        while search.running:
            first = search.evaluate(designs)
            search.end_generation(first)
            if search.running:
                host = self.host(search, first)
                with host.seeded():
                    self._evolve(host, search)
            designs = search.variation.sample(self.population)

    def _evolve(self, host: Host, search: Search) -> None:
        algorithm = self.make(host, generator=host.generator, evaluator=host.evaluator)
        algorithm.step()  # takes in the first population
        stale = 0
        while search.running and not (self.restart and stale == _STALE_GENERATIONS):
            host.proposed, known = 0, search.budget.evaluations
            algorithm.step()
            while self.steady_state and host.proposed < self.population:
                algorithm.step()
            search.end_generation(host.population(list(algorithm.result)))
            new = search.budget.evaluations - known
            stale = stale + 1 if new <= _STALE_SHARE * host.proposed else 0


class _WithDirections(_Bridged):
    divisions: PositiveInt | None = None
    """The divisions of each axis, which set the population; the most that fit it if absent."""

    def outer_divisions(self, objectives: int) -> int:
        if self.divisions or objectives == 1:
            return self.divisions or 1
        sizes = (math.comb(h + objectives - 1, h) for h in itertools.count(2))
        return next(h for h, size in enumerate(sizes, 1) if size > self.population)


class _WithEpsilons(_Bridged):
    epsilons: list[PositiveFloat] | None = None
    """The least difference that counts in each objective; 0.2% of its first range if absent."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        if self.epsilons is not None and len(self.epsilons) != len(objectives):
            cause = (
                f"has {len(self.epsilons)} values. Give one for each of {', '.join(objectives)}."
            )
            raise OptionError("epsilons", cause)

    def epsilon_values(self, host: Host) -> list[float]:
        scored = host.first.objectives[np.isfinite(host.first.violation)]
        spans = np.ptp(scored, axis=0) if len(scored) else np.zeros(scored.shape[1])
        return self.epsilons or [0.002 * (span or 1) for span in spans.tolist()]


class Nsga2(_Bridged):
    """Platypus's NSGA-II."""

    def make(self, host: Host, **shared: Any) -> Any:
        return platypus.NSGAII(
            host.problem, self.population, variator=StudyVariator(host), **shared
        )


class Nsga3(_WithDirections):
    """Platypus's NSGA-III."""

    def make(self, host: Host, **shared: Any) -> Any:
        divisions = self.outer_divisions(host.problem.nobjs)
        made = platypus.NSGAIII(host.problem, divisions, variator=StudyVariator(host), **shared)
        if self.divisions is None:
            made.population_size = self.population
        return made


class Spea2(_Bridged):
    """Platypus's SPEA2: survival by strength and by distance to the nearest neighbour."""

    def make(self, host: Host, **shared: Any) -> Any:
        return platypus.SPEA2(host.problem, self.population, variator=StudyVariator(host), **shared)


class Moead(_WithDirections):
    """Platypus's MOEA/D: a weighted subproblem for each member of the population."""

    neighbourhood: int = Field(default=10, ge=2)
    """How many subproblems mate with each other."""
    batched: bool = True
    """Score a generation's children together. Platypus's own way, two at a time, idles workers."""

    def make(self, host: Host, **shared: Any) -> Any:
        def weights(objectives: int) -> Any:
            if objectives == 1:
                return [[1.0]] * self.population
            return platypus.normal_boundary_weights(objectives, self.outer_divisions(objectives))

        maker = BatchedMoead if self.batched else platypus.MOEAD
        variator = StudyVariator(host)
        return maker(
            host.problem, self.neighbourhood, variator=variator, weight_generator=weights, **shared
        )


class Ibea(_Bridged):
    """Platypus's IBEA: survival by the additive ε-indicator."""

    def make(self, host: Host, **shared: Any) -> Any:
        shared |= {"variator": StudyVariator(host)}
        fitness = EpsilonFitness()
        return platypus.IBEA(host.problem, self.population, fitness_evaluator=fitness, **shared)


class _WithGrid(_Bridged):
    divisions: PositiveInt = 8
    """The cells of the archive's grid along each objective."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        if self.divisions ** len(objectives) > _MOST_GRID_CELLS:
            cause = f"gives {self.divisions}^{len(objectives)} cells, all of which Platypus stores."
            raise OptionError("divisions", f"{cause} Use fewer, or use nsga3.")


class Pesa2(_WithGrid):
    """Platypus's PESA-II: parents come from the emptiest cells of a grid."""

    def make(self, host: Host, **shared: Any) -> Any:
        sizes = self.population, self.divisions, self.population
        return platypus.PESA2(host.problem, *sizes, variator=StudyVariator(host), **shared)


class Paes(_WithGrid):
    """Platypus's PAES: one parent, one mutant at a time, and an archive on a grid."""

    steady_state = True

    def make(self, host: Host, **shared: Any) -> Any:
        variator = StudyVariator(host, arity=1)
        return platypus.PAES(
            host.problem, self.divisions, self.population, variator=variator, **shared
        )


class EpsMoea(_WithEpsilons):
    """Platypus's ε-MOEA: two children at a time, and an archive of boxes."""

    steady_state = True

    def make(self, host: Host, **shared: Any) -> Any:
        shared |= {"variator": StudyVariator(host)}
        return platypus.EpsMOEA(host.problem, self.epsilon_values(host), self.population, **shared)


class Gde3(_Bridged):
    """Platypus's GDE3: differential evolution."""

    host = RealHost

    def make(self, host: Host, **shared: Any) -> Any:
        return platypus.GDE3(host.problem, self.population, **shared)


class Smpso(_Bridged):
    """Platypus's SMPSO: a particle swarm with limited speed."""

    host = RealHost

    def make(self, host: Host, **shared: Any) -> Any:
        return platypus.SMPSO(host.problem, self.population, self.population, **shared)


class Omopso(_WithEpsilons):
    """Platypus's OMOPSO: a particle swarm with an archive of boxes."""

    host = RealHost

    def make(self, host: Host, **shared: Any) -> Any:
        return platypus.OMOPSO(
            host.problem, self.epsilon_values(host), self.population, self.population, **shared
        )
