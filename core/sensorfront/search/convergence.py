"""How the front grew as the search went on."""

import numpy as np

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.model.problem import Rows
from sensorfront.search.dominance import non_dominated
from sensorfront.search.scoring import Scoring

_MOST_ROWS = 80
_FEWEST_DIRECTIONS, _MOST_DIRECTIONS = 64, 1024
_REFERENCE_MARGIN = 0.1
"""How far the reference point lies beyond the front's worst values, as a share of its range."""
_MOST_WORK = 40_000_000
"""Evaluations times directions."""
_VALUES_AT_ONCE = 1 << 15
"""So many lengths fit in a processor's cache."""
_QUICKLY_SORTED_OBJECTIVES = 4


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


def _ray_lengths(box_sides: Matrix, rays: Matrix, marks: Indices) -> Matrix:
    """How far each ray runs inside the boxes of the first `mark` rows, for each mark."""
    slopes = np.ascontiguousarray(1 / rays.T, np.float32)  # far finer than the estimate is
    lengths = np.zeros((len(marks), len(rays)))
    rows_at_once = _VALUES_AT_ONCE // len(rays)
    for longest, boxes in zip(lengths, np.split(box_sides, marks[:-1]), strict=True):
        boxes = boxes[(boxes > 0).all(axis=1)]
        if boxes.shape[1] <= _QUICKLY_SORTED_OBJECTIVES:
            boxes = boxes[non_dominated(-boxes)]
        for start in range(0, len(boxes), rows_at_once):
            sides = boxes[start : start + rows_at_once].T.astype(np.float32)
            inside = (sides[:, :, None] * slopes[:, None, :]).min(axis=0)
            np.maximum(longest, inside.max(axis=0), out=longest)
    return np.maximum.accumulate(lengths)
