"""What a plugin declares to add an operator. An operator's fields are its options."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from sensorfront.base.arrays import Mask, Matrix, Vector
from sensorfront.base.options import Options
from sensorfront.model.space import Kind


@dataclass(frozen=True, eq=False)
class Variables:
    """The columns that an operator is given, and the problem (at its stage) that they are of."""

    problem: Any
    low: Vector
    high: Vector
    discrete: Mask
    step: Vector


class Operator(Options):
    """A step in making designs. It leaves its arguments unchanged and draws only from `rng`."""

    kinds: ClassVar[tuple[Kind, ...] | None] = None
    """The kinds of block whose columns it is given; None to be given whole rows."""

    blocks: list[str] | None = None
    """The blocks of variables to act on; every block that suits the operator if absent."""
    probability: float = Field(default=1.0, ge=0, le=1)
    """The chance that a design, or a pair of parents, goes through this operator."""


class Sampling(Operator):
    """Makes designs from nothing."""

    @abstractmethod
    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Return `count` new rows."""


class Crossover(Operator):
    """Makes two children of two parents."""

    @abstractmethod
    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        """Return the children of each pair of rows."""


class Mutation(Operator):
    """Changes designs a little."""

    @abstractmethod
    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Return a changed row for each row."""


class Repair(Operator):
    """Mends every design before it is scored, whichever algorithm proposed it."""

    @abstractmethod
    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Return a mended row for each row. A row that needs no mending stays as it is."""
