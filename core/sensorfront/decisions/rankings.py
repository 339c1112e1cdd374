"""Steps that score and order designs."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from sensorfront.base.arrays import Vector
from sensorfront.base.errors import OptionError
from sensorfront.decisions.decision import Candidates, OverObjectives, in_words
from sensorfront.decisions.knee import trade_off_worth
from sensorfront.model.measure import Measure


class _Weighted(OverObjectives):
    weights: dict[str, NonNegativeFloat] = {}
    """How much each objective counts. One that is not named counts 1."""

    @model_validator(mode="after")
    def _weighs_what_it_judges(self) -> Self:
        for name in self.weights:
            if self.objectives and name not in self.objectives:
                raise OptionError(f"weights.{name}", "is not among `objectives`. Add it there.")
        return self

    def named_objectives(self) -> Sequence[str]:
        return [*(self.objectives or ()), *self.weights]

    def check(self, measures: Sequence[Measure]) -> None:
        judged = self.objectives or [measure.name for measure in measures if measure.searched]
        if not any(self.weights.get(name, 1) for name in (*judged, *self.weights)):
            raise OptionError("weights", "are all 0. Give one objective some weight.")

    def _scope(self) -> str:
        weights = in_words([f"{name} × {weight:g}" for name, weight in self.weights.items()])
        return super()._scope() + (f", counting {weights}" if weights else "")

    def _shares(self, candidates: Candidates) -> tuple[list[str], Vector]:
        """The objectives that count, and their weights, which add up to 1."""
        names = list(dict.fromkeys([*candidates.names(self.objectives), *self.weights]))
        weights = np.array([self.weights.get(name, 1.0) for name in names])
        return names, weights / weights.sum()


class GreyRelational(_Weighted):
    """Rank by the grey relational coefficient: nearness to the best value of every objective."""

    def describe(self) -> str:
        return f"Rank by the grey relational coefficient{self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        names, weights = self._shares(candidates)
        shortfall = 1 - candidates.merits(names)
        return candidates.ranked((weights / (1 + shortfall)).sum(axis=1))


class WeightedSum(_Weighted):
    """Rank by the weighted mean of the objectives, each scaled from 0 (worst) to 1 (best)."""

    def describe(self) -> str:
        return f"Rank by the weighted mean of the scaled objectives{self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        names, weights = self._shares(candidates)
        return candidates.ranked((weights * candidates.merits(names)).sum(axis=1))


class Topsis(_Weighted):
    """Rank by TOPSIS: nearness to the ideal design, and distance from the worst."""

    scaling: Literal["vector", "range"] = "vector"
    """Divide each objective by its Euclidean norm, as the textbook does, or by its range."""

    def describe(self) -> str:
        return f"Rank by nearness to the ideal (TOPSIS){self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        names, weights = self._shares(candidates)
        costs = candidates.costs(names)
        scale = np.hypot.reduce(costs) if self.scaling == "vector" else np.ptp(costs, axis=0)
        scaled = weights * costs / np.where(scale != 0, np.abs(scale), 1)
        to_ideal = np.linalg.norm(scaled - scaled.min(axis=0), axis=1)
        to_worst = np.linalg.norm(scaled - scaled.max(axis=0), axis=1)
        both = to_ideal + to_worst
        return candidates.ranked(np.divide(to_worst, both, out=np.ones(len(both)), where=both > 0))


class Knee(OverObjectives):
    """Rank by trade-off worth: the least that a design gains on any other for each unit lost."""

    def describe(self) -> str:
        return f"Rank by trade-off worth, the knee first{self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        return candidates.ranked(trade_off_worth(candidates.costs(self.objectives)))
