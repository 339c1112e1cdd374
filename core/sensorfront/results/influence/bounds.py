"""Which numbers sit at a bound along the front, and whether an objective pushes them there."""

from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector
from sensorfront.model.measure import Measure
from sensorfront.results.influence.drivers import Analysis, Explanation
from sensorfront.results.influence.variables import Range, Variable

_NEAR = 0.01
"""A value within this share of the range from a bound is at that bound."""
_WELL_INSIDE = 0.25
_LEAST_SHARE = 0.25
"""Of the front. Fewer designs than this at a bound are just the end of the front."""


@dataclass(frozen=True)
class Bound:
    """One end of a number's range."""

    variable: Variable
    range: Range
    side: int
    """0 for the low end, and 1 for the high one."""

    def distances(self, designs: Matrix) -> Vector:
        """How far each design is from it, as a share of the range."""
        low, high = ends = self.range.low, self.range.high
        return np.abs(designs[:, self.variable.columns.start] - ends[self.side]) / (high - low)

    def rows_at(self, designs: Matrix) -> Indices:
        """The designs that are at it."""
        return np.flatnonzero(self.distances(designs) <= _NEAR)

    def holds(self, front: Matrix, tried: Matrix) -> bool:
        """Whether much of the front sits at it."""
        near = self.distances(front)[self.rows_at(front)]
        # A number with few values is often at an end by chance.
        if len(near) < max(_LEAST_SHARE, 1.5 / self.range.levels) * len(front):
            return False
        # If closer values were tried and the front shuns them, the best value is just inside.
        closer = np.median(near) / 2
        return not ((self.distances(tried) < closer).any() and np.mean(near < closer) < 0.1)

    def helps(
        self, measure: Measure, analysis: Analysis, explanation: Explanation, front_size: int
    ) -> bool:
        """Whether every model has an objective get worse as the front moves off this bound.

        The first `front_size` of the analysis's designs are on the front.
        """
        rows = self.rows_at(analysis.designs[:front_size])
        distances = self.distances(analysis.designs)
        if not len(rows) or distances.max() < _WELL_INSIDE:
            return False
        order = np.argsort(distances)
        steps = [0, distances.min() + _NEAR, _WELL_INSIDE]
        at, just_inside, well_inside = (
            measure.sign * analysis.predict_with(explanation, rows, self.variable, source)
            for source in order[np.searchsorted(distances[order], steps)]
        )
        noise = np.sqrt(max(explanation.error, 1e-6 * explanation.variance))
        rises = (just_inside > at) & (well_inside - at > noise / 4)
        return bool((rises.mean(axis=1) > 0.5).all())


def bounds_of(variables: list[Variable]) -> list[Bound]:
    """Both ends of each number."""
    return [Bound(v, v.range, side) for v in variables if v.range for side in (0, 1)]
