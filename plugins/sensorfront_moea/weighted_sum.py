"""A baseline: one objective made of all."""

from typing import Any

import numpy as np

from sensorfront.api import Indices, Matrix, Problem, Search, Vector
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.preferences import Weights, weight_vector
from sensorfront_moea.survival import Survival


class WeightedSum(GeneticAlgorithm):
    """A baseline: a genetic algorithm on a weighted sum of the objectives."""

    weights: Weights | None = None
    """The weight of each objective; equal if absent."""
    normalise: bool = True
    """Divide each objective by the range of all its values so far."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        weight_vector(self.weights, objectives)

    def survival(self, search: Search) -> Survival:
        weights = weight_vector(self.weights, [measure.name for measure in search.measures])
        least, greatest = np.full(len(weights), np.inf), np.full(len(weights), -np.inf)

        def truncation(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
            np.minimum(least, objectives.min(axis=0), out=least)
            np.maximum(greatest, objectives.max(axis=0), out=greatest)
            span = np.where(self.normalise & (greatest > least), greatest - least, 1)
            sums = ((objectives - least) * (weights / span)).sum(axis=1)
            return np.argsort(sums, kind="stable")[:size], np.arange(float(size))

        return truncation
