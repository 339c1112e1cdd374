"""θ-DEA (Yuan, Xu, Wang and Yao, 2016)."""

import numpy as np
from pydantic import Field

from sensorfront.api import Indices, Matrix, Search, Vector
from sensorfront_moea.directions import DirectedAlgorithm, associate
from sensorfront_moea.normalisation import Normaliser
from sensorfront_moea.survival import Survival, leading_fronts, pareto_ranks

AXIS_THETA = 1e6
"""Holds designs to the axes, where they mark the nadir."""


class ThetaDea(DirectedAlgorithm):
    """θ-DEA: designs compete only with those of their own direction. For many objectives."""

    theta: float = Field(default=5.0, ge=0)
    """How much distance from a direction counts against progress along it."""

    def survival(self, search: Search) -> Survival:
        directions, normalise = self.directions(search), Normaliser(len(search.measures))
        thetas = np.where(np.count_nonzero(directions, axis=1) == 1, AXIS_THETA, self.theta)

        def theta_dominance(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
            ranks = pareto_ranks(objectives)
            rows = leading_fronts(ranks, size)
            points = normalise(objectives[rows], ranks[rows] == 0)
            clusters, along, across = associate(points, directions)
            levels = theta_levels(clusters, along + thetas[clusters] * across)
            chosen = np.argsort(levels + search.rng.random(len(rows)))[:size]
            return rows[chosen], np.zeros(size)

        return theta_dominance


def theta_levels(clusters: Indices, fitness: Vector) -> Indices:
    """Each design's place within its cluster, from 0 for the least fitness."""
    order = np.lexsort((fitness, clusters))
    sizes = np.bincount(clusters)
    levels = np.empty(len(order), np.int64)
    levels[order] = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return levels
