"""Who lives on. Feasible designs come first, and then the least infeasible (Deb's rule)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sensorfront.api import Indices, Matrix, Population, Vector, optional_kernel

Survival: TypeAlias = Callable[[Matrix, int], tuple[Indices, Vector]]
"""Chooses so many rows of feasible objectives, and gives each a fitness: lower is better."""

_SCATTER = 40_503
"""An odd factor that keeps consecutive ids out of consecutive slots of a hash table."""


def survive(pool: Population, size: int, survival: Survival) -> tuple[Population, Vector]:
    """Choose at most `size` different designs, and give each its fitness for selection."""
    feasible, infeasible = _split(pool)
    rows, fitness = feasible, np.empty(0)
    if len(feasible):
        chosen, fitness = survival(pool.objectives.take(feasible, axis=0), min(size, len(feasible)))
        rows = feasible[chosen]
    if len(rows) < size and len(infeasible):
        by_violation = infeasible[np.argsort(pool.violation[infeasible], kind="stable")]
        fillers = by_violation[: size - len(rows)]
        behind = fitness.max(initial=0) + 1 + np.arange(len(fillers))
        rows, fitness = np.concatenate([rows, fillers]), np.concatenate([fitness, behind])
    return pool.take(rows), fitness


def _split(pool: Population) -> tuple[Indices, Indices]:
    """The feasible and the infeasible rows, less repeats and those that were never scored."""
    feasible, infeasible = np.empty(len(pool), np.int64), np.empty(len(pool), np.int64)
    seen = np.zeros(4 << len(pool).bit_length(), np.int64)
    good, bad = _list_different(pool.ids, pool.violation, seen, feasible, infeasible)
    return feasible[:good], infeasible[:bad]


@optional_kernel
def _list_different(
    ids: Indices, violation: Vector, seen: Indices, feasible: Indices, infeasible: Indices
) -> tuple[int, int]:
    """Fill both lists, and return their lengths. `seen` is an empty hash table of 2^n slots."""
    good = bad = 0
    for row in range(len(ids)):
        key = ids[row] + 1  # 0 if it was never scored, which is what an empty slot holds
        slot = key * _SCATTER & (len(seen) - 1)
        while seen[slot] and seen[slot] != key:
            slot = (slot + 1) & (len(seen) - 1)
        if seen[slot] == key:
            continue
        seen[slot] = key
        if violation[row] == 0:
            feasible[good], good = row, good + 1
        else:
            infeasible[bad], bad = row, bad + 1
    return good, bad


def pareto_ranks(objectives: Matrix) -> Indices:
    """The non-dominated front of each row, counted from 0."""
    if objectives.shape[1] == 1:
        return np.unique(objectives[:, 0], return_inverse=True)[1]
    import moocore  # which NSGA-II does without, on two objectives

    return np.asarray(moocore.pareto_rank(objectives), dtype=np.int64)


def leading_fronts(ranks: Indices, size: int) -> Indices:
    """The rows of the fewest best fronts that hold `size` designs."""
    return np.flatnonzero(ranks <= np.bincount(ranks).cumsum().searchsorted(size))
