"""Which points are dominated. Every objective is minimised."""

import moocore
import numpy as np
from numpy.typing import NDArray

from sensorfront.arrays import Indices, Mask, Matrix, Vector, kernel

_MANY_POINTS = 20_000
"""From here on, the methods below are several times faster than moocore's."""
_BANDS, _WORDS = 256, 32


def non_dominated(points: Matrix) -> Mask:
    """Mark the points that no other dominates. Of equal points, only the first is marked."""
    count, objectives = points.shape
    if count < 2:
        return np.ones(count, np.bool_)
    if count >= _MANY_POINTS and objectives == 2:
        return _sweep(np.ascontiguousarray(points), np.argsort(points[:, 0]))
    if count >= _MANY_POINTS and objectives >= 5:
        return _by_bit_sets(points)
    return np.asarray(moocore.is_nondominated(points, keep_weakly=False))


@kernel
def _sweep(points: Matrix, order: Indices) -> Mask:
    """Two objectives, given an order by the first in which ties may come any way round."""
    marked, last = np.zeros(len(points), np.bool_), -1
    for row in order:
        if last >= 0:
            tied = points[row, 0] == points[last, 0]
            earlier_twin = tied and points[row, 1] == points[last, 1] and row < last
            if points[row, 1] >= points[last, 1] and not earlier_twin:
                continue
            marked[last] = not tied
        marked[row], last = True, row
    return marked


def _by_bit_sets(points: Matrix) -> Mask:
    ranks = np.empty(points.shape, np.int32)  # how many values are smaller
    for axis, values in enumerate(points.T):
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks[:, axis] = (np.cumsum(counts) - counts)[which]
    # In this order, whatever dominates or equals a point comes before it.
    order = np.argsort(ranks.sum(axis=1, dtype=np.int64) * len(points) + np.arange(len(points)))
    ranks = ranks[order]
    bands = (ranks * (_BANDS / len(points))).astype(np.uint8)
    marked = np.zeros(len(points), np.bool_)
    marked[order[_survivors(ranks, bands)]] = True
    return marked


@kernel
def _survivors(ranks: NDArray[np.int32], bands: NDArray[np.uint8]) -> Indices:
    """The rows that no earlier row matches or beats on every axis.

    Rivals are taken a block at a time. For each axis and band, a bit set holds the rivals in that
    band or a lower one, so a few ANDs leave the only rivals that need an exact comparison.
    """
    axes = ranks.shape[1]
    alive, count, start = np.arange(len(ranks)), len(ranks), 0
    sets, suspects = np.empty((axes, _BANDS, _WORDS), np.uint64), np.empty(_WORDS, np.uint64)
    while start < count:
        rivals = alive[start : min(start + 64 * _WORDS, count)].copy()
        _fill(sets, bands, rivals)
        kept = next_start = start
        for position in range(start, count):
            row = alive[position]
            for word in range(_WORDS):
                suspects[word] = sets[0, bands[row, 0], word]
            for axis in range(1, axes):
                band = bands[row, axis]
                for word in range(_WORDS):
                    suspects[word] &= sets[axis, band, word]
            anyone = np.uint64(0)
            for word in range(_WORDS):
                anyone |= suspects[word]
            if not (anyone and _beaten(ranks, row, rivals, suspects)):
                alive[kept] = row
                kept += 1
                next_start += row <= rivals[-1]
        start, count = next_start, kept
    return alive[:count]


@kernel
def _fill(sets: NDArray[np.uint64], bands: NDArray[np.uint8], rivals: Indices) -> None:
    sets[:] = 0
    for axis in range(len(sets)):
        for bit in range(len(rivals)):
            sets[axis, bands[rivals[bit], axis], bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
        for band in range(1, _BANDS):
            for word in range(_WORDS):
                sets[axis, band, word] |= sets[axis, band - 1, word]


@kernel
def _beaten(
    ranks: NDArray[np.int32], row: int, rivals: Indices, suspects: NDArray[np.uint64]
) -> bool:
    for word in range(_WORDS):
        bits, bit = suspects[word], 64 * word
        while bits:
            if bits & np.uint64(1) and rivals[bit] < row:
                beats = True
                for axis in range(ranks.shape[1]):
                    beats &= ranks[rivals[bit], axis] <= ranks[row, axis]
                if beats:
                    return True
            bits, bit = bits >> np.uint64(1), bit + 1
    return False


@kernel
def improves(new: Matrix, old: Matrix, margin: Vector) -> bool:
    """Whether some new point beats each old one by more than `margin` in some objective."""
    for point in new:
        matched = False
        for rival in old:
            matched = True
            for axis in range(len(point)):
                if point[axis] < rival[axis] - margin[axis]:
                    matched = False
                    break
            if matched:
                break
        if not matched:
            return True
    return False
