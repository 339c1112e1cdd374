"""The Mann–Whitney rank test."""

import math
from collections.abc import Sequence

import numpy as np

from sensorfront.base.arrays import Vector

_MOST_EXACT = 120
"""With more values than this, the normal approximation is used."""


def rank_test(first: Vector, second: Vector) -> tuple[float, float]:
    """The two-sided p-value, and the chance that a value of `first` is above one of `second`.

    Tied values share their ranks, and count half towards the chance.
    """
    values = np.concatenate([first, second]).round(12)
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    doubled = (2 * ties.cumsum() - ties + 1)[place]  # twice the ranks, which are whole
    size, count = len(first), len(values)
    total, expected, pairs = int(doubled[:size].sum()), size * (count + 1), size * len(second)
    chance = 0.5 + (total - expected) / (2 * pairs)
    if count > _MOST_EXACT:
        variance = pairs / 12 * (count + 1 - (ties**3 - ties).sum() / (count * (count - 1)))
        excess = abs(total - expected) / 2 - 0.5
        return math.erfc(excess / math.sqrt(2 * variance)) if excess > 0 else 1.0, chance
    ways = np.zeros((size + 1, count * (count + 1) + 1))  # to reach each sum with so many ranks
    ways[0, 0] = 1
    for rank in doubled.tolist():
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    tail = min(ways[size, : total + 1].sum(), ways[size, total:].sum())
    return min(1.0, float(2 * tail / ways[size].sum())), chance


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted for their number, by Holm's method."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    steps = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return list(adjusted.tolist())
