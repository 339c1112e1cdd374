"""The two places where a Platypus algorithm needs more than other arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import platypus


class BatchedMoead(platypus.MOEAD):  # type: ignore[misc]
    """Breeds for every subproblem before it scores any, so that workers have a batch to share."""

    def iterate(self) -> None:
        matings = []
        for subproblem in self._get_subproblems():
            neighbours = self._get_mating_indices(subproblem)
            parents = [self.population[subproblem], self.population[neighbours[0]]]
            matings.append((self.variator.evolve(parents), neighbours))
        self.evaluate_all([child for children, _ in matings for child in children])
        for children, neighbours in matings:
            for child in children:
                self._update_ideal(child)
                self._update_solution(child, neighbours)


class EpsilonFitness:
    """IBEA's fitness by the additive ε-indicator (Zitzler and Künzli, 2004); lower is better.

    Platypus's own, by hypervolume, fails on an infeasible design or a constant objective, and
    its time doubles with each objective.
    """

    kappa = 0.05

    def evaluate(self, solutions: Sequence[Any]) -> None:
        """Give every solution its fitness."""
        points = np.array([solution.objectives[:] for solution in solutions])
        span = np.ptp(points, axis=0)
        points = (points - points.min(axis=0)) / np.where(span > 0, span, 1)
        # Infeasible designs go behind all others, in the order of their violation.
        violations = [0, *(solution.constraint_violation for solution in solutions)]
        levels = np.unique(violations, return_inverse=True)[1][1:, None]
        points = np.where(levels > 0, 1 + levels / len(points), points)
        indicator = (points[:, None] - points).max(axis=2)
        self._fitness_terms = np.exp(-indicator / (self.kappa * (np.abs(indicator).max() or 1)))
        np.fill_diagonal(self._fitness_terms, 0)
        self._places = list(range(len(solutions)))
        self._assign(solutions)

    def remove(self, solutions: list[Any], index: int) -> None:
        """Remove a solution, and its terms in the others' fitness."""
        del solutions[index], self._places[index]
        self._assign(solutions)

    def _assign(self, solutions: Sequence[Any]) -> None:
        fitness = self._fitness_terms[self._places].sum(axis=0)[self._places]
        for solution, value in zip(solutions, fitness.tolist(), strict=True):
            solution.fitness = value
