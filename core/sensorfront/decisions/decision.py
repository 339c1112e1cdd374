"""What a plugin declares to add a step of a shortlist. A decision's fields are its options."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector
from sensorfront.base.options import Options
from sensorfront.model.measure import Measure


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
    spans: Vector | None = None
    """The range of each measure over the whole front; that of `values` if absent."""
    wanted: int = 10
    """The size of the shortlist."""

    def __len__(self) -> int:
        return len(self.rows)

    def names(self, objectives: Sequence[str] | None = None) -> list[str]:
        """These objectives, or else the searched ones."""
        return list(objectives or (measure.name for measure in self.measures if measure.searched))

    def costs(self, objectives: Sequence[str] | None = None) -> Matrix:
        """These objectives, or else the searched ones, with smaller always better."""
        columns = self._columns(objectives)
        return np.asarray(self.values[:, columns] * [self.measures[at].sign for at in columns])

    def merits(self, objectives: Sequence[str] | None = None) -> Matrix:
        """The same, scaled from 0 (worst) to 1 (best). An objective that does not vary is 1."""
        costs = self.costs(objectives)
        span = np.ptp(costs, axis=0)
        return np.asarray(1 - (costs - costs.min(axis=0)) / np.where(span > 0, span, 1))

    def positions(self, objectives: Sequence[str] | None = None) -> Matrix:
        """The costs in units of the whole front's range, however few candidates are left."""
        spans = np.ptp(self.values, axis=0) if self.spans is None else self.spans
        costs, span = self.costs(objectives), spans[self._columns(objectives)]
        return np.asarray((costs - costs.min(axis=0)) / np.where(span > 0, span, 1))

    def take(self, positions: Indices) -> "Candidates":
        """Keep these candidates, in this order."""
        values, rows, scores = self.values[positions], self.rows[positions], self.scores[positions]
        return replace(self, values=values, rows=rows, scores=scores)

    def ranked(self, scores: Vector) -> "Candidates":
        """Order the candidates by new scores, highest first. Ties keep their order."""
        return replace(self, scores=scores).take(np.argsort(-scores.round(12), kind="stable"))

    def _columns(self, objectives: Sequence[str] | None) -> list[int]:
        known = [measure.name for measure in self.measures]
        return [known.index(name) for name in self.names(objectives)]


class Decision(Options):
    """A filter or a ranking."""

    def named_objectives(self) -> Sequence[str]:
        """The objectives that its options name, so that they are checked before the search."""
        return ()

    def check(self, measures: Sequence[Measure]) -> None:
        """Raise an `OptionError`, before the search, if it cannot judge these objectives."""

    def describe(self) -> str:
        """What it does, for a reader of the report. By default, its docstring's first line."""
        return (self.__doc__ or type(self).__name__).strip().partition("\n")[0].rstrip(".")

    @abstractmethod
    def apply(self, candidates: Candidates) -> Candidates:
        """Return the candidates that remain. It is given at least one."""


class OverObjectives(Decision):
    """A decision that looks at several objectives at once."""

    objectives: list[str] | None = None
    """The objectives to judge by; the searched ones if absent."""

    def named_objectives(self) -> Sequence[str]:
        return self.objectives or ()

    def _scope(self) -> str:
        return f" in {in_words(self.objectives)}" if self.objectives else ""


def in_words(items: Sequence[str], last: str = "and") -> str:
    """Join words as a sentence does."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
