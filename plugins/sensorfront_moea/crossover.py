"""Crossovers that suit any problem."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sensorfront.api import Crossover, Mask, Matrix, Variables, Vector, optional_kernel

Picks: TypeAlias = NDArray[np.uint32]
"""A row for each crossed value: its place among a parent matrix's values, and its column."""


class SimulatedBinary(Crossover):
    """Bounded simulated binary crossover (Deb and Agrawal)."""

    kinds = ("real", "integer")

    eta: float = Field(default=15.0, ge=0)
    """The distribution index: the larger, the nearer children are to their parents."""
    rate: float = Field(default=0.5, gt=0, le=1)
    """The chance that a variable is crossed."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        children = np.concatenate([first, second], dtype=np.float64).reshape(2, first.size)
        draws, bounds = rng.random(first.size), (variables.low, variables.high)
        picks = np.empty((first.size + 1, 2), np.uint32)
        picks = picks[: _pick(children, draws, *bounds, self.rate, picks)]
        # Entry 2n is for the child below the parents of pick n, and 2n + 1 for the one above.
        factors = np.empty(2 * len(picks))
        _share_of_room(children, picks, *bounds, factors)
        _raise_to(factors, self.eta + 1)
        _draw_spreads(draws, picks, self.rate, factors)
        _raise_to(factors, 1 / (self.eta + 1))
        _spread(children, draws, picks, *bounds, self.rate, factors)
        return children[0].reshape(first.shape), children[1].reshape(first.shape)


@optional_kernel
def _pick(
    parents: Matrix, draws: Vector, low: Vector, high: Vector, rate: float, picks: Picks
) -> int:
    """List where the parents differ and the draw is below `rate`, and return how many there are."""
    count = 0
    for start in range(0, len(draws), len(low)):
        for column in range(len(low)):
            at = start + column
            apart = abs(parents[0, at] - parents[1, at]) > 1e-14 * (high[column] - low[column])
            # Written always and kept if it is crossed, which needs no branch.
            picks[count, 0], picks[count, 1] = at, column
            count += apart & (draws[at] < rate)
    return count


@optional_kernel
def _share_of_room(
    parents: Matrix, picks: Picks, low: Vector, high: Vector, factors: Vector
) -> None:
    """One over Deb's β: how much of the room towards each bound lies between the parents."""
    for n in range(len(picks)):
        at, column = picks[n, 0], picks[n, 1]
        one, other = parents[0, at], parents[1, at]
        gap = abs(one - other)
        factors[2 * n] = gap / (gap + 2 * max(min(one, other) - low[column], 0.0))
        factors[2 * n + 1] = gap / (gap + 2 * max(high[column] - max(one, other), 0.0))


@optional_kernel
def _draw_spreads(draws: Vector, picks: Picks, rate: float, factors: Vector) -> None:
    """Invert the distribution of the spread, but for its root, at what is left of each draw."""
    for n in range(len(picks)):
        draw = 2 * draws[picks[n, 0]] / rate
        share = draw - np.floor(draw)
        below, above = share * (2 - factors[2 * n]), share * (2 - factors[2 * n + 1])
        # Each is itself up to 1, and 1 / (2 - itself) beyond, with no branch to mispredict.
        factors[2 * n] = min(below, 1.0) / min(2 - below, 1.0)
        factors[2 * n + 1] = min(above, 1.0) / min(2 - above, 1.0)


@optional_kernel
def _spread(
    pairs: Matrix,
    draws: Vector,
    picks: Picks,
    low: Vector,
    high: Vector,
    rate: float,
    factors: Vector,
) -> None:
    """Put the children in their parents' places. The draw also decides which goes where."""
    for n in range(len(picks)):
        at, column = picks[n, 0], picks[n, 1]
        one, other = pairs[0, at], pairs[1, at]
        total, gap = one + other, abs(one - other)
        swap = np.int64(2 * draws[at] >= rate)
        pairs[swap, at] = max((total - factors[2 * n] * gap) / 2, low[column])
        pairs[1 - swap, at] = min((total + factors[2 * n + 1] * gap) / 2, high[column])


def _raise_to(values: Vector, exponent: float) -> None:
    """Raise to a power in place, by the faster squares or square roots where those will do."""
    mantissa, bits = math.frexp(exponent)
    if mantissa == 0.5:
        _square(values, bits - 1)
    else:
        _power(values, exponent)


@optional_kernel
def _square(values: Vector, times: int) -> None:
    """Square so many times or, if `times` is negative, take so many square roots."""
    for _ in range(times):
        for n in range(len(values)):
            values[n] *= values[n]
    for _ in range(-times):
        for n in range(len(values)):
            values[n] = math.sqrt(values[n])


@optional_kernel
def _power(values: Vector, exponent: float) -> None:
    """NumPy's own power would round differently on different processors."""
    for n in range(len(values)):
        values[n] **= exponent


def _swap(first: Matrix, second: Matrix, where: Mask) -> tuple[Matrix, Matrix]:
    return np.where(where, second, first), np.where(where, first, second)


class Uniform(Crossover):
    """Swap each variable between the parents at random."""

    kinds = ("real", "integer", "binary", "choice")

    rate: float = Field(default=0.5, ge=0, le=1)
    """The chance that a variable is swapped."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        return _swap(first, second, rng.random(first.shape) < self.rate)


class TwoPoint(Crossover):
    """Swap the variables between two cuts."""

    kinds = ("real", "integer", "binary", "choice")

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        pairs, width = first.shape
        one = rng.integers(width, size=(pairs, 1))
        other = (one + rng.integers(1, max(width, 2), size=(pairs, 1))) % width
        columns = np.arange(width)
        return _swap(first, second, (columns >= one) != (columns >= other))
