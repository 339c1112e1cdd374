"""Steps that drop designs."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sensorfront.decisions.decision import Candidates, Decision
from sensorfront.search.dominance import non_dominated


class Best(Decision):
    """Keep the designs that are best in one objective, with any that tie for the last place."""

    objective: str
    """The objective to judge by."""
    share: float = Field(default=0.0, ge=0, le=1)
    """The share of the designs to keep; 0 keeps only those with the very best value."""

    def named_objectives(self) -> Sequence[str]:
        return [self.objective]

    def apply(self, candidates: Candidates) -> Candidates:
        costs = candidates.costs([self.objective])[:, 0]
        count = max(1, math.ceil(self.share * len(costs) - 1e-9))
        return candidates.take(np.flatnonzero(costs <= np.sort(costs)[count - 1]))


class NonDominated(Decision):
    """Keep the front in some of the objectives."""

    objectives: list[str] = Field(min_length=1)
    """The objectives to compare."""

    def named_objectives(self) -> Sequence[str]:
        return self.objectives

    def apply(self, candidates: Candidates) -> Candidates:
        return candidates.take(np.flatnonzero(non_dominated(candidates.costs(self.objectives))))
