"""Crossovers that suit any problem."""

import numpy as np
from pydantic import Field

from sensorfront.api import Crossover, Mask, Matrix, Variables, Vector, optional_kernel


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
        bounds = variables.low, variables.high
        return _simulated_binary(
            first, second, rng.random(first.shape), *bounds, self.rate, self.eta
        )


@optional_kernel
def _simulated_binary(
    first: Matrix, second: Matrix, draws: Matrix, low: Vector, high: Vector, rate: float, eta: float
) -> tuple[Matrix, Matrix]:
    """Cross where a draw is below `rate`. What is left of the draw decides the rest.

    It works in passes over the crossed variables, which the compiler can vectorise.
    """
    rows, columns = np.empty(first.size + 1, np.uint32), np.empty(first.size + 1, np.uint32)
    count = 0
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            gap = abs(first[row, column] - second[row, column])
            apart = gap > 1e-14 * (high[column] - low[column])
            # Written always and kept if it is crossed, which needs no branch.
            rows[count], columns[count] = row, column
            count += apart & (draws[row, column] < rate)
    # Entry 2n is for the child below the parents, and 2n + 1 for the one above.
    factors, shares = np.empty(2 * count), np.empty(2 * count)
    for n in range(count):
        one, other = first[rows[n], columns[n]], second[rows[n], columns[n]]
        gap = abs(one - other)
        factors[2 * n] = gap / (gap + 2 * max(min(one, other) - low[columns[n]], 0.0))
        factors[2 * n + 1] = gap / (gap + 2 * max(high[columns[n]] - max(one, other), 0.0))
        draw = 2 * draws[rows[n], columns[n]] / rate
        shares[2 * n] = shares[2 * n + 1] = draw - np.floor(draw)
    _power_in_place(factors, eta + 1)
    for n in range(2 * count):
        mass = shares[n] * (2 - factors[n])
        factors[n] = mass if mass <= 1 else 1 / (2 - mass)
    _power_in_place(factors, 1 / (eta + 1))
    children = np.empty((2, first.shape[0], first.shape[1]))
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            children[0, row, column] = first[row, column]
            children[1, row, column] = second[row, column]
    for n in range(count):
        row, column = rows[n], columns[n]
        total = first[row, column] + second[row, column]
        gap = abs(first[row, column] - second[row, column])
        swap = int(2 * draws[row, column] >= rate)
        children[swap, row, column] = max((total - factors[2 * n] * gap) / 2, low[column])
        children[1 - swap, row, column] = min((total + factors[2 * n + 1] * gap) / 2, high[column])
    return children[0], children[1]


@optional_kernel
def _power_in_place(values: Vector, exponent: float) -> None:
    """Raise to a power in place, by the faster squares or square roots where those will do."""
    doublings = round(np.log2(exponent))
    if exponent != 2.0**doublings:
        for n in range(len(values)):
            values[n] **= exponent
        return
    for _ in range(doublings):
        for n in range(len(values)):
            values[n] *= values[n]
    for _ in range(-doublings):
        for n in range(len(values)):
            values[n] = np.sqrt(values[n])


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
