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
    """The designs that a step of the shortlist chooses from. `len(candidates)` counts them.

    They are in order, best first, once a step has ranked them.
    """

    measures: Sequence[Measure]
    """The run's objectives, including those that were not searched."""
    values: Matrix
    """A row for each design and a column for each measure, in its own unit and never negated."""
    rows: Indices
    """Each design's row in the run's front."""
    scores: Vector
    """Each design's score from the last ranking, where higher is better; NaN before any."""
    spans: Vector | None = None
    """The range of each measure over the whole front; that of `values` if absent."""
    wanted: int = 10
    """The size of the shortlist, to which the last step's result is cut."""

    def __len__(self) -> int:
        return len(self.rows)

    def names(self, objectives: Sequence[str] | None = None) -> list[str]:
        """Resolve a choice of objectives.

        Args:
            objectives: Names of objectives; the searched ones if None or empty.

        Returns:
            The names, in the order of the columns of `costs`, `merits` and `positions`.
        """
        return list(objectives or (measure.name for measure in self.measures if measure.searched))

    def costs(self, objectives: Sequence[str] | None = None) -> Matrix:
        """Get the values, negated where they are maximised, so that smaller is always better.

        Args:
            objectives: Names of objectives; the searched ones if None or empty.

        Returns:
            A row for each candidate and a column for each objective.

        Raises:
            ValueError: A name is not among `measures`.
        """
        columns = self._columns(objectives)
        return np.asarray(self.values[:, columns] * [self.measures[at].sign for at in columns])

    def merits(self, objectives: Sequence[str] | None = None) -> Matrix:
        """Get the values, scaled from 0 for the worst candidate to 1 for the best.

        Args:
            objectives: Names of objectives; the searched ones if None or empty.

        Returns:
            A row for each candidate and a column for each objective. A constant column is all 1.

        Raises:
            ValueError: A name is not among `measures`.
        """
        costs = self.costs(objectives)
        span = np.ptp(costs, axis=0)
        return np.asarray(1 - (costs - costs.min(axis=0)) / np.where(span > 0, span, 1))

    def positions(self, objectives: Sequence[str] | None = None) -> Matrix:
        """Get each candidate's distance from the best, as a share of the whole front's range.

        Unlike `merits`, this scale stays the same however few candidates are left.

        Args:
            objectives: Names of objectives; the searched ones if None or empty.

        Returns:
            A row for each candidate and a column for each objective, in which the best is 0.

        Raises:
            ValueError: A name is not among `measures`.
        """
        spans = np.ptp(self.values, axis=0) if self.spans is None else self.spans
        costs, span = self.costs(objectives), spans[self._columns(objectives)]
        return np.asarray((costs - costs.min(axis=0)) / np.where(span > 0, span, 1))

    def take(self, positions: Indices) -> "Candidates":
        """Keep some of the candidates, as a filter does.

        Args:
            positions: Their positions among these candidates, not their `rows`.

        Returns:
            Those candidates, in that order, with their scores.
        """
        values, rows, scores = self.values[positions], self.rows[positions], self.scores[positions]
        return replace(self, values=values, rows=rows, scores=scores)

    def ranked(self, scores: Vector) -> "Candidates":
        """Score and order the candidates, as a ranking does.

        Args:
            scores: A score for each candidate, where higher is better.

        Returns:
            The same candidates, highest score first. Ties keep their order.
        """
        order = np.argsort(-scores.round(12), kind="stable")  # rounding error must not break a tie
        return replace(self, scores=scores).take(order)

    def _columns(self, objectives: Sequence[str] | None) -> list[int]:
        known = [measure.name for measure in self.measures]
        return [known.index(name) for name in self.names(objectives)]


class Decision(Options):
    """A step of a shortlist: a filter or a ranking. Its fields are its options.

    A subclass implements `apply`, and is added in the `register_decisions` hook.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import Candidates, Decision, Measure
        >>> class BestWorstCase(Decision):
        ...     "Rank by each design's weakest objective."
        ...     def apply(self, candidates):
        ...         return candidates.ranked(candidates.merits().min(axis=1))
        >>> measures = [Measure("cost", "min"), Measure("coverage", "max")]
        >>> values = np.array([[1.0, 0.2], [2.0, 0.7], [5.0, 0.9]])
        >>> front = Candidates(measures, values, np.arange(3), np.full(3, np.nan))
        >>> BestWorstCase().apply(front).rows.tolist()
        [1, 0, 2]
    """

    def named_objectives(self) -> Sequence[str]:
        """List the objectives that its options name, so that they are checked before the search.

        Returns:
            Their names; by default none.
        """
        return ()

    def check(self, measures: Sequence[Measure]) -> None:
        """Refuse, before the search, objectives that it cannot judge. By default, it accepts all.

        Args:
            measures: The run's objectives.

        Raises:
            OptionError: Its options do not suit these objectives.
        """

    def describe(self) -> str:
        """Say what it does, for a reader of the report.

        Returns:
            One line without a full stop; by default the first line of the class's docstring.
        """
        return (self.__doc__ or type(self).__name__).strip().partition("\n")[0].rstrip(".")

    @abstractmethod
    def apply(self, candidates: Candidates) -> Candidates:
        """Filter or rank designs, with `candidates.take` or `candidates.ranked`.

        An exception leaves the shortlist empty, and is given to the user as the reason.

        Args:
            candidates: What the previous step left: at least one design.

        Returns:
            The candidates for the next step.
        """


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
