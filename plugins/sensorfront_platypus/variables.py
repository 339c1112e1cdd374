"""Between the typed variables of a `platypus.Problem` and a row of floats."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import platypus

from sensorfront.api import Block, InputError, Matrix, Space, Vector


class Encoding:
    """A block for each Platypus variable.

    An integer is a plain number here, not a Gray code. A permutation or a subset has a key for
    each element, and takes the elements in the order of their keys.
    """

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.types = problem.types[:]
        self.space = Space(*(_block(f"x{at + 1}", kind) for at, kind in enumerate(self.types)))
        self._columns = [self.space.columns(name) for name in self.space.blocks]

    def values(self, row: Vector) -> list[Any]:
        """The variables as the problem's own function sees them."""
        return [_value(kind, row[at]) for kind, at in zip(self.types, self._columns, strict=True)]

    def row(self, values: Sequence[Any]) -> Vector:
        """The reverse of `values`. Raises `ValueError` if they do not fit the types."""
        parts = [_numbers(kind, value) for kind, value in zip(self.types, values, strict=True)]
        if [len(part) for part in parts] != [len(block) for block in self.space.blocks.values()]:
            raise ValueError("a variable has the wrong number of bits")
        return np.concatenate(parts)

    def canonical(self, designs: Matrix) -> Matrix:
        """Replace keys by evenly spaced ones, so that one permutation has one row."""
        for kind, at in zip(self.types, self._columns, strict=True):
            if isinstance(kind, platypus.Permutation | platypus.Subset):
                places = designs[:, at].argsort(axis=1, kind="stable").argsort(axis=1)
                designs[:, at] = _keys(kind, places)
        return designs

    def evaluate(self, designs: Matrix) -> Matrix:
        """The objectives and the raw constraint values of each row."""
        rows = []
        for row in designs:
            solution = platypus.Solution(self.problem)
            solution.variables[:] = self.values(row)
            self.problem.evaluate(solution)
            rows.append([*solution.objectives[:], *solution.constraints[:]])
        return np.array(rows, np.float64)


def _block(name: str, kind: Any) -> Block:
    if isinstance(kind, platypus.Real):
        return Block.real(name, kind.min_value, kind.max_value)
    if isinstance(kind, platypus.Integer):
        return Block.integer(name, kind.min_value, kind.max_value)
    if isinstance(kind, platypus.Binary):
        return Block.binary(name, count=kind.nbits)
    if isinstance(kind, platypus.Permutation | platypus.Subset):
        return Block.real(name, 0, 1, count=len(kind.elements))
    raise InputError(
        f"the Platypus problem's variable {name} has the type {kind!r}. "
        "Set it to Real, Integer, Binary, Permutation or Subset."
    )


def _taken(kind: Any) -> int:
    return int(getattr(kind, "size", len(kind.elements)))


def _keys(kind: Any, places: Any) -> Any:
    return np.minimum(places, _taken(kind)) / len(kind.elements)


def _value(kind: Any, numbers: Vector) -> Any:
    if isinstance(kind, platypus.Real):
        return float(numbers[0])
    if isinstance(kind, platypus.Integer):
        return int(numbers[0])
    if isinstance(kind, platypus.Binary):
        return (numbers > 0.5).tolist()
    return [kind.elements[at] for at in numbers.argsort(kind="stable")[: _taken(kind)]]


def _numbers(kind: Any, value: Any) -> Vector:
    if not isinstance(kind, platypus.Permutation | platypus.Subset):
        return np.array(value, np.float64, ndmin=1)
    if len(value) != _taken(kind):
        raise ValueError(f"{value} should have {_taken(kind)} elements")
    places = np.full(len(kind.elements), len(value))
    for place, element in enumerate(value):
        at = kind.elements.index(element)
        while places[at] < len(value):  # the elements need not be distinct
            at = kind.elements.index(element, at + 1)
        places[at] = place
    return np.asarray(_keys(kind, places))
