"""Operators that know telescopes: the paper's two, and the four that are the defaults."""

import numpy as np
from pydantic import Field

from sensorfront.api import (
    Crossover,
    Indices,
    Mask,
    Matrix,
    Mutation,
    Repair,
    Sampling,
    Variables,
    Vector,
    kernel,
)
from sensorfront_sst.telescopes import Rules


def _unpack(designs: Matrix, rules: Rules) -> tuple[Indices, Indices]:
    """Each telescope's steps and mode."""
    count = len(rules.most)
    steps = np.rint(designs[:, :count] / rules.step).astype(np.int64)
    return steps, (designs[:, count:] > 0.5).astype(np.int64)


def _pack(steps: Indices, modes: Indices, rules: Rules) -> Matrix:
    return np.hstack([rules.shares(steps), modes])


class RandomNetwork(Sampling):
    """Draw networks of every size, from one telescope to all, and from lean to lavish."""

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        shape = (count, len(rules.most))
        used = (rng.random(shape) < rng.random((count, 1))) | rules.pinned
        lavishness = np.clip(rng.uniform(-1, 1, (count, 1)) + rng.random(shape), 0, 1)
        steps = np.rint(rules.least + lavishness * (rules.most - rules.least)).astype(np.int64)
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
        free = (rules.most > 0) & ~rules.pinned
        draws = rng.random((len(designs), 4))
        _reallocate(steps, modes, draws, rules.least, rules.most, free, rules.modes)
        return _pack(steps, modes, rules)


@kernel
def _reallocate(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    most: Indices,
    free: Mask,
    allowed: Mask,
) -> None:
    for row in range(len(steps)):
        move, size = draws[row, 0], draws[row, 1]
        own = steps[row]
        used = _pick(own > 0, draws[row, 2])
        idle = _pick(free & (own == 0), draws[row, 3])
        if used < 0 or (move < 0.25 and idle >= 0):  # add one, perhaps in place of another
            if idle >= 0:
                exchange = used >= 0 and free[used] and move < 0.12
                wanted = own[used] if exchange else int((2 * size - 1) * (most[idle] + 1))
                own[idle] = min(max(wanted, least[idle]), most[idle])
                modes[row, idle] = allowed[idle, 1] and (
                    not allowed[idle, 0] or size * 64 % 1 < 0.5
                )
                if exchange:
                    own[used] = 0
        elif not free[used] or 0.25 <= move < 0.3:
            if allowed[used, 1 - modes[row, used]]:
                modes[row, used] = 1 - modes[row, used]
        elif 0.3 <= move < 0.4:
            own[used] = 0
        elif 0.4 <= move < 0.5:
            own[used] = least[used] if size < 0.5 else most[used]
        else:  # a change that is more often small than large, perhaps at another's expense
            span = most[used] - least[used]
            change = 1 + int(abs(2 * size - 1) ** 4 * span)
            upward = own[used] == least[used] or (size < 0.5 and own[used] < most[used])
            change = change if upward else -change
            change = min(max(own[used] + change, least[used]), most[used]) - own[used]
            other = _pick(free & (own > 0), draws[row, 3])
            if move > 0.75 and other != used:
                own[other] = min(max(own[other] - change, least[other]), most[other])
            own[used] += change


@kernel
def _pick(candidates: Mask, draw: float) -> int:
    """One of the marked positions, or -1."""
    skip = int(draw * candidates.sum())
    for position in range(len(candidates)):
        skip -= candidates[position]
        if skip < 0:
            return position
    return -1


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


class RoundToStep(Repair):
    """Round every share to a multiple of the step (the paper's guard on precision)."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        return _pack(*_unpack(designs, rules), rules)


class FitToCaps(Repair):
    """Round shares to what is on offer, then change modes and trim time until the caps hold."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        rules: Rules = variables.problem.rules
        steps, modes = _unpack(designs, rules)
        steps = np.where(2 * steps < rules.least, 0, np.clip(steps, rules.least, rules.most))
        limits = rules.least, rules.pinned, rules.modes, rules.counted, rules.room
        _fit(steps, modes, rng.random(steps.shape), *limits)
        return _pack(steps, modes, rules)


@kernel
def _fit(
    steps: Indices,
    modes: Indices,
    draws: Matrix,
    least: Indices,
    pinned: Mask,
    allowed: Mask,
    counted: Mask,
    room: Indices,
) -> None:
    spare = np.empty(len(room), np.int64)
    for row in range(len(steps)):
        own, mode = steps[row], modes[row]
        spare[:] = room
        for at in range(len(own)):
            _book(spare, counted[at, mode[at]], own[at])
        if len(room) == 0 or spare.min() >= 0:
            continue
        order = _shuffled(draws[row])
        # The gentlest remedy first: another mode, then less time, then none.
        for remedy in range(3):
            for at in order:
                excess = -_least_spare(spare, counted[at, mode[at]])
                if own[at] == 0 or excess <= 0:
                    continue
                _book(spare, counted[at, mode[at]], -own[at])
                other = 1 - mode[at]
                if allowed[at, other] and _least_spare(spare, counted[at, other]) >= own[at]:
                    mode[at] = other
                elif remedy == 1:
                    own[at] = max(own[at] - excess, least[at])
                elif remedy == 2 and not pinned[at]:
                    own[at] = 0
                _book(spare, counted[at, mode[at]], own[at])


@kernel
def _book(spare: Indices, caps: Mask, steps: int) -> None:
    for cap in range(len(spare)):
        spare[cap] -= steps * caps[cap]


@kernel
def _least_spare(spare: Indices, caps: Mask) -> int:
    least = 1 << 40
    for cap in range(len(spare)):
        if caps[cap]:
            least = min(least, spare[cap])
    return least


@kernel
def _shuffled(draws: Vector) -> Indices:
    order = np.arange(len(draws))
    for top in range(len(draws)):
        other = int(draws[top] * (top + 1))
        order[top], order[other] = order[other], order[top]
    return order
