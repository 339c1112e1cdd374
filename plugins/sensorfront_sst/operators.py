"""The operators of `sst`, in the order sampling, crossover, mutation, repair."""

import numpy as np
from pydantic import Field

from sensorfront.api import Crossover, Indices, Matrix, Mutation, Repair, Sampling, Variables
from sensorfront_sst.moves import reallocate
from sensorfront_sst.repair import fit_to_caps
from sensorfront_sst.rules import Rules


class RandomNetwork(Sampling):
    """Draw networks of every size, from one telescope to all, and from lean to lavish."""

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        shape = (count, len(rules.most))
        used = (rng.random(shape) < rng.random((count, 1))) | rules.pinned
        fullness = np.clip(rng.uniform(-1, 1, (count, 1)) + rng.random(shape), 0, 1)
        steps = np.rint(rules.least + fullness * (rules.most - rules.least)).astype(np.int64)
        modes = np.where(rules.modes.all(axis=1), rng.integers(2, size=shape), rules.modes[:, 1])
        return _pack(steps * used, modes, rules)


class SwapTelescopes(Crossover):
    """Swap telescopes between two networks at random, each with its share and its mode."""

    rate: float = Field(default=0.5, ge=0, le=1)
    """The chance that a telescope is swapped."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        swapped = np.tile(rng.random((len(first), first.shape[1] // 2)) < self.rate, 2)
        return np.where(swapped, second, first), np.where(swapped, first, second)


class Reallocate(Mutation):
    """Add, drop, resize or exchange a telescope, change its mode, or move time to another."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        steps, modes = _unpack(designs, rules)
        reallocate(steps, modes, rng.random((len(designs), 4)), rules)
        return _pack(steps, modes, rules)


class AttractToCaps(Mutation):
    """Scale the shares under one cap so that they add up to it (the paper's dedicated mutation)."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        if not len(rules.fte):
            return designs.copy()
        shares, modes = np.hsplit(designs, 2)
        caps = rng.integers(len(rules.fte), size=(len(designs), 1))
        counted = rules.counted[np.arange(shares.shape[1]), (modes > 0.5).astype(np.int64), caps]
        movable = counted & ~rules.pinned
        load = (shares * movable).sum(axis=1, keepdims=True)
        room = rules.fte[caps] - (shares * (counted & rules.pinned)).sum(axis=1, keepdims=True)
        scaled = shares * np.maximum(room, 0) / np.where(load > 0, load, 1)
        return np.hstack(
            [np.where(movable, np.minimum(scaled, rules.shares(rules.most)), shares), modes]
        )


class FitToCaps(Repair):
    """Round shares to what is on offer, then change modes and trim time until the caps hold."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        steps, modes = _unpack(designs, rules)
        offered = np.minimum(np.maximum(steps, rules.least), rules.most)
        steps = offered * (2 * steps >= rules.least)
        fit_to_caps(steps, modes, rng.random(steps.shape), rules)
        return _pack(steps, modes, rules)


class RoundToStep(Repair):
    """Round every share to a multiple of the step (the paper's guard on precision)."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        return _pack(*_unpack(designs, rules), rules)


def _unpack(designs: Matrix, rules: Rules) -> tuple[Indices, Indices]:
    """Each telescope's steps and mode."""
    count = len(rules.most)
    steps = np.rint(designs[:, :count] / rules.step).astype(np.int64)
    return steps, (designs[:, count:] > 0.5).astype(np.int64)


def _pack(steps: Indices, modes: Indices, rules: Rules) -> Matrix:
    return np.hstack([rules.shares(steps), modes])
