"""Which points are dominated. Every objective is minimised."""

import moocore
import numpy as np
from numpy.typing import NDArray

from sensorfront.base.arrays import Indices, Mask, Matrix, Vector, kernel

_MANY_POINTS = 20_000
"""From here on, the methods below are several times faster than moocore's."""
_BANDS, _WORDS = 256, 32


def non_dominated(points: Matrix) -> Mask:
    """Checkpoint the points that no other dominates. Of equal points, only the first is marked."""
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
    cells = _cells(ranks, np.arange(len(points)), 0)
    order, ends = np.concatenate(cells), np.cumsum([0, *map(len, cells)])
    ranks = ranks[order]
    bands = (ranks * (_BANDS / len(points))).astype(np.uint8)
    # Whatever dominates a point, or equals it and stands before it, has an earlier turn.
    turns = ranks.sum(axis=1, dtype=np.int64) * len(points) + order
    marked = np.empty(len(points), np.bool_)
    marked[order] = _survivors(ranks, bands, np.ascontiguousarray(bands.T), turns, ends)
    return marked


@kernel
def _rank(values: Vector, order: Indices, ranks: NDArray[np.int32]) -> None:
    """How many values are smaller than each."""
    smaller = 0
    for place, row in enumerate(order):
        if values[row] != values[order[smaller]]:
            smaller = place
        ranks[row] = smaller


def _cells(ranks: NDArray[np.int32], rows: Indices, depth: int) -> list[Indices]:
    """Split rows along each axis in turn, into cells that nearly fill a bit set."""
    count = -(-len(rows) // (64 * _WORDS))
    if count == 1:
        return [rows]
    cut = count // 2 * 64 * _WORDS
    rows = rows[ranks[rows, depth % ranks.shape[1]].argpartition(cut)]
    return _cells(ranks, rows[:cut], depth + 1) + _cells(ranks, rows[cut:], depth + 1)


@kernel
def _survivors(
    ranks: NDArray[np.int32],
    bands: NDArray[np.uint8],
    columns: NDArray[np.uint8],
    turns: Indices,
    ends: Indices,
) -> Mask:
    """Checkpoint the rows that no row with an earlier turn matches or beats on every axis.

    Rivals are taken a cell at a time, against the rows beyond the cell's best corner. For each axis
    and band, a bit set holds the rivals in that band or a lower one, so a few ANDs leave the only
    rivals that need an exact comparison.
    """
    count, axes = ranks.shape
    alive, exposed = np.ones(count, np.bool_), np.empty(count, np.bool_)
    words = (ends[1] + 63) // 64  # not the constant: the compiler would unroll, not vectorise
    sets, suspects = np.empty((axes, _BANDS, words), np.uint64), np.empty(words, np.uint64)
    for cell in range(len(ends) - 1):
        first, last = ends[cell], ends[cell + 1]
        _fill(sets, bands[first:last], alive[first:last])
        for row in range(count):
            exposed[row] = alive[row]
        for axis in range(axes):
            column = columns[axis]
            corner = column[first:last].min()
            for row in range(count):
                exposed[row] &= column[row] >= corner
        for at in np.flatnonzero(exposed):
            row = int(at)
            for word in range(words):
                suspects[word] = sets[0, bands[row, 0], word]
            for axis in range(1, axes):
                band = bands[row, axis]
                for word in range(words):
                    suspects[word] &= sets[axis, band, word]
            anyone = np.uint64(0)
            for word in range(words):
                anyone |= suspects[word]
            if anyone and _beaten(ranks, turns, row, first, suspects):
                alive[row] = False
    return alive


@kernel
def _fill(sets: NDArray[np.uint64], bands: NDArray[np.uint8], alive: Mask) -> None:
    sets[:] = 0
    for axis in range(len(sets)):
        for bit in range(len(bands)):
            sets[axis, bands[bit, axis], bit >> 6] |= np.uint64(alive[bit]) << np.uint64(bit & 63)
        for band in range(1, _BANDS):
            for word in range(sets.shape[2]):
                sets[axis, band, word] |= sets[axis, band - 1, word]


@kernel
def _beaten(
    ranks: NDArray[np.int32], turns: Indices, row: int, first: int, suspects: NDArray[np.uint64]
) -> bool:
    for word in range(len(suspects)):
        bits, rival = suspects[word], first + 64 * word
        while bits:
            if not bits & np.uint64(255):
                bits, rival = bits >> np.uint64(8), rival + 8
                continue
            if bits & np.uint64(1) and turns[rival] < turns[row]:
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
