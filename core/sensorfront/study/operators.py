"""Settles which operators a study uses."""

from collections.abc import Mapping
from typing import Any

from sensorfront.base.errors import OptionError, suggest
from sensorfront.base.options import NamedList, Options, parse, under
from sensorfront.model.operators import Operator
from sensorfront.model.problem import Problem
from sensorfront.model.space import DEFAULT_OPERATORS, Space
from sensorfront.registry import Registry
from sensorfront.search.variation import ROLES, Chosen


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
