"""Finds the knee of a front by its trade-off worth (Ben Amor et al., equations 17 and 18).

A k-d tree spares comparing every pair of points.
"""

import numpy as np

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.base.kernels import kernel

_LEAF_SIZE = 16
_ROUNDING_ERROR = 1e-14
"""On a flat front, sums differ by rounding alone, which would hide that all are worth 1."""


def trade_off_worth(costs: Matrix) -> Vector:
    """The worth of each row, where every column is minimised. The knee has the greatest.

    A dominated row is worth 0, and one that has nothing to trade with is worth 1.
    """
    if not len(costs):
        return np.empty(0)
    span = np.ptp(costs, axis=0)
    scaled = (costs - costs.min(axis=0)) / np.where(span > 0, span, 1)
    # A k-d tree as a heap: node n has the children 2n and 2n + 1, and halves its rows for them.
    count, depth = len(scaled), (len(scaled) // _LEAF_SIZE).bit_length()
    points = np.column_stack([scaled, scaled.sum(axis=1)])
    order, corners = np.arange(count), [np.zeros((1, points.shape[1]))]
    for level in range(depth + 1):
        edges = np.arange(2**level + 1) * count >> level
        rows = points[order]
        corners.append(np.minimum.reduceat(rows, edges[:-1]))
        widest = (np.maximum.reduceat(rows, edges[:-1]) - corners[-1])[:, :-1].argmax(axis=1)
        node = np.repeat(np.arange(2**level), np.diff(edges))
        order = order[np.lexsort((rows[np.arange(count), widest[node]], node))]
    worth = np.empty(count)
    worth[order] = _least_ratios(scaled[order], np.concatenate(corners), depth)
    return np.where(np.isfinite(worth), worth, 1.0)


@kernel
def _least_ratios(points: Matrix, corners: Matrix, depth: int) -> Vector:
    """Equation 18. `corners` has each node's least value of every column, then its least sum."""
    count, width = points.shape
    worth = np.empty(count)
    stack = np.empty(depth + 2, np.int64)
    leaves, last_rival = 1 << depth, 0
    for row in range(count):
        total = 0.0
        for axis in range(width):
            total += points[row, axis]
        # The previous row is a neighbour, so its closest rival gives a tight bound to start from.
        gain, loss = _gain_and_loss(points, row, points, last_rival)
        least = gain / loss if loss > 0 else np.inf
        stack[0], top = 1, 1
        while top:
            top -= 1
            node = stack[top]
            # Against any rival in the node, the gain is no less than against its corner, the
            # loss is no greater, and the gain less the loss is at least `lead`.
            gain, loss = _gain_and_loss(points, row, corners, node)
            lead = corners[node, width] - total
            if loss <= 0:
                continue
            bound = gain / (gain - lead) if lead < -_ROUNDING_ERROR else 1 + max(lead, 0.0) / loss
            if bound >= least * (1 - 1e-10):
                continue
            if node < leaves:
                # The child with the lesser sum is likelier to tighten the bound, so it goes on top.
                left, right = 2 * node, 2 * node + 1
                if corners[right, width] < corners[left, width]:
                    stack[top], stack[top + 1] = left, right
                else:
                    stack[top], stack[top + 1] = right, left
                top += 2
                continue
            leaf = node - leaves
            for rival in range(leaf * count >> depth, (leaf + 1) * count >> depth):
                gain, loss = _gain_and_loss(points, row, points, rival)
                if loss > 0 and gain < least * loss:
                    least, last_rival = gain / loss, rival
        worth[row] = least
    return worth


@kernel
def _gain_and_loss(points: Matrix, row: int, rivals: Matrix, rival: int) -> tuple[float, float]:
    """The numerator and the denominator of equation 17."""
    gain = loss = 0.0
    for axis in range(points.shape[1]):
        difference = rivals[rival, axis] - points[row, axis]
        gain += max(difference, 0.0)
        loss += max(-difference, 0.0)
    return gain, loss
