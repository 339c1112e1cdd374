"""Gain in hypervolume, measured along rays from the reference point.

The volume that a front dominates is the mean, over all directions, of the m-th power of how far
it reaches along each, times a constant (Deng and Zhang, 2019). The cost is linear in the number
of objectives m.
"""

import math

import numpy as np
from scipy.special import ndtri

from sensorfront.api import Matrix, Vector

_FURTHEST = 2.0
"""No outcome counts as further from the reference point than so many widths of the box."""


def stratified_normals(rows: int, count: int, rng: np.random.Generator) -> Matrix:
    """Rows of standard normal draws, each with one draw from each of `count` equal shares."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return rng.permuted(np.tile(quantiles, (rows, 1)), axis=1)


def random_directions(objectives: int, count: int, rng: np.random.Generator) -> Matrix:
    """Unit vectors with positive components, spread evenly. Each is a column."""
    shares = (np.arange(count) + rng.uniform(0.01, 0.99)) / count
    if objectives == 1:
        return np.ones((1, 1))
    if objectives == 2:
        return np.array([np.cos(shares * np.pi / 2), np.sin(shares * np.pi / 2)])
    normals = ndtri(0.5 + rng.permuted(np.tile(shares, (objectives, 1)), axis=1) / 2)
    return np.asarray(normals / np.linalg.norm(normals, axis=0))


class Gain:
    """What outcomes would add to a front's hypervolume, as a share of a box."""

    def __init__(self, front: Matrix, box: tuple[Vector, Vector], directions: Matrix) -> None:
        ideal, self._reference = box
        self._width = self._reference - ideal
        self._inverse = (1 / directions).astype(np.float32)
        self._power = count = len(ideal)
        self._unit_volume = (math.sqrt(math.pi) / 2) ** count / math.gamma(count / 2 + 1)
        self._reached = self._reach(front.T).max(axis=0)

    def expected(self, outcomes: Matrix) -> Vector:
        """The mean gain of each design, from its outcomes by objective, design and draw."""
        # Few pairs of a design and a direction can gain anything, even at their best.
        designs, rays = np.nonzero(self._reach(outcomes.min(axis=2)) > self._reached)
        depths = self._depths(outcomes)
        reach = depths[0, designs] * self._inverse[0, rays, None]
        for depth, inverse in zip(depths[1:], self._inverse[1:], strict=True):
            np.minimum(reach, depth[designs] * inverse[rays, None], out=reach)
        reached = self._reached[rays, None]
        gains = np.maximum(reach, reached) ** self._power - reached**self._power
        totals = np.bincount(designs, gains.mean(axis=1), minlength=outcomes.shape[1])
        return np.asarray(totals * self._unit_volume / len(self._reached))

    def shortfall(self, outcomes: Matrix) -> Vector:
        """How far each design's best outcome stays behind the front, where it comes nearest."""
        return np.asarray((self._reached - self._reach(outcomes.min(axis=2))).min(axis=1))

    def _depths(self, objectives: Matrix) -> Matrix:
        """How far inside the reference point values lie. The objective is the first axis."""
        depths = ((self._reference - objectives.T) / self._width).T
        return np.clip(depths, 0, _FURTHEST).astype(np.float32, order="C")

    def _reach(self, objectives: Matrix) -> Matrix:
        """How far along each direction each point dominates."""
        depths = self._depths(objectives)
        reach = np.multiply.outer(depths[0], self._inverse[0])
        for depth, inverse in zip(depths[1:], self._inverse[1:], strict=True):
            np.minimum(reach, np.multiply.outer(depth, inverse), out=reach)
        return np.asarray(reach)
