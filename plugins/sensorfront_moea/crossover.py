"""Crossovers that suit any problem."""

import numpy as np
from pydantic import Field

from sensorfront.api import Crossover, Mask, Matrix, Variables, Vector, kernel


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
        draws = rng.random(first.shape) / self.rate
        return _simulated_binary(first, second, draws, variables.low, variables.high, self.eta)


@kernel
def _simulated_binary(
    first: Matrix, second: Matrix, draws: Matrix, low: Vector, high: Vector, eta: float
) -> tuple[Matrix, Matrix]:
    """Cross where a draw is below 1. Its first bit says which child gets which value."""
    sons, daughters = first.copy(), second.copy()
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            lesser = min(first[row, column], second[row, column])
            greater = max(first[row, column], second[row, column])
            gap = greater - lesser
            if draws[row, column] >= 1 or gap <= 1e-14 * (high[column] - low[column]):
                continue
            swap = draws[row, column] >= 0.5
            draw = 2 * draws[row, column] - swap
            lower_mass = _mass_within((lesser - low[column]) / gap, eta)
            upper_mass = _mass_within((high[column] - greater) / gap, eta)
            down = _spread(draw * lower_mass, eta)
            up = down if upper_mass == lower_mass else _spread(draw * upper_mass, eta)
            below = max(0.5 * (lesser + greater - down * gap), low[column])
            above = min(0.5 * (lesser + greater + up * gap), high[column])
            sons[row, column] = above if swap else below
            daughters[row, column] = below if swap else above
    return sons, daughters


@kernel
def _mass_within(room: float, eta: float) -> float:
    """Twice the share of the spread's distribution that stays within a bound `room` gaps away."""
    beta = 1 + 2 * max(room, 0.0)
    if eta >= 15 and beta > 10:  # the power would be lost in rounding, and powers are slow
        return 2.0
    return float(2 - beta ** -(eta + 1))


@kernel
def _spread(mass: float, eta: float) -> float:
    return float((mass if mass <= 1 else 1 / (2 - mass)) ** (1 / (eta + 1)))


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
