"""Mutations that suit any problem."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from sensorfront.api import Indices, Matrix, Mutation, Variables, Vector, optional_kernel


class _ByVariable(Mutation):
    """Gives each variable the same chance to change."""

    rate: float | None = Field(default=None, gt=0, le=1)
    """The chance that a variable changes; one over the number of free variables if absent."""

    @abstractmethod
    def change(
        self, values: Vector, columns: Indices, variables: Variables, draws: Vector
    ) -> Vector:
        """New values for those that were picked, each with its column and a draw from 0 to 1."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rate = self.rate or 1 / max(variables.problem.space.free, 2)
        # Draw the gaps between picks, not a verdict for every variable. So many gaps fall short
        # of the end less than once in a billion.
        expected = designs.size * rate
        picks = rng.geometric(rate, int(expected + 7 * expected**0.5 + 12)).cumsum() - 1
        picks = picks[: picks.searchsorted(designs.size)]
        mutants = designs.flatten()
        columns, draws = picks % designs.shape[1], rng.random(len(picks))
        mutants[picks] = self.change(mutants[picks], columns, variables, draws)
        return mutants.reshape(designs.shape)


class Polynomial(_ByVariable):
    """Bounded polynomial mutation (Deb and Goyal). A value on a grid moves at least one step."""

    kinds = ("real", "integer")

    eta: float = Field(default=20.0, ge=0)
    """The distribution index: the larger, the smaller the change."""

    def change(
        self, values: Vector, columns: Indices, variables: Variables, draws: Vector
    ) -> Vector:
        grid = variables.low, variables.high, variables.step
        moved = np.array(values, np.float64)
        _polynomial(moved, columns, draws, *grid, self.eta)
        return moved


@optional_kernel
def _polynomial(
    values: Vector,
    columns: Indices,
    draws: Vector,
    lows: Vector,
    highs: Vector,
    steps: Vector,
    eta: float,
) -> None:
    for n in range(len(values)):
        column, draw = columns[n], draws[n]
        low, high, downward = lows[column], highs[column], draw < 0.5
        value = min(max(values[n], low), high)
        room = (value - low if downward else high - value) / max(high - low, 1e-300)
        weight = 2 * min(draw, 1 - draw)
        share = 1 - (weight + (1 - weight) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
        change = max(share * (high - low), steps[column])
        values[n] = min(max(value - change if downward else value + change, low), high)


class FlipBit(_ByVariable):
    """Turn bits over."""

    kinds = ("binary",)

    def change(
        self, values: Vector, columns: Indices, variables: Variables, draws: Vector
    ) -> Vector:
        return variables.low[columns] + variables.high[columns] - values


class Reset(_ByVariable):
    """Give a variable another of its values, each as likely."""

    kinds = ("real", "integer", "binary", "choice")

    def change(
        self, values: Vector, columns: Indices, variables: Variables, draws: Vector
    ) -> Vector:
        low = variables.low[columns]
        span = variables.high[columns] - low
        another = (np.rint(values) - low + 1 + np.floor(draws * span)) % (span + 1)
        return low + np.where(variables.discrete[columns], another, draws * span)
