"""Steps that keep designs which are clearly different. Neither changes a score."""

import functools

import numpy as np
from pydantic import Field, PositiveInt

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.decisions.decision import Candidates, OverObjectives

_TOLERANCE = 1e-9
"""An allowance for rounding error, so that designs exactly `gap` apart count as different."""


class Distinct(OverObjectives):
    """Go down the ranking, and pass over any design that is much like one already kept."""

    gap: float = Field(default=0.1, gt=0, le=1)
    """Two designs differ if they are this share of the front's range apart in some objective."""

    def describe(self) -> str:
        return f"Pass over any within {100 * self.gap:g}% of a better one{self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        points = candidates.positions(self.objectives)
        left, kept = np.arange(len(points)), list[int]()
        while len(left) and len(kept) < candidates.wanted:
            kept.append(int(left[0]))
            left = left[
                _chebyshev_distance(points[left], points[left[0]]) >= self.gap * (1 - _TOLERANCE)
            ]
        return candidates.take(np.array(kept))


class Diverse(OverObjectives):
    """Keep a sample that spans the designs: the first, the best in each objective, the farthest.

    The first gives way to the best in an objective if the two are much alike, and no other in
    the sample outranks that one.
    """

    size: PositiveInt | None = None
    """The most designs to keep; the shortlist's `size` if absent."""
    gap: float = Field(default=0.05, ge=0, le=1)
    """Stop once no design is this share of the front's range from all that are kept."""

    def describe(self) -> str:
        return f"Keep a sample that is spread widely{self._scope()}"

    def apply(self, candidates: Candidates) -> Candidates:
        points = candidates.positions(self.objectives)
        extremes = list(dict.fromkeys(points.argmin(axis=0).tolist()))
        gap, kept = max(self.gap * (1 - _TOLERANCE), _TOLERANCE), [0]
        nearest = _chebyshev_distance(points, points[0])
        while len(kept) < (self.size or candidates.wanted):
            extremes = [end for end in extremes if nearest[end] > 0]
            chosen = extremes[0] if extremes else int(nearest.argmax())
            if not extremes and nearest[chosen] < gap:
                break
            kept.append(chosen)
            nearest = np.minimum(nearest, _chebyshev_distance(points, points[chosen]))
        kept.sort()
        # A shortlist should not spend two places on the top design and an extreme just beside it.
        if 0 not in points.argmin(axis=0):
            for at in kept[1:]:
                alike = _chebyshev_distance(points[[at]], points[0])[0] < gap
                outranked = candidates.scores[at] < candidates.scores[kept[1]] - _TOLERANCE
                if alike and not outranked:
                    kept = [at, *(other for other in kept[1:] if other != at)]
                    break
        return candidates.take(np.array(kept))


def _chebyshev_distance(points: Matrix, point: Vector) -> Vector:
    """The greatest difference in any one objective."""
    # Column by column, since NumPy is slow to reduce along a short last axis.
    differences = (np.abs(column - at) for column, at in zip(points.T, point, strict=True))
    return np.asarray(functools.reduce(np.maximum, differences))
