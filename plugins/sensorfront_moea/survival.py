"""Who lives on. Feasible designs come first, and then the least infeasible (Deb's rule)."""

from collections.abc import Callable
from typing import TypeAlias

import moocore
import numpy as np

from sensorfront.api import Indices, Matrix, Population, Vector, optional_kernel

Survival: TypeAlias = Callable[[Matrix, int], tuple[Indices, Vector]]
"""Chooses so many rows of feasible objectives, and gives each a fitness: lower is better."""


def survive(pool: Population, size: int, survival: Survival) -> tuple[Population, Vector]:
    """Choose at most `size` different designs, and give each its fitness for selection."""
    feasible, infeasible = _split(pool.ids, pool.violation)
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


@optional_kernel
def _split(ids: Indices, violation: Vector) -> tuple[Indices, Indices]:
    """The feasible and the infeasible rows, less repeats and those that were never scored."""
    seen = {-1}  # the id of a design that was never scored
    feasible, infeasible = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    good = bad = 0
    for row in range(len(ids)):
        if ids[row] not in seen:
            seen.add(ids[row])
            if violation[row] == 0:
                feasible[good], good = row, good + 1
            else:
                infeasible[bad], bad = row, bad + 1
    return feasible[:good], infeasible[:bad]


def pareto_ranks(objectives: Matrix) -> Indices:
    """The non-dominated front of each row, counted from 0."""
    if objectives.shape[1] == 1:
        return np.unique(objectives[:, 0], return_inverse=True)[1]
    return np.asarray(moocore.pareto_rank(objectives), dtype=np.int64)


def leading_fronts(ranks: Indices, size: int) -> Indices:
    """The rows of the fewest best fronts that hold `size` designs."""
    return np.flatnonzero(ranks <= np.bincount(ranks).cumsum().searchsorted(size))
