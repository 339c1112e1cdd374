"""Who becomes a parent."""

import numpy as np

from sensorfront.api import Indices, Vector, kernel


def tournament(standing: Vector, count: int, rng: np.random.Generator) -> Indices:
    """The winners of `count` binary tournaments, where the lower standing wins.

    Everyone enters equally often, so that no good design is left out by chance.
    """
    return _tournament(standing, rng.random(2 * count))


@kernel
def _tournament(standing: Vector, draws: Vector) -> Indices:
    size = len(standing)
    deck, entrants = np.arange(size), np.empty(len(draws), np.int64)
    for turn in range(len(draws)):  # a Fisher-Yates shuffle, over and over
        top = turn % size
        card = top + int(draws[turn] * (size - top))
        deck[top], deck[card] = deck[card], deck[top]
        entrants[turn] = deck[top]
    winners = np.empty(len(draws) // 2, np.int64)
    for match in range(len(winners)):
        one, other = entrants[2 * match], entrants[2 * match + 1]
        winners[match] = other if standing[other] < standing[one] else one
    return winners
