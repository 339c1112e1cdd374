"""The operators of `clustered`, in the order sampling, crossover, mutation, repair."""

from typing import ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from sensorfront.api import Crossover, Indices, Mask, Matrix, Mutation, Repair, Sampling, Variables
from sensorfront_clustered.model import ClusteredProblem
from sensorfront_clustered.moves import MOVES, rearrange
from sensorfront_clustered.relay import find_routes
from sensorfront_clustered.repair import mend_links, separate
from sensorfront_clustered.site import ANY, HEAD, LINK, MODE, X, Y, pack, unpack


class RandomNetwork(Sampling):
    """Scatter the nodes, in any mix of modes. Most sensors near a head join it."""

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        low, high = variables.low, variables.high
        networks = unpack(low + rng.random((count, len(low))) * (high - low + 1))
        problem: ClusteredProblem = variables.problem
        nodes, given = problem.options.nodes, problem.fixed.modes
        mix = np.sort(rng.random((2, count, 1)), axis=0)
        modes = (rng.random((count, nodes)) > mix).sum(axis=0)
        networks[:, MODE] = np.where(given == ANY, modes, given)
        mend_links(networks, problem.site, rejoin=True)
        return pack(networks)


class SwapClusters(Crossover):
    """The paper's two-point crossover, which cuts only where neither parent's cluster is split."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        fixed = variables.problem.site.fixed
        common = _boundaries(unpack(first), fixed) & _boundaries(unpack(second), fixed)
        # Allowed cuts get keys above 1, so the two greatest keys are two of them at random.
        cuts = np.argsort(rng.random(common.shape) + common, axis=1)[:, -2:]
        nodes = np.arange(common.shape[1] - 1)
        between = (nodes >= cuts.min(axis=1)[:, None]) & (nodes < cuts.max(axis=1)[:, None])
        swapped = np.tile(between & (common.sum(axis=1) > 1)[:, None], 4)
        return np.where(swapped, second, first), np.where(swapped, first, second)


class Rearrange(Mutation):
    """Move nodes, change their modes and reassign members. Each option weighs one kind of move."""

    nudge: NonNegativeFloat = 2
    """Move a node a little, or a head with all its members."""
    jump: NonNegativeFloat = 1
    """Move a sensor to a cell that nothing covers."""
    spread: NonNegativeFloat = 3
    """Push sensors towards the uncovered ground at the rims of their discs."""
    gather: NonNegativeFloat = 0.5
    """Draw members towards their heads, which saves energy."""
    switch: NonNegativeFloat = 2
    """Give a node another mode."""
    reassign: NonNegativeFloat = 2
    """Have a sensor join, change or leave a cluster."""
    regroup: NonNegativeFloat = 1
    """Form the clusters anew from neighbouring sensors, and put the heads among them."""

    @model_validator(mode="after")
    def _has_a_move(self) -> Self:
        if not any(getattr(self, move) for move in MOVES):
            raise ValueError("gives every move a weight of 0. Make one positive.")
        return self

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: ClusteredProblem = variables.problem
        weights = np.array([getattr(self, move) for move in MOVES], np.float64)
        networks = unpack(np.clip(designs, variables.low, variables.high))
        rearrange(networks, problem.site, problem.fixed.modes, weights, rng)
        return pack(networks)


class ChangeMode(Mutation):
    """The paper's first mutation: give a node another mode, unless it is a head with members."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: ClusteredProblem = variables.problem
        networks = unpack(designs)
        free = (problem.batch(designs).cluster_sizes == 0) & (problem.fixed.modes == ANY)
        rows, nodes = _choose(free, rng)
        modes = (networks[rows, MODE, nodes] + rng.integers(1, 3, len(rows))) % 3
        networks[rows, MODE, nodes] = modes
        networks[rows, LINK, nodes] = np.where(modes == HEAD, nodes, networks[rows, LINK, nodes])
        return pack(networks)


class JoinHead(Mutation):
    """The paper's second mutation: put a sensor that has no head with one in range, if any."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: ClusteredProblem = variables.problem
        networks = unpack(designs)
        heads = networks[:, MODE] == HEAD
        rows, nodes = _choose(~heads & ~problem.batch(designs).members, rng)
        squares = sum((networks[rows, a] - networks[rows, a, nodes, None]) ** 2 for a in (X, Y))
        able, chosen = _choose(heads[rows] & (squares <= problem.site.link_square), rng)
        networks[rows[able], LINK, nodes[able]] = chosen
        return pack(networks)


class MendClusters(Repair):
    """Part nodes that share a cell, bring heads within the relay's reach, and mend links."""

    keeps_close: ClassVar[bool] = True
    """Whether a node moves to the nearest cell that will do, and seeks a new head if it must."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: ClusteredProblem = variables.problem
        site, networks = problem.site, unpack(np.clip(designs, variables.low, variables.high))
        taken = np.zeros(problem.options.size, np.bool_)
        separate(networks, site, taken, not self.keeps_close, rng)
        if self.keeps_close and "relay" in problem.constraints:
            find_routes(networks, site, problem.fixed, mend=True)
        mend_links(networks, site, rejoin=self.keeps_close)
        return pack(networks)


class RelocateDuplicates(MendClusters):
    """The paper's repair: a node on another's cell goes to a random one. Broken links are cut."""

    keeps_close = False


def _boundaries(networks: Indices, fixed: int) -> Mask:
    """Whether a cut before each node, or after the last, parts no movable node from its head."""
    nodes = np.arange(networks.shape[2])
    link = np.where((nodes < fixed) | (networks[:, LINK] < fixed), nodes, networks[:, LINK])
    latest_before = np.maximum.accumulate(link, axis=1)[:, :-1]
    earliest_after = np.minimum.accumulate(link[:, ::-1], axis=1)[:, -2::-1]
    cuts = np.ones((len(networks), len(nodes) + 1), np.bool_)
    cuts[:, 1:-1] = (latest_before < nodes[1:]) & (earliest_after >= nodes[1:])
    cuts[:, :fixed] = False
    return cuts


def _choose(allowed: Mask, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """The rows that allow a column, and one such column of each, at random."""
    rows = np.flatnonzero(allowed.any(axis=1))
    return rows, (rng.random(allowed.shape) + allowed).argmax(axis=1)[rows]
