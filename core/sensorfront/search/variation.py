"""A study's operators, each bound to the columns that it acts on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorfront.arrays import Indices, Matrix
from sensorfront.errors import OptionError, suggest
from sensorfront.operators import Crossover, Mutation, Operator, Repair, Sampling, Variables
from sensorfront.options import NamedList, Options, parse, under
from sensorfront.problem import Problem
from sensorfront.registry import Registry
from sensorfront.space import DEFAULT_OPERATORS, Space

ROLES: Mapping[str, type[Operator]] = {
    "sampling": Sampling,
    "crossover": Crossover,
    "mutation": Mutation,
    "repair": Repair,
}


class OperatorTable(Options):
    """The `[operators]` table of a study.

    A role that is given replaces the problem's list, and `[]` switches it off. Blocks that no
    listed operator acts on keep the default of their kind.
    """

    sampling: NamedList | None = None
    """What makes the first designs."""
    crossover: NamedList | None = None
    """What recombines parents, in order."""
    mutation: NamedList | None = None
    """What changes children, in order."""
    repair: NamedList | None = None
    """What mends each design before it is scored, in order."""


@dataclass(frozen=True)
class Chosen:
    """An operator, its name, and the blocks that it acts on."""

    name: str
    operator: Any
    blocks: list[str]


def choose_operators(
    table: OperatorTable,
    problem_name: str,
    problem: Problem[Any],
    tuning: Mapping[str, Mapping[str, Any]],
    registry: Registry,
) -> dict[str, list[Chosen]]:
    """Settle each role from the study's table, the problem's defaults and those of each kind."""
    defaults, space = parse(OperatorTable, problem.default_operators), problem.space

    def choose(role: str, spec: Mapping[str, Any]) -> Chosen:
        name = spec["name"]
        operator = registry.build("operator", {**tuning.get(name, {}), **spec}, problem_name)
        if not isinstance(operator, ROLES[role]):
            actual = next(other for other, base in ROLES.items() if isinstance(operator, base))
            raise OptionError("", f"{name!r} is a {actual} operator. List it under {actual}.")
        return Chosen(name, operator, _blocks_for(name, operator, space))

    chosen: dict[str, list[Chosen]] = {}
    for role in ROLES:
        specs = getattr(defaults, role) if getattr(table, role) is None else getattr(table, role)
        chosen[role] = []
        for position, spec in enumerate(specs or ()):
            with under(f"{role}[{position}]"):
                chosen[role].append(choose(role, spec))
        if role == "repair" or (specs == [] and role != "sampling"):
            continue
        # An occasional sampler leaves the other rows to the default one.
        certain = (c for c in chosen[role] if role != "sampling" or c.operator.probability == 1)
        covered = {block for choice in certain for block in choice.blocks}
        bare: dict[str, list[str]] = {}
        for block in space.blocks.values():
            if block.name not in covered and len(block):
                bare.setdefault(DEFAULT_OPERATORS[block.kind][role], []).append(block.name)
        chosen[role][:0] = [choose(role, {"name": n, "blocks": b}) for n, b in bare.items()]
    return chosen


def _blocks_for(name: str, operator: Operator, space: Space) -> list[str]:
    if operator.kinds is None:
        if operator.blocks is not None:
            raise OptionError("blocks", f"{name!r} acts on whole designs. Remove this key.")
        return list(space.blocks)
    suited = [block.name for block in space.blocks.values() if block.kind in operator.kinds]
    kinds = " or ".join(operator.kinds)
    if not suited:
        raise OptionError("", f"{name!r} needs {kinds} variables, and there are none. Remove it.")
    for block in operator.blocks or ():
        if block not in suited:
            raise OptionError("blocks", f"{block!r} is no {kinds} block. {suggest(block, suited)}")
    return [block for block in suited if block in (operator.blocks or suited)]


class _Bound:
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
    """Makes and mends designs with the study's operators. Arguments are left unchanged."""

    def __init__(
        self, chosen: Mapping[str, list[Chosen]], problem: Problem[Any], rng: np.random.Generator
    ) -> None:
        self._problem = problem
        self._rng = rng
        self._roles = {role: [_Bound(c, problem) for c in chosen[role]] for role in ROLES}

    def _run(
        self, role: str, action: Callable[..., Sequence[Matrix]], *matrices: Matrix
    ) -> Sequence[Matrix]:
        current: Sequence[Matrix] = matrices
        for bound in self._roles[role]:
            current = bound.apply(action, current, self._rng)
        return current

    def sample(self, count: int) -> Matrix:
        """Make new designs."""

        def action(bound: _Bound, rows: Matrix) -> list[Matrix]:
            return [bound.operator.sample(len(rows), bound.variables, self._rng)]

        return self._run("sampling", action, np.tile(self._problem.space.low, (count, 1)))[0]

    def cross(self, first: Matrix, second: Matrix) -> Matrix:
        """Return all the first children of these pairs of parents, then all the second ones."""

        def action(bound: _Bound, *parents: Matrix) -> Any:
            return bound.operator.cross(*parents, bound.variables, self._rng)

        return np.concatenate(self._run("crossover", action, first, second))

    def mutate(self, designs: Matrix) -> Matrix:
        """Change designs a little."""

        def action(bound: _Bound, rows: Matrix) -> list[Matrix]:
            return [bound.operator.mutate(rows, bound.variables, self._rng)]

        return self._run("mutation", action, designs)[0]

    def repair(self, designs: Matrix) -> Matrix:
        """Put designs within their bounds, and mend them."""

        def action(bound: _Bound, rows: Matrix) -> list[Matrix]:
            return [bound.operator.repair(rows, bound.variables, self._rng)]

        snap = self._problem.space.snap
        snapped = snap(designs)
        return snap(self._run("repair", action, snapped)[0]) if self._roles["repair"] else snapped
