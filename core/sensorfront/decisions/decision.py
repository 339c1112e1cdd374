"""What a plugin declares to add a step of a shortlist. A decision's fields are its options."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorfront.arrays import Indices, Matrix, Vector
from sensorfront.options import Options
from sensorfront.search.scoring import Measure


@dataclass(frozen=True, eq=False)
class Candidates:
    """The designs still in the running, best first once something has ranked them."""

    measures: Sequence[Measure]
    values: Matrix
    """Natural values, with a column for each measure."""
    rows: Indices
    """Where each design is on the front."""
    scores: Vector
    """Higher is better; NaN until something has ranked them."""

    def __len__(self) -> int:
        return len(self.rows)

    def costs(self, objectives: Sequence[str] | None = None) -> Matrix:
        """These objectives, or else the searched ones, with smaller always better."""
        names = [measure.name for measure in self.measures]
        wanted = objectives or [measure.name for measure in self.measures if measure.searched]
        columns = [names.index(name) for name in wanted]
        return np.asarray(self.values[:, columns] * [self.measures[at].sign for at in columns])

    def merits(self, objectives: Sequence[str] | None = None) -> Matrix:
        """The same, scaled from 0 (worst) to 1 (best). An objective that does not vary is 1."""
        costs = self.costs(objectives)
        span = np.ptp(costs, axis=0)
        return np.asarray(1 - (costs - costs.min(axis=0)) / np.where(span > 0, span, 1))

    def take(self, positions: Indices) -> "Candidates":
        """Keep these candidates, in this order."""
        kept = self.values[positions], self.rows[positions], self.scores[positions]
        return Candidates(self.measures, *kept)

    def ranked(self, scores: Vector) -> "Candidates":
        """Order the candidates by new scores, highest first. Ties keep their order."""
        return replace(self, scores=scores).take(np.argsort(-scores.round(12), kind="stable"))


class Decision(Options):
    """A filter or a ranking."""

    def named_objectives(self) -> Sequence[str]:
        """The objectives that its options name, so that they are checked before the search."""
        return ()

    @abstractmethod
    def apply(self, candidates: Candidates) -> Candidates:
        """Return the candidates that remain. It is given at least one."""
