"""The variables of a problem: named blocks that lie side by side in one row of floats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Indices, Matrix, Vector, kernel

Kind: TypeAlias = Literal["real", "integer", "binary", "choice"]

DEFAULT_OPERATORS: Mapping[Kind, Mapping[str, str]] = {
    "real": {"sampling": "random", "crossover": "sbx", "mutation": "polynomial"},
    "integer": {"sampling": "random", "crossover": "sbx", "mutation": "polynomial"},
    "binary": {"sampling": "random", "crossover": "uniform", "mutation": "flip-bit"},
    "choice": {"sampling": "random", "crossover": "uniform", "mutation": "reset"},
}


@dataclass(frozen=True, eq=False)
class Block:
    """Variables of one kind under one name. Equal bounds pin a variable."""

    name: str
    kind: Kind
    low: Vector
    high: Vector
    step: float = 0.0
    """The spacing of the values that a valid design takes, or 0 where any value will do."""

    def __post_init__(self) -> None:
        if not (np.isfinite(self.low).all() and np.isfinite(self.high).all()):
            raise ValueError(f"block {self.name!r} has a bound that is not finite")
        if (self.low > self.high).any():
            raise ValueError(f"block {self.name!r} has a low bound above its high bound")

    @classmethod
    def real(
        cls, name: str, low: ArrayLike, high: ArrayLike, *, count: int = 1, step: float = 0.0
    ) -> Self:
        """Real numbers. With `step`, the problem's repair puts them on a grid from `low`."""
        return cls(name, "real", *_bounds(low, high, count), step)

    @classmethod
    def integer(cls, name: str, low: ArrayLike, high: ArrayLike, *, count: int = 1) -> Self:
        """Whole numbers, both bounds included."""
        lows, highs = _bounds(low, high, count)
        return cls(name, "integer", np.ceil(lows), np.floor(highs), 1.0)

    @classmethod
    def binary(cls, name: str, *, count: int = 1, low: ArrayLike = 0, high: ArrayLike = 1) -> Self:
        """Zeros and ones."""
        return cls(name, "binary", *_bounds(low, high, count), 1.0)

    @classmethod
    def choice(cls, name: str, options: ArrayLike, *, count: int = 1) -> Self:
        """One of so many `options` that have no order, numbered from 0."""
        return cls(name, "choice", *_bounds(0, np.asarray(options) - 1, count), 1.0)

    def __len__(self) -> int:
        return len(self.low)


def _bounds(low: ArrayLike, high: ArrayLike, count: int) -> tuple[Vector, Vector]:
    lows, highs, _ = np.broadcast_arrays(low, high, np.empty(count))
    return lows.astype(np.float64), highs.astype(np.float64)


class Space:
    """The blocks of a problem, in the order of their columns."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = {block.name: block for block in blocks}
        if not blocks or len(self.blocks) < len(blocks):
            raise ValueError("a space needs at least one block, each with a name of its own")
        widths = [len(block) for block in blocks]
        ends = np.cumsum(widths).tolist()
        self._columns = {b.name: slice(e - len(b), e) for b, e in zip(blocks, ends, strict=True)}
        self.low: Vector = np.concatenate([block.low for block in blocks])
        self.high: Vector = np.concatenate([block.high for block in blocks])
        self.step: Vector = np.repeat([float(block.step) for block in blocks], widths)
        self.discrete = np.repeat([block.kind != "real" for block in blocks], widths)

    @property
    def width(self) -> int:
        """The number of variables."""
        return len(self.low)

    @cached_property
    def free(self) -> int:
        """The number of variables that are not pinned."""
        return int(np.count_nonzero(self.high > self.low))

    @cached_property
    def levels(self) -> Vector:
        """How many values each variable can take; infinite for a real one without a step."""
        span = self.high - self.low
        steps = np.divide(span, self.step, out=np.full(self.width, np.inf), where=self.step > 0)
        return np.where(span > 0, np.floor(steps + 1e-9) + 1, 1.0)

    @cached_property
    def size(self) -> float:
        """An upper bound on the number of valid designs."""
        return math.prod(map(float, self.levels))

    def columns(self, block: str) -> slice:
        """Where a block lies in a row."""
        return self._columns[block]

    def indices(self, blocks: list[str]) -> Indices:
        """The columns of several blocks."""
        every = np.arange(self.width)
        return np.concatenate([every[self._columns[name]] for name in blocks])

    def snap(self, designs: Matrix) -> Matrix:
        """Return a copy within the bounds, with whole numbers where the kind asks for them."""
        designs = np.ascontiguousarray(designs, dtype=np.float64)
        if designs.ndim != 2 or designs.shape[1] != self.width:
            raise ValueError(f"designs have shape {designs.shape}, not (designs, {self.width})")
        return _snap(designs, self.low, self.high, self.discrete)


@kernel
def _snap(designs: Matrix, low: Vector, high: Vector, discrete: np.ndarray) -> Matrix:
    snapped = np.empty(designs.shape)
    for row in range(designs.shape[0]):
        for column in range(designs.shape[1]):
            value = designs[row, column]
            value = np.rint(value) if discrete[column] else value
            value = value if value > low[column] else low[column]
            snapped[row, column] = min(value, high[column]) + 0.0  # -0.0 becomes 0.0
    return snapped
