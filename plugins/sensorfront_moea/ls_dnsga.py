"""LS-DNSGA (Padhye, Zuo, Mohan and Varshney, 2009, Table 1)."""

from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from sensorfront.api import (
    Indices,
    Matrix,
    OptionError,
    Population,
    Problem,
    Search,
    Vector,
    kernel,
)
from sensorfront_moea.bits import free_bits
from sensorfront_moea.nsga2 import Nsga2
from sensorfront_moea.survival import pareto_ranks, survive


class LsDnsga(Nsga2):
    """NSGA-II that starts from the last step's front, with a bit-flip local search."""

    seeding: bool = True
    """Start each step of a dynamic problem from the front of the step before."""
    seed_share: float = Field(default=0.8, gt=0, le=1)
    """The share of that front to take, or of the population where the front is larger."""
    local_search: bool = True
    """Improve the best front by turning its bits over one at a time."""
    local_search_every: PositiveInt = 5
    """The generations from one local search to the next: the paper's τ."""
    local_search_probability: float = Field(default=1.0, gt=0, le=1)
    """The chance that a design of the best front takes part in a local search."""
    local_search_bits: PositiveInt = 64
    """The most bits of a design to try in one search, shared between its ones and its zeros."""
    normalise: bool = True
    """Weigh objectives after dividing by their range in the population. The paper does not."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        super().check(problem, objectives)
        kinds = [block.kind for block in problem.space.blocks.values()]
        if self.local_search and "binary" not in kinds:
            cause = "needs binary variables, and there are none. Set it to false, or use nsga2."
            raise OptionError("local_search", cause)

    def first_designs(self, search: Search, size: int) -> Matrix:
        previous = search.previous
        count = round(self.seed_share * min(len(previous), size))
        if not self.seeding or not count:
            return search.initial(size)
        # The front is sorted, so these are spread along it and include both its ends.
        seeds = previous[np.linspace(0, len(previous) - 1, count).round().astype(np.int64)]
        return np.concatenate([seeds, search.initial(size - count)])

    def improve(self, search: Search, pool: Population) -> Population:
        if not self.local_search or (search.budget.generations + 1) % self.local_search_every:
            return pool
        population, _ = survive(pool, self.size(search), self.survival(search))
        feasible = population.take(np.flatnonzero(population.violation == 0))
        if not len(feasible):
            return pool
        taking_part = search.rng.random(len(feasible)) < self.local_search_probability
        rows = np.flatnonzero((pareto_ranks(feasible.objectives) == 0) & taking_part)
        if not len(rows):
            return pool
        weights = position_weights(feasible.objectives, normalise=self.normalise)[rows]
        return population.join(self._descend(search, feasible.take(rows), weights))

    def _descend(self, search: Search, best: Population, weights: Matrix) -> Population:
        """Try each design's bits in turn. The designs move side by side, a batch for each turn."""
        for bits in self._turns(best.designs, search):
            if not search.running:
                break
            tried = search.evaluate(_flipped(best.designs, bits))
            _keep_better(
                (best.designs, best.objectives, best.ids),
                (tried.designs, tried.objectives, tried.ids),
                tried.violation,
                weights,
            )
        return best

    def _turns(self, designs: Matrix, search: Search) -> Indices:
        """A row for each turn, with the column that each design flips in it."""
        columns = free_bits(search.space)
        bits = designs[:, columns]
        ones = bits.sum(axis=1, keepdims=True)
        # Draws are stretched by the size of their class, so ones and zeros come up equally often.
        draws = search.rng.random(bits.shape) * np.where(bits > 0, ones, len(columns) - ones)
        return np.ascontiguousarray(columns[draws.argsort(axis=1)[:, : self.local_search_bits]].T)


def position_weights(objectives: Matrix, *, normalise: bool) -> Matrix:
    """The paper's w for each row: most on the objectives in which it is furthest from the worst."""
    span = np.ptp(objectives, axis=0)
    span[span == 0] = 1
    merits = (objectives.max(axis=0) - objectives) / span
    merits[~merits.any(axis=1)] = 1
    weights = merits / merits.sum(axis=1, keepdims=True)
    return np.asarray(weights / span if normalise else weights)


def _flipped(designs: Matrix, bits: Indices) -> Matrix:
    flipped, places = designs.copy(), (np.arange(len(bits)), bits)
    flipped[places] = 1 - designs[places]
    return flipped


@kernel
def _keep_better(
    best: tuple[Matrix, Matrix, Indices],
    tried: tuple[Matrix, Matrix, Indices],
    violation: Vector,
    weights: Matrix,
) -> None:
    """Overwrite the designs, objectives and ids of `best` where the weighted sum has fallen."""
    best_designs, best_objectives, best_ids = best
    tried_designs, tried_objectives, tried_ids = tried
    for row in range(len(weights)):
        change = 0.0
        for axis in range(weights.shape[1]):
            change += weights[row, axis] * (
                tried_objectives[row, axis] - best_objectives[row, axis]
            )
        if violation[row] == 0 and change < 0:
            for column in range(best_designs.shape[1]):
                best_designs[row, column] = tried_designs[row, column]
            for axis in range(weights.shape[1]):
                best_objectives[row, axis] = tried_objectives[row, axis]
            best_ids[row] = tried_ids[row]
