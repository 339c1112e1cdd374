"""How the front grew as the search went on."""

import numpy as np

from sensorfront.base.arrays import Matrix, kernel
from sensorfront.model.problem import Rows
from sensorfront.search.scoring import Scoring

_MOST_ROWS = 80
_FEWEST_DIRECTIONS, _MOST_DIRECTIONS = 64, 1024
_REFERENCE_MARGIN = 0.1
"""How far the reference point lies beyond the front's worst values, as a share of its range."""
_MOST_WORK = 40_000_000
"""Evaluations times directions."""


def convergence(scoring: Scoring, outputs: Matrix, front: Matrix) -> Rows:
    """After each of several numbers of evaluations, the share of the last front's hypervolume.

    The hypervolume is estimated from how far the dominated region reaches along fixed directions
    from the reference point, which stays quick with many objectives. With one objective, the rows
    give its best value instead.
    """
    if not len(front):
        return []
    costs, violation = scoring.minimised(outputs)
    costs[violation > 0] = np.inf
    count, width = costs.shape
    # The front grows fastest at first, so half of the rows are spaced logarithmically.
    early = np.geomspace(1, count, _MOST_ROWS // 2)
    even = np.linspace(1, count, _MOST_ROWS // 2)
    marks = np.unique(np.concatenate([early, even]).round().astype(np.int64))
    signs = np.array([measure.sign for measure in scoring.searched])
    if width == 1:
        key, values = "best", np.minimum.accumulate(costs[:, 0])[marks - 1] * signs
    else:
        last = front * signs
        span = np.ptp(last, axis=0)
        span = np.where(span > 0, span, np.where(last[0] != 0, np.abs(last[0]), 1))
        box_sides = (last.max(axis=0) - costs) / span + _REFERENCE_MARGIN
        directions = min(max(_MOST_WORK // count, _FEWEST_DIRECTIONS), _MOST_DIRECTIONS)
        rays = np.abs(np.random.default_rng(0).normal(size=(directions, width)))
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        volumes = (_ray_lengths(box_sides, rays, marks) ** width).sum(axis=1)
        key, values = "share", (volumes / volumes[-1]).round(5)
    pairs = zip(marks.tolist(), values.tolist(), strict=True)
    return [{"evaluations": mark, key: value} for mark, value in pairs if np.isfinite(value)]


@kernel
def _ray_lengths(box_sides: Matrix, rays: Matrix, marks: np.ndarray) -> Matrix:
    """How far each ray runs inside the boxes of the first `mark` rows, for each mark."""
    lengths = np.zeros((len(marks), len(rays)))
    slopes = np.empty((rays.shape[1], len(rays)))
    for ray in range(len(rays)):
        for axis in range(rays.shape[1]):
            slopes[axis, ray] = 1 / rays[ray, axis]
    own, best, mark = np.empty(len(rays)), np.zeros(len(rays)), 0
    for row in range(len(box_sides)):
        own[:] = np.inf
        for axis in range(box_sides.shape[1]):
            side = box_sides[row, axis]
            for ray in range(len(rays)):
                own[ray] = min(own[ray], side * slopes[axis, ray])
        for ray in range(len(rays)):
            best[ray] = max(best[ray], own[ray])
        if row + 1 == marks[mark]:
            for ray in range(len(rays)):
                lengths[mark, ray] = best[ray]
            mark += 1
    return lengths
