"""Shows a `Search` to a Platypus algorithm as a problem, an evaluator and operators.

The problem always minimises and always declares one constraint, because Platypus's NSGA-III and
MOEA/D refuse maximised objectives, and it ignores violations where no constraint is declared.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import platypus

from sensorfront.api import Matrix, Population, Search, Vector

_FAILED = 1e100
"""The violation of a failed design. Platypus's arithmetic does not survive infinities."""


class Host:
    """Holds whole rows in one Platypus variable, for algorithms that use the study's operators.

    That also avoids Platypus's Gray-coded integers, and its SBX, which never crosses a variable
    when the first parent's value is the larger.
    """

    def __init__(self, search: Search, first: Population) -> None:
        self.search = search
        self.first = first
        self.proposed = 0
        self.problem = platypus.Problem(len(self.types()), len(search.measures), 1)
        self.problem.types[:] = self.types()
        self.evaluator = _Evaluator(self)
        self.generator = _Generator(self)
        self._worst = np.full(len(search.measures), -np.inf)
        self._outer_random: tuple[Any, ...] = ()

    def types(self) -> list[Any]:
        """The Platypus type of each variable."""
        return [platypus.Real(0, 1)]

    def solution(self, row: Vector) -> Any:
        """A row as a solution that is yet to be evaluated."""
        solution = platypus.Solution(self.problem)
        solution.variables[0] = row
        return solution

    def rows(self, solutions: Sequence[Any]) -> Matrix:
        """Solutions as rows."""
        return np.array([solution.variables[0] for solution in solutions])

    def apply_repair(self, solution: Any, repaired: Vector) -> None:
        """Tell a solution what the repair made of it."""
        solution.variables[0] = repaired

    def evaluate(self, solutions: Sequence[Any]) -> None:
        """Score solutions through the search, with its cache, evaluator and journal."""
        if not solutions:
            return
        inner_random = random.getstate()
        random.setstate(self._outer_random)  # a user's function must not move Platypus's stream
        try:
            scored = self.search.evaluate(self.rows(solutions))
        finally:
            self._outer_random = random.getstate()
            random.setstate(inner_random)
        failed = np.isinf(scored.violation)
        self._worst = np.vstack([self._worst, scored.objectives[~failed]]).max(axis=0)
        stand_in = np.nan_to_num(self._worst, neginf=0)
        objectives = np.where(failed[:, None], stand_in, scored.objectives).tolist()
        violations = np.minimum(scored.violation, _FAILED).tolist()
        for at, solution in enumerate(solutions):
            self.apply_repair(solution, scored.designs[at])
            solution.objectives[:] = objectives[at]
            solution.constraints[0] = solution.constraint_violation = violations[at]
            solution.feasible, solution.evaluated = violations[at] == 0, True
            solution.scored = _Scored(scored, at)
        self.proposed += len(solutions)

    def population(self, solutions: Sequence[Any]) -> Population | None:
        """What the search said of these solutions."""
        rows = [s.scored.batch.take(np.array([s.scored.row])) for s in solutions]
        return rows[0].join(*rows[1:]) if rows else None

    @contextmanager
    def seeded(self) -> Iterator[None]:
        """Seed the global generator that Platypus draws from, and restore it afterwards."""
        self._outer_random = random.getstate()
        random.seed(int(self.search.rng.integers(1 << 63)))
        try:
            yield
        finally:
            random.setstate(self._outer_random)


class RealHost(Host):
    """Shows every free variable as a real number, for algorithms that have moves of their own."""

    def types(self) -> list[Any]:
        space = self.search.space
        margin = 0.499 * space.discrete  # so that rounding gives the ends their full share
        bounds = zip(
            (space.low - margin)[self._free], (space.high + margin)[self._free], strict=True
        )
        return [platypus.Real(low, high) for low, high in bounds]

    @property
    def _free(self) -> Any:
        return self.search.space.high > self.search.space.low

    def solution(self, row: Vector) -> Any:
        solution = platypus.Solution(self.problem)
        solution.variables[:] = row[self._free].tolist()
        return solution

    def rows(self, solutions: Sequence[Any]) -> Matrix:
        rows = np.tile(self.search.space.low, (len(solutions), 1))
        rows[:, self._free] = [solution.variables[:] for solution in solutions]
        return rows

    def apply_repair(self, solution: Any, repaired: Vector) -> None:
        """Leave the solution between the grid's points, or small moves could never add up."""


class _Scored:
    """A row of a scored batch, which Platypus's deep copies share."""

    def __init__(self, batch: Population, row: int) -> None:
        self.batch = batch
        self.row = row

    def __deepcopy__(self, memo: object) -> "_Scored":
        return self


class _Evaluator:
    def __init__(self, host: Host) -> None:
        self._host = host

    def evaluate_all(self, jobs: Sequence[Any], **_: Any) -> Sequence[Any]:
        self._host.evaluate([job.solution for job in jobs])
        return jobs


class _Generator:
    """Gives the first population again, which the cache answers for, and then new designs."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._rows = iter(host.first.designs)

    def generate(self, problem: object) -> Any:
        row = next(self._rows, None)
        return self._host.solution(self._host.search.variation.sample(1)[0] if row is None else row)


class StudyVariator:
    """The study's mutation, after its crossover if there are two parents."""

    def __init__(self, host: Host, arity: int = 2) -> None:
        self.arity = arity
        self._host = host

    def evolve(self, parents: Sequence[Any]) -> list[Any]:
        """Make as many children as there are parents."""
        rows, variation = self._host.rows(parents), self._host.search.variation
        if self.arity == 2:
            rows = variation.cross(rows[:1], rows[1:])
        return [self._host.solution(row) for row in variation.mutate(rows)]
