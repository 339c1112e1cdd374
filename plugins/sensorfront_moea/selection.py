"""Who becomes a parent."""

import numpy as np

from sensorfront.api import Indices, Vector, optional_kernel


def tournament(fitness: Vector, count: int, rng: np.random.Generator) -> Indices:
    """The winners of `count` binary tournaments, where the lower fitness wins.

    Everyone enters equally often, so that no good design is left out by chance.
    """
    winners = np.empty(count, np.int64)
    _tournament(fitness, np.arange(len(fitness)), rng.random(2 * count), winners)
    return winners


@optional_kernel
def _tournament(fitness: Vector, order: Indices, draws: Vector, winners: Indices) -> None:
    for turn in range(len(draws)):  # a Fisher-Yates shuffle of `order`, over and over
        top, match = turn % len(order), turn // 2
        drawn = top + np.int64(draws[turn] * (len(order) - top))
        entrant = order[drawn]
        order[top], order[drawn] = entrant, order[top]
        if turn % 2 == 0 or fitness[entrant] < fitness[winners[match]]:
            winners[match] = entrant
