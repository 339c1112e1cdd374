"""The front of everything feasible that has been evaluated."""

import numpy as np

from sensorfront.base.arrays import Indices, Mask, Matrix
from sensorfront.search.dominance import non_dominated
from sensorfront.search.population import Population

ARCHIVE_LIMIT = 150_000
"""A larger front is thinned to three quarters of this size."""
_WAITING_BYTES = 48 << 20
"""The memory that designs may take while they wait to be merged into the front."""
_BISECTIONS = 9


class Archive:
    """Keeps the non-dominated designs, the earliest of any that score alike.

    Newcomers wait and are merged in bulk, which is far cheaper than one batch at a time.
    """

    def __init__(self, variables: int, objectives: int, *, limit: int | None) -> None:
        self.thinned = False
        self._limit = limit
        self._front = Population(
            np.empty((0, variables)), np.empty((0, objectives)), np.empty(0), np.empty(0, np.int64)
        )
        self._waiting: list[Population] = []
        self._waiting_rows = 0
        row_bytes = 8 * (variables + objectives + 2)  # the two are its violation and its id
        self._most_waiting = _WAITING_BYTES // row_bytes

    def add(self, feasible: Population) -> None:
        """Offer feasible designs, whose arrays the archive may keep."""
        self._waiting.append(feasible)
        self._waiting_rows += len(feasible)
        # A merge sorts the whole front again, so a large front waits for more newcomers.
        if self._waiting_rows > max(self._most_waiting, len(self._front) // 2):
            self.front()

    def front(self) -> Population:
        """The front so far, in the order found."""
        if self._waiting:
            parts = [self._front, *self._waiting]
            objectives = np.concatenate([part.objectives for part in parts])
            keep = np.flatnonzero(non_dominated(objectives))
            if self._limit is not None and len(keep) > self._limit:
                keep = keep[thin(objectives[keep], self._limit * 3 // 4)]
                self.thinned = True
            ids = np.concatenate([part.ids for part in parts])[keep]
            designs = _gather([part.designs for part in parts], keep)
            self._front = Population(designs, objectives[keep], np.zeros(len(keep)), ids)
            self._waiting, self._waiting_rows = [], 0
        return self._front


def _gather(blocks: list[Matrix], rows: Indices) -> Matrix:
    """Ascending rows of the blocks laid end to end, without making that larger matrix."""
    gathered = np.empty((len(rows), blocks[0].shape[1]))
    starts = np.cumsum([0, *map(len, blocks)])
    cuts = np.searchsorted(rows, starts)
    for at in np.flatnonzero(np.diff(cuts)):
        span = slice(cuts[at], cuts[at + 1])
        blocks[at].take(rows[span] - starts[at], axis=0, out=gathered[span], mode="clip")
    return gathered


def thin(points: Matrix, size: int) -> Indices:
    """Choose at most `size` rows that are spread evenly, with both ends of every objective.

    One point stays in each cell of the finest grid that has few enough occupied cells. The next
    finer grid fills the places that are left.
    """
    if len(points) <= size:
        return np.arange(len(points))
    extremes = np.unique(np.concatenate([points.argmin(axis=0), points.argmax(axis=0)]))[:size]
    span = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / np.where(span > 0, span, 1)
    # A cell's key is a hash of its coordinates, with a fixed odd multiplier for each axis.
    multipliers = np.asarray(np.random.default_rng(0).integers(1 << 62, size=len(span)) * 2 + 1)

    def occupied(fineness: float) -> int:
        keys = np.sort(_cell_keys(scaled, 2**fineness, multipliers))
        return 1 + int(np.count_nonzero(np.diff(keys)))

    def one_for_each_cell(fineness: float) -> Mask:
        marked = np.zeros(len(points), np.bool_)
        marked[np.unique(_cell_keys(scaled, 2**fineness, multipliers), return_index=True)[1]] = True
        return marked

    coarse, fine = -1.0, 31.0  # the base-2 logarithm of the cells along one axis
    for _ in range(_BISECTIONS):
        middle = (coarse + fine) / 2
        if occupied(middle) + len(extremes) <= size:
            coarse = middle
        else:
            fine = middle
    kept = one_for_each_cell(coarse) if len(extremes) < size else np.zeros(len(points), np.bool_)
    kept[extremes] = True
    spare = np.flatnonzero(one_for_each_cell(fine) & ~kept)
    places = min(size - int(kept.sum()), len(spare))
    kept[spare[np.linspace(0, len(spare) - 1, places).astype(np.int64)]] = True
    return np.flatnonzero(kept)


def _cell_keys(scaled: Matrix, cells: float, multipliers: Indices) -> Indices:
    return np.asarray((scaled * cells).astype(np.int64) @ multipliers)
