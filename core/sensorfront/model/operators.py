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
    """Describes the columns that an operator is given. Each array has an entry for each of them.

    They are the columns of the blocks that the operator acts on, which may be fewer than the
    problem's `Space` has.
    """

    problem: Any
    """The `Problem` being searched; for a dynamic one, its current stage."""
    low: Vector
    """The least value of each column."""
    high: Vector
    """The greatest value of each column."""
    discrete: Mask
    """True for each column that holds whole numbers."""
    step: Vector
    """The spacing of each column's valid values, or 0 where any value is valid."""


class Operator(Options):
    """A step in making designs. It leaves its arguments unchanged and draws only from `rng`."""

    kinds: ClassVar[tuple[Kind, ...] | None] = None
    """The kinds of block whose columns it is given, such as `("real",)`; None for whole rows."""

    blocks: list[str] | None = None
    """The blocks of variables to act on; every block that suits the operator if absent."""
    probability: float = Field(default=1.0, ge=0, le=1)
    """The chance that a design, or a pair of parents, goes through this operator."""


class Sampling(Operator):
    """An operator that makes new designs, such as those of the first population.

    Its fields are its options. It must draw random numbers only from `rng`.

    Example:
        >>> from sensorfront import hookimpl, testing
        >>> from sensorfront.api import Sampling
        >>> class NearCentre(Sampling):
        ...     kinds = ("real",)
        ...     def sample(self, count, variables, rng):
        ...         shares = rng.beta(4, 4, (count, len(variables.low)))
        ...         return variables.low + shares * (variables.high - variables.low)
        >>> class Hooks:  # in a plugin, a module
        ...     @hookimpl
        ...     def register_operators(self, register):
        ...         register("near-centre", NearCentre)
        >>> testing.check_operator({"problem": "zdt1"}, "near-centre", plugin=Hooks())
    """

    @abstractmethod
    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Make new designs.

        Args:
            count: How many to make.
            variables: The columns to fill, with their bounds.
            rng: The only source of random numbers to use.

        Returns:
            A matrix of `count` rows, within the bounds.
        """


class Crossover(Operator):
    """An operator that makes two children from each pair of parents.

    Its fields are its options. It must leave its arguments unchanged, and draw random numbers only
    from `rng`.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import Crossover
        >>> class Blend(Crossover):
        ...     kinds = ("real",)
        ...     def cross(self, first, second, variables, rng):
        ...         shift = rng.random((len(first), 1)) * (second - first)
        ...         return first + shift, second - shift
        >>> mothers, fathers = np.array([[0.0, 2.0]]), np.array([[4.0, 6.0]])
        >>> one, other = Blend().cross(mothers, fathers, None, np.random.default_rng(0))
        >>> (one + other).round(9).tolist()
        [[4.0, 8.0]]
    """

    @abstractmethod
    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        """Cross pairs of parents.

        Args:
            first: A row for the first parent of each pair.
            second: A row for the second parent of each pair.
            variables: What the columns are, with their bounds.
            rng: The only source of random numbers to use.

        Returns:
            The first children and the second children, each shaped as `first` and within bounds.
        """


class Mutation(Operator):
    """An operator that changes designs a little.

    Its fields are its options. It must leave its arguments unchanged, and draw random numbers only
    from `rng`.

    Example:
        >>> import numpy as np
        >>> from sensorfront import hookimpl, testing
        >>> from sensorfront.api import Mutation
        >>> class Nudge(Mutation):
        ...     kinds = ("real",)
        ...     sigma: float = 0.05
        ...     def mutate(self, designs, variables, rng):
        ...         moved = rng.normal(designs, self.sigma)
        ...         return np.clip(moved, variables.low, variables.high)
        >>> class Hooks:  # in a plugin, a module
        ...     @hookimpl
        ...     def register_operators(self, register):
        ...         register("small-nudge", Nudge)
        >>> testing.check_operator({"problem": "zdt1"}, "small-nudge", plugin=Hooks())
    """

    @abstractmethod
    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Mutate designs.

        Args:
            designs: A row for each design.
            variables: What the columns are, with their bounds.
            rng: The only source of random numbers to use.

        Returns:
            A matrix of the same shape, within the bounds.
        """


class Repair(Operator):
    """An operator that makes designs valid before they are evaluated, whatever proposed them.

    Its fields are its options. It must leave its arguments unchanged, and draw random numbers only
    from `rng`.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import Repair
        >>> class AtMostOneInAll(Repair):
        ...     kinds = ("real",)
        ...     def repair(self, designs, variables, rng):
        ...         return designs / np.maximum(designs.sum(axis=1, keepdims=True), 1)
        >>> AtMostOneInAll().repair(np.array([[1.0, 1.0], [0.25, 0.5]]), None, None).tolist()
        [[0.5, 0.5], [0.25, 0.5]]
    """

    @abstractmethod
    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Repair designs. A row that is already valid must come back as it is.

        Args:
            designs: A row for each design, within the bounds.
            variables: What the columns are, with their bounds.
            rng: The only source of random numbers to use.

        Returns:
            A matrix of the same shape, within the bounds.
        """
