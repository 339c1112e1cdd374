"""What the test problems share: real variables `x`, and minimised objectives `f1`, `f2`, ..."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from sensorfront.api import (
    Batch,
    Design,
    Matrix,
    Objective,
    OptionError,
    Options,
    Problem,
    ProblemOptions,
    Vector,
    parse,
)

_Options = TypeVar("_Options", bound=ProblemOptions)


class FormulaDesign(Options):
    """A design."""

    x: list[float]


class Formula(Problem[_Options]):
    """A problem that is one formula."""

    objective_count = 2

    @abstractmethod
    def formula(self, x: Matrix) -> Sequence[Vector]:
        """The objectives, then the constraints."""

    @property
    def _names(self) -> list[str]:
        return [f"f{number + 1}" for number in range(self.objective_count)]

    def chosen_objectives(self) -> Sequence[str]:
        return self.options.objectives or self._names

    def own_objectives(self) -> Mapping[str, Objective]:
        return {name: Objective(partial(_column, at), "min") for at, name in enumerate(self._names)}

    def batch(self, designs: Matrix) -> "FormulaBatch":
        return FormulaBatch(self, designs)

    def violations(self, batch: "FormulaBatch") -> Matrix:
        return np.column_stack(batch.columns[self.objective_count :])

    def decode(self, row: Vector) -> Design:
        return {"x": row.tolist()}

    def encode(self, design: Design) -> Vector:
        x, space = parse(FormulaDesign, design).x, self.space
        if len(x) != space.width:
            raise OptionError("x", f"has {len(x)} values. Give {space.width}.")
        for at, (value, low, high) in enumerate(zip(x, space.low, space.high, strict=True)):
            if not low <= value <= high:
                raise OptionError(f"x[{at}]", f"is {value:g}. Give one from {low:g} to {high:g}.")
        return np.array(x)


class FormulaBatch(Batch[Formula[Any]]):
    """Designs being scored."""

    @cached_property
    def columns(self) -> Sequence[Vector]:
        """The objectives, then the constraints."""
        return self.problem.formula(self.designs)


def _column(at: int, batch: FormulaBatch) -> Vector:
    return batch.columns[at]
