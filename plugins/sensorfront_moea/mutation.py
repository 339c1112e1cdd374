"""Mutations that suit any problem."""

import numpy as np
from pydantic import Field

from sensorfront.api import Matrix, Mutation, Variables, Vector, kernel


class _ByVariable(Mutation):
    rate: float | None = Field(default=None, gt=0, le=1)
    """The chance that a variable changes; one over the number of free variables if absent."""

    def draws(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        """Below 1, and then uniform from 0 to 1, for the variables that are to change."""
        rate = self.rate or 1 / max(variables.problem.space.free, 2)
        return rng.random(designs.shape) / rate


class Polynomial(_ByVariable):
    """Bounded polynomial mutation (Deb and Goyal). A value on a grid moves at least one step."""

    kinds = ("real", "integer")

    eta: float = Field(default=20.0, ge=0)
    """The distribution index: the larger, the smaller the change."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        draws = self.draws(designs, variables, rng)
        return _polynomial(designs, draws, variables.low, variables.high, variables.step, self.eta)


@kernel
def _polynomial(
    designs: Matrix, draws: Matrix, low: Vector, high: Vector, step: Vector, eta: float
) -> Matrix:
    mutants = designs.copy()
    for row in range(designs.shape[0]):
        for column in range(designs.shape[1]):
            draw, span = draws[row, column], high[column] - low[column]
            if draw >= 1 or span <= 0:
                continue
            value = min(max(designs[row, column], low[column]), high[column])
            downward = draw < 0.5
            room = (value - low[column] if downward else high[column] - value) / span
            weight = 2 * draw if downward else 2 * (1 - draw)
            change = 1 - (weight + (1 - weight) * (1 - room) ** (eta + 1)) ** (1 / (eta + 1))
            change = max(change * span, step[column])
            moved = value - change if downward else value + change
            mutants[row, column] = min(max(moved, low[column]), high[column])
    return mutants


class FlipBit(_ByVariable):
    """Turn bits over."""

    kinds = ("binary",)

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        flipped = variables.low + variables.high - designs
        return np.where(self.draws(designs, variables, rng) < 1, flipped, designs)


class Reset(_ByVariable):
    """Give a variable another of its values, each as likely."""

    kinds = ("real", "integer", "binary", "choice")

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        draws, span = self.draws(designs, variables, rng), variables.high - variables.low
        another = (np.rint(designs) - variables.low + 1 + np.floor(draws * span)) % (span + 1)
        fresh = variables.low + np.where(variables.discrete, another, draws * span)
        return np.where(draws < 1, fresh, designs)
