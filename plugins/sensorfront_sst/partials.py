"""Sets of partial networks, and the one step of the dynamic programme: joining two of them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sensorfront.api import Indices, Matrix
from sensorfront_sst.prefilter import front_rows

_PLACES = 13
"""Sums are scaled to at most 1, and what lies beyond this place is floating-point noise."""
_PAIRS_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Partials:
    """Ways to use some of the telescopes. Only those with the same `loads` are compared."""

    loads: Indices
    """The steps taken in all, then those that count towards each cap."""
    sums: Matrix
    """Columns that add up over telescopes or regions, each better when smaller."""
    picks: NDArray[np.int16]
    """For each telescope, twice its steps plus its mode; 0 for one that is not taken."""

    def __len__(self) -> int:
        return len(self.loads)

    def take(self, rows: Indices) -> Self:
        """Some of the rows."""
        return type(self)(self.loads[rows], self.sums[rows], self.picks[rows])


class Cells:
    """Partial networks in runs of equal loads."""

    def __init__(self, partials: Partials) -> None:
        order, edges = _grouped(list(partials.loads.T))
        self.partials = partials.take(order)
        self.starts, self.sizes = edges[:-1], np.diff(edges)
        self.loads = self.partials.loads[self.starts]

    def __len__(self) -> int:
        return len(self.starts)


class Join:
    """The pairs of two sets that fit in `room`.

    Loads outside `floor` to `ceiling` make no difference to what follows, so they are clipped,
    which lets more pairs be compared with each other.
    """

    def __init__(
        self, first: Cells, second: Cells, room: Indices, floor: Indices, ceiling: Indices
    ) -> None:
        self._first, self._second, self._range = first, second, (floor, ceiling)
        fits = np.ones((len(first), len(second)), np.bool_)
        for left, right, most in zip(first.loads.T, second.loads.T, room, strict=True):
            fits &= left[:, None] <= most - right
        self._left, self._right = np.nonzero(fits)
        self._sizes = first.sizes[self._left] * second.sizes[self._right]
        self.pairs = int(self._sizes.sum())

    def groups(self) -> list[Indices]:
        """For each value of the loads, the pairs of cells that have it."""
        loads = [
            np.clip(left[self._left] + right[self._right], low, high)
            for left, right, low, high in zip(
                self._first.loads.T, self._second.loads.T, *self._range, strict=True
            )
            if low < high and (left.any() or right.any())
        ]
        order, edges = _grouped(loads or [np.zeros_like(self._left)])
        return [order[start:stop] for start, stop in itertools.pairwise(edges)]

    def undominated(self, group: Indices) -> Indices:
        """The rows of a group's pairs that no other of them dominates."""
        kept = np.empty((2, 0), np.int64)
        for pairs in self._pairs(group):
            kept = np.concatenate([kept, pairs], axis=1)
            kept = kept.take(front_rows(self._sums(kept), _PLACES), axis=1)
        return kept

    def partials(self, pairs: Indices) -> Partials:
        """The partial networks that pairs of rows make."""
        first, second, (left, right) = self._first.partials, self._second.partials, pairs
        loads = np.clip(first.loads[left] + second.loads[right], *self._range)
        return Partials(loads, self._sums(pairs), first.picks[left] + second.picks[right])

    def _sums(self, pairs: Indices) -> Matrix:
        first, second = self._first.partials.sums, self._second.partials.sums
        return np.asarray(first.take(pairs[0], axis=0) + second.take(pairs[1], axis=0))

    def _pairs(self, blocks: Indices) -> Iterator[Indices]:
        """The rows of every pair in some pairs of cells, a bounded number at a time."""
        left, right, sizes = self._left[blocks], self._right[blocks], self._sizes[blocks]
        ends = np.cumsum(sizes)
        starts = ends - sizes
        for low in range(0, ends[-1], _PAIRS_AT_ONCE):
            high = min(low + _PAIRS_AT_ONCE, ends[-1])
            counts = np.maximum(np.minimum(ends, high) - np.maximum(starts, low), 0)
            within = np.arange(low, high) - starts.repeat(counts)
            down, across = np.divmod(within, self._first.sizes[left].repeat(counts))
            across += self._first.starts[left].repeat(counts)
            down += self._second.starts[right].repeat(counts)
            yield np.array([across, down])


def _grouped(columns: list[Indices]) -> tuple[Indices, Indices]:
    """An order that brings equal rows together, and the edges of their runs in it."""
    order = np.lexsort(columns)
    begins = np.arange(len(order)) == 0
    for column in columns:
        begins[1:] |= np.diff(column[order]) != 0
    return order, np.append(np.flatnonzero(begins), len(order))
