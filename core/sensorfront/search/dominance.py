"""Which points are dominated. Every objective is minimised."""

import math

import moocore
import numpy as np
from numpy.typing import NDArray

from sensorfront.base.arrays import Indices, Mask, Matrix, Vector
from sensorfront.base.kernels import kernel

_MANY_POINTS = 20_000
"""From here on, the methods below are several times faster than moocore's."""
_BANDS = 256
"""Each axis is cut into this many bands of equally many ranks, so that a band fits in a byte."""
_WORDS = 32
"""The 64-bit words of a bit set, which has a bit for each point of a cell."""


def non_dominated(points: Matrix) -> Mask:
    """Find the points that no other point dominates.

    Args:
        points: A row for each point and a column for each objective, all minimised.

    Returns:
        True for each row of the Pareto front. Of equal rows, only the first is marked.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import non_dominated
        >>> non_dominated(np.array([[1.0, 4.0], [2.0, 2.0], [3.0, 3.0], [2.0, 2.0]])).tolist()
        [True, True, False, False]
    """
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
    ranks = np.empty(points.shape, np.int32)
    for axis, values in enumerate(np.ascontiguousarray(points.T)):
        _rank(values, values.argsort(), ranks[:, axis])
    cells = _split_into_cells(ranks, np.arange(len(points)), 0)
    order, ends = np.concatenate(cells), np.cumsum([0, *map(len, cells)])
    ranks = ranks[order]
    bands = (ranks * (_BANDS / len(points))).astype(np.uint8)
    # Whatever dominates a point, or equals it and stands before it, has a lower precedence.
    precedence = ranks.sum(axis=1, dtype=np.int64) * len(points) + order
    marked = np.empty(len(points), np.bool_)
    marked[order] = _survivors(ranks, bands, np.ascontiguousarray(bands.T), precedence, ends)
    return marked


@kernel
def _rank(values: Vector, order: Indices, ranks: NDArray[np.int32]) -> None:
    """How many values are smaller than each."""
    smaller = 0
    for place, row in enumerate(order):
        if values[row] != values[order[smaller]]:
            smaller = place
        ranks[row] = smaller


def _split_into_cells(ranks: NDArray[np.int32], rows: Indices, depth: int) -> list[Indices]:
    """Split rows along each axis in turn, into cells that nearly fill a bit set."""
    cell_size = 64 * _WORDS
    count = math.ceil(len(rows) / cell_size)
    if count == 1:
        return [rows]
    cut = count // 2 * cell_size
    rows = rows[ranks[rows, depth % ranks.shape[1]].argpartition(cut)]
    return _split_into_cells(ranks, rows[:cut], depth + 1) + _split_into_cells(
        ranks, rows[cut:], depth + 1
    )


@kernel
def _survivors(
    ranks: NDArray[np.int32],
    bands: NDArray[np.uint8],
    columns: NDArray[np.uint8],
    precedence: Indices,
    ends: Indices,
) -> Mask:
    """Mark the rows that no row of lower precedence matches or beats on every axis.

    Rivals are taken a cell at a time, against the rows beyond the cell's best corner. For each axis
    and band, a bit set holds the rivals in that band or a lower one, so a few ANDs leave the only
    rivals that need an exact comparison.
    """
    count, axes = ranks.shape
    alive, beyond_corner = np.ones(count, np.bool_), np.empty(count, np.bool_)
    words = (ends[1] + 63) // 64  # not the constant: the compiler would unroll, not vectorise
    sets, rivals = np.empty((axes, _BANDS, words), np.uint64), np.empty(words, np.uint64)
    for cell in range(len(ends) - 1):
        first, last = ends[cell], ends[cell + 1]
        _fill_bit_sets(sets, bands[first:last], alive[first:last])
        for row in range(count):
            beyond_corner[row] = alive[row]
        for axis in range(axes):
            column = columns[axis]
            corner = column[first:last].min()
            for row in range(count):
                beyond_corner[row] &= column[row] >= corner
        for at in np.flatnonzero(beyond_corner):
            row = int(at)
            for word in range(words):
                rivals[word] = sets[0, bands[row, 0], word]
            for axis in range(1, axes):
                band = bands[row, axis]
                for word in range(words):
                    rivals[word] &= sets[axis, band, word]
            anyone = np.uint64(0)
            for word in range(words):
                anyone |= rivals[word]
            if anyone and _is_dominated(ranks, precedence, row, first, rivals):
                alive[row] = False
    return alive


@kernel
def _fill_bit_sets(sets: NDArray[np.uint64], bands: NDArray[np.uint8], alive: Mask) -> None:
    sets[:] = 0
    for axis in range(len(sets)):
        for bit in range(len(bands)):
            sets[axis, bands[bit, axis], bit >> 6] |= np.uint64(alive[bit]) << np.uint64(bit & 63)
        for band in range(1, _BANDS):
            for word in range(sets.shape[2]):
                sets[axis, band, word] |= sets[axis, band - 1, word]


@kernel
def _is_dominated(
    ranks: NDArray[np.int32], precedence: Indices, row: int, first: int, rivals: NDArray[np.uint64]
) -> bool:
    for word in range(len(rivals)):
        bits, rival = rivals[word], first + 64 * word
        while bits:
            if not bits & np.uint64(255):  # skip an empty byte at once
                bits, rival = bits >> np.uint64(8), rival + 8
                continue
            if bits & np.uint64(1) and precedence[rival] < precedence[row]:
                beats = True
                for axis in range(ranks.shape[1]):
                    beats &= ranks[rival, axis] <= ranks[row, axis]
                if beats:
                    return True
            bits, rival = bits >> np.uint64(1), rival + 1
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
