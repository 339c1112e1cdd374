"""Who becomes a parent."""

import numpy as np

from sensorfront.api import Indices, Vector, optional_kernel


def tournament(fitness: Vector, count: int, rng: np.random.Generator) -> Indices:
    """The winners of `count` binary tournaments, where the lower fitness wins.

    Everyone enters equally often, so that no good design is left out by chance.
    """
    return _tournament(fitness, rng.random(2 * count))


@optional_kernel
def _tournament(fitness: Vector, draws: Vector) -> Indices:
    size = len(fitness)
    order, entrants = np.arange(size), np.empty(len(draws), np.int64)
    for turn in range(len(draws)):  # a Fisher-Yates shuffle, over and over
        top = turn % size
        drawn = top + int(draws[turn] * (size - top))
        order[top], order[drawn] = order[drawn], order[top]
        entrants[turn] = order[top]
    winners = np.empty(len(draws) // 2, np.int64)
    for match in range(len(winners)):
        one, other = entrants[2 * match], entrants[2 * match + 1]
        winners[match] = other if fitness[other] < fitness[one] else one
    return winners
