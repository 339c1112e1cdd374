"""A study's operators, each bound to the columns that it acts on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.model.operators import Crossover, Mutation, Operator, Repair, Sampling, Variables
from sensorfront.model.problem import Problem

ROLES: Mapping[str, type[Operator]] = {
    "sampling": Sampling,
    "crossover": Crossover,
    "mutation": Mutation,
    "repair": Repair,
}


@dataclass(frozen=True)
class Chosen:
    """An operator, its name, and the blocks that it acts on."""

    name: str
    operator: Any
    blocks: list[str]


class _BoundOperator:
    """An operator at one stage."""

    def __init__(self, chosen: Chosen, problem: Problem[Any]) -> None:
        space = problem.space
        self.operator = chosen.operator
        at = space.indices(chosen.blocks)
        self.columns: Indices | None = None if len(at) == space.width else at
        bounds = space.low[at], space.high[at], space.discrete[at], space.step[at]
        self.variables = Variables(problem, *bounds)

    def apply(
        self,
        action: Callable[..., Sequence[Matrix]],
        matrices: Sequence[Matrix],
        rng: np.random.Generator,
    ) -> Sequence[Matrix]:
        """Replace the chosen rows and columns of `matrices` by what `action` makes of them."""
        rows = None
        if self.operator.probability < 1:
            rows = (rng.random(len(matrices[0])) < self.operator.probability).nonzero()[0]
        where: Any
        if rows is None and self.columns is None:
            return action(self, *matrices) if len(matrices[0]) else matrices
        if self.columns is None:
            where = rows
        else:
            where = (slice(None) if rows is None else rows[:, None], self.columns)
        parts = [np.ascontiguousarray(matrix[where]) for matrix in matrices]
        if not parts[0].size:
            return matrices
        results = [matrix.copy() for matrix in matrices]
        for result, changed in zip(results, action(self, *parts), strict=True):
            result[where] = changed
        return results


class Variation:
    """The study's operators, ready to apply to whole designs. Arguments are left unchanged."""

    def __init__(
        self, chosen: Mapping[str, list[Chosen]], problem: Problem[Any], rng: np.random.Generator
    ) -> None:
        self._problem = problem
        self._rng = rng
        self._roles = {role: [_BoundOperator(c, problem) for c in chosen[role]] for role in ROLES}

    def _run(
        self, role: str, action: Callable[..., Sequence[Matrix]], *matrices: Matrix
    ) -> Sequence[Matrix]:
        current: Sequence[Matrix] = matrices
        for bound in self._roles[role]:
            current = bound.apply(action, current, self._rng)
        return current

    def sample(self, count: int) -> Matrix:
        """Make new designs with the sampling operators.

        Args:
            count: How many to make.

        Returns:
            A row for each design, not yet repaired.
        """

        def action(bound: _BoundOperator, rows: Matrix) -> list[Matrix]:
            return [bound.operator.sample(len(rows), bound.variables, self._rng)]

        return self._run("sampling", action, np.tile(self._problem.space.low, (count, 1)))[0]

    def cross(self, first: Matrix, second: Matrix) -> Matrix:
        """Cross pairs of parents with the crossover operators.

        Args:
            first: A row for the first parent of each pair.
            second: A row for the second parent of each pair.

        Returns:
            Twice as many rows as pairs: all the first children, and then all the second ones.
        """

        def action(bound: _BoundOperator, *parents: Matrix) -> Any:
            return bound.operator.cross(*parents, bound.variables, self._rng)

        return np.concatenate(self._run("crossover", action, first, second))

    def mutate(self, designs: Matrix) -> Matrix:
        """Apply the mutation operators.

        Args:
            designs: A row for each design.

        Returns:
            A row for each design, not yet repaired.
        """

        def action(bound: _BoundOperator, rows: Matrix) -> list[Matrix]:
            return [bound.operator.mutate(rows, bound.variables, self._rng)]

        return self._run("mutation", action, designs)[0]

    def repair(self, designs: Matrix) -> Matrix:
        """Clip designs to their bounds, round the discrete variables, and apply the repairs.

        `Search.evaluate` does this by default.

        Args:
            designs: A row for each design.

        Returns:
            A row for each repaired design.

        Raises:
            ValueError: `designs` is not a matrix with a column for each variable.
        """

        def action(bound: _BoundOperator, rows: Matrix) -> list[Matrix]:
            return [bound.operator.repair(rows, bound.variables, self._rng)]

        snap = self._problem.space.snap
        snapped = snap(designs)
        if not self._roles["repair"]:
            return snapped
        return snap(self._run("repair", action, snapped)[0])
