"""The quality of several fronts, on one scale. Every objective is minimised."""

from collections.abc import Sequence

import moocore
import numpy as np

from sensorfront.arrays import Matrix, Vector
from sensorfront.search.archive import thin
from sensorfront.search.dominance import non_dominated

REFERENCE = 1.1
"""The hypervolume's reference point in every objective, on the shared scale."""
MOST_TARGETS = 10_000
"""IGD+ is measured to at most this many points of the pooled front."""
_NEVER = 1e9


class SharedScale:
    """Some fronts, scaled from 0 to 1 between the best and the worst value that any of them has."""

    def __init__(self, fronts: Sequence[Matrix]) -> None:
        everything = np.concatenate(fronts)
        self.best: Vector = everything.min(axis=0)
        self.worst: Vector = everything.max(axis=0)
        self._span = np.where(self.worst > self.best, self.worst - self.best, 1)
        self.fronts = [(front - self.best) / self._span for front in fronts]
        self._largest, self._width = max(map(len, fronts)), everything.shape[1]
        self.exact = self._width <= 3 or self._largest ** (self._width / 2) <= 4e8
        """Whether the hypervolume is computed, or else estimated in the same way for all."""

    def hypervolumes(self) -> Vector:
        """The share of the box from the best values to the reference point that each dominates."""
        return np.array([self._hypervolume(f) / REFERENCE**self._width for f in self.fronts])

    def igd_plus(self) -> Vector:
        """How far each falls short of the front of them all; infinite for an empty one."""
        pooled = np.concatenate(self.fronts)
        pooled = pooled[non_dominated(pooled)]
        targets = pooled[thin(pooled, MOST_TARGETS)]
        return np.array([moocore.igd_plus(f, targets) if len(f) else np.inf for f in self.fronts])

    def attainment(self, members: Sequence[int], percent: float) -> Matrix:
        """The corners of what this share of some two-objective fronts attain, unscaled."""
        fronts = [self.fronts[at] for at in members]
        fronts = [front if len(front) else np.full((1, 2), _NEVER) for front in fronts]
        sets = np.repeat(np.arange(1, len(fronts) + 1), list(map(len, fronts)))
        corners = moocore.eaf(np.concatenate(fronts), sets, percentiles=[percent])[:, :2]
        corners = corners[(corners < _NEVER).all(axis=1)]
        return np.asarray(corners[np.argsort(corners[:, 0])] * self._span + self.best)

    def _hypervolume(self, front: Matrix) -> float:
        if not len(front):
            return 0.0
        if self._width == 1:
            return float(REFERENCE - front.min())
        reference = np.full(self._width, REFERENCE)
        if self.exact:
            return float(moocore.hypervolume(front, reference))
        samples = min(max(1_000_000_000 // (self._largest * self._width), 4096), 131_072)
        return float(moocore.hv_approx(front, reference, nsamples=samples))
