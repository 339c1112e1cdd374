"""Everything known about one stage: what has been scored, what failed, and the front."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.base.errors import RunError
from sensorfront.evaluation.evaluator import Evaluator, Part
from sensorfront.evaluation.task import ProblemTask
from sensorfront.model.problem import Front
from sensorfront.search.archive import ARCHIVE_LIMIT, Archive
from sensorfront.search.cache import DesignIndex, grown
from sensorfront.search.population import Population
from sensorfront.search.scoring import Scoring

NEAREST_DESIGNS = 5
_HOPELESS_AFTER, _HOPELESS_SHARE = 200, 0.98
_ERRORS_KEPT = 20


class NearlyAllFailed(RunError):
    """Nearly every design failed, so resuming would not help."""


@dataclass
class Counts:
    """The counts of a whole run."""

    evaluations: int = 0
    cache_hits: int = 0
    failures: int = 0
    errors: dict[str, int] = field(default_factory=dict)
    """How many designs failed for each of the first few reasons."""

    def fail(self, reason: str) -> None:
        """Count a failed design."""
        self.failures += 1
        if reason in self.errors or len(self.errors) < _ERRORS_KEPT:
            self.errors[reason] = self.errors.get(reason, 0) + 1

    def check(self, *, final: bool = False) -> None:
        """Stop a run in which nearly every design fails."""
        enough = self.evaluations >= (1 if final else _HOPELESS_AFTER)
        if enough and self.failures >= _HOPELESS_SHARE * self.evaluations:
            raise NearlyAllFailed(
                f"{self.failures} of {self.evaluations} evaluations failed. "
                f"The first error: {next(iter(self.errors))}"
            )


class History:
    """Scores each different design once, and files the result."""

    def __init__(
        self,
        task: ProblemTask,
        scoring: Scoring,
        evaluator: Evaluator[Any],
        counts: Counts,
        *,
        exact: bool = False,
    ) -> None:
        self.task = task
        self.scoring = scoring
        self.evaluator = evaluator
        self.counts = counts
        variables, objectives = task.problem.space.width, len(scoring.searched)
        self.archive = Archive(variables, objectives, limit=None if exact else ARCHIVE_LIMIT)
        self.nearest = self.archive.front()
        """The designs that break the constraints least, for as long as none meets them."""
        self._any_feasible = False
        self._index = DesignIndex()
        self._outputs = np.empty((0, task.width))

    def __len__(self) -> int:
        return self._index.count

    def outputs(self, ids: Indices) -> Matrix:
        """The natural outputs of designs; NaN for id -1."""
        return self._outputs.take(ids, axis=0)

    def all_outputs(self) -> Matrix:
        """The natural outputs of every design, in the order in which they were proposed."""
        return self._outputs[: len(self)]

    def number(self, designs: Matrix, *, most_new: int) -> tuple[Indices, Indices]:
        """Give designs their ids, and return those and the rows that are new and need scoring."""
        ids, new = self._index.number(designs, most_new=most_new)
        if len(self) >= len(self._outputs):
            known = len(self) - len(new)
            self._outputs = grown(self._outputs[:known], max(4096, 2 * len(self)))
            self._outputs[-1] = np.nan  # id -1 reads this spare row
        self._outputs[len(self) - len(new) : len(self)] = np.nan
        self.counts.cache_hits += int(np.count_nonzero(ids >= 0)) - len(new)
        return ids, new

    def evaluate(self, designs: Matrix, *, most_new: int) -> Population:
        """Score designs, of which at most `most_new` go to the evaluator."""
        ids, new = self.number(designs, most_new=most_new)
        if len(new):
            unseen = designs.take(new, axis=0)
            self.record(unseen, ids[new], self.evaluator.evaluate(self.task, unseen))
        return self.scored(designs, ids)

    def scored(self, designs: Matrix, ids: Indices) -> Population:
        """Recorded designs with their scores."""
        return Population(designs, *self.scoring.minimised(self.outputs(ids)), ids)

    def record(self, designs: Matrix, ids: Indices, parts: Iterable[Part]) -> None:
        """File the evaluations of new designs as they come."""
        outputs = self._outputs[ids[0] : ids[-1] + 1]  # new designs are numbered in a row
        reasons: dict[int, str] = {}
        try:
            for part in parts:
                outputs[part.rows] = part.values
                self.counts.evaluations += len(part.rows)
                if not np.isfinite(part.values).all():
                    reasons |= self._reasons(part)
        finally:  # an interrupted batch still gives what it has finished
            for row in sorted(reasons):
                self.counts.fail(reasons[row])
            self._file(Population(designs, *self.scoring.minimised(outputs), ids))
        self.counts.check()

    def _reasons(self, part: Part) -> dict[int, str]:
        reasons = {}
        for position in np.flatnonzero(~np.isfinite(part.values).all(axis=1)).tolist():
            column = int(np.isfinite(part.values[position]).argmin())
            fallback = f"{self.scoring.outputs[column]} is {part.values[position, column]}"
            reasons[int(part.rows[position])] = part.errors.get(position, fallback)
        return reasons

    def _file(self, scored: Population) -> None:
        feasible = (scored.violation == 0).nonzero()[0]
        if len(feasible):
            self._any_feasible = True
            self.archive.add(scored if len(feasible) == len(scored) else scored.take(feasible))
        elif not self._any_feasible:
            both = self.nearest.join(scored)
            order = np.argsort(both.violation, kind="stable")[:NEAREST_DESIGNS]
            self.nearest = both.take(order[np.isfinite(both.violation[order])])

    def front(self) -> tuple[Front, Matrix]:
        """The front, best first by the first objective and then the second, and all its outputs."""
        members = self.archive.front()
        order = np.lexsort(members.objectives.T[::-1])
        outputs = self.outputs(members.ids[order]) + 0.0
        values = {measure.name: outputs[:, at] for at, measure in enumerate(self.scoring.measures)}
        return Front(members.designs[order], values), outputs
