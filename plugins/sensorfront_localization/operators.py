"""The operators of `localization`, in the order sampling, crossover, mutation, repair."""

import numpy as np
from pydantic import Field

from sensorfront.api import Crossover, Matrix, Mutation, Repair, Sampling, Variables
from sensorfront_localization.model import LocalizationProblem
from sensorfront_localization.moves import reassign
from sensorfront_localization.repair import trim, trim_rows


class RandomAssignment(Sampling):
    """Draw designs of every energy, on all of the sensors or only some."""

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LocalizationProblem = variables.problem
        network = problem.network
        sensors = network.sensor[network.by_sensor]
        wanted = np.arange(len(sensors)) - network.sensor_first[sensors] < network.capacity[sensors]
        designs = np.zeros((count, len(sensors)), np.bool_)
        for on in designs:
            shuffled = np.lexsort((rng.random(len(on)), network.sensor))
            used = rng.random(len(network.capacity)) < rng.uniform(0, 3)
            on[shuffled] = wanted & used[sensors]
            energy = int(rng.uniform(0, 1.2) * (problem.budget + 1))
            trim(network, on, min(energy, problem.budget), False)
        return problem.rows(designs)


class SwapRegions(Crossover):
    """Swap the sensors of all the targets round a random one, as neighbours share their sensors."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        problem: LocalizationProblem = variables.problem
        points = problem.site.target_points
        centres, edges = points[rng.integers(len(points), size=(2, len(first)))]
        distances = np.linalg.norm(points - centres[:, None], axis=2)
        inside = distances <= np.linalg.norm(edges - centres, axis=1)[:, None]
        swapped = problem.rows(inside[:, problem.network.target]) > 0
        return np.where(swapped, second, first), np.where(swapped, first, second)


class Reassign(Mutation):
    """Add or drop an assignment, or retire a sensor or put one to work; then try some swaps."""

    chains: int = Field(default=100, ge=0, le=100_000)
    """How many chains of swaps to try. One is kept if it lowers the error."""
    swap_probability: float = Field(default=0.5, ge=0, le=1)
    """The chance that the swaps are tried. The rest keeps other objectives in play."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LocalizationProblem = variables.problem
        network, children = problem.network, problem.links(designs)
        if len(network.sensor):
            draws = rng.random((len(children), 2))
            chains = np.where(rng.random(len(children)) < self.swap_probability, self.chains, 0)
            seeds = rng.integers(1 << 63, size=len(children))
            reassign(network, children, problem.budget, draws, chains, seeds)
        return problem.rows(children)


class FitToCapacity(Repair):
    """Drop the assignments that are missed least, until the capacities and the budget are met."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LocalizationProblem = variables.problem
        batch = problem.batch(designs)
        broken = np.flatnonzero((problem.violations(batch) > 0).any(axis=1))
        trim_rows(problem.network, batch.on, broken, problem.budget)
        return problem.rows(batch.on)
