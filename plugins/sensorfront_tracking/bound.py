"""The recursive posterior Cramér-Rao lower bound (equations 4 to 9).

A bearing informs the position alone. So with P the predicted bound and S the sum of the chosen
sensors' terms, the position block of J⁻¹ is (P_pos⁻¹ + S)⁻¹, and a subset needs no 4×4 inverse.

The cautious bound is ours. The PCRLB inverts the mean of the information over the cloud, so the
particles around a sensor lend it a view from every side. The cautious bound takes the mean of the
inverses instead: wherever the target is, one bearing informs one direction.

A symmetric 2×2 matrix is kept as its entries (xx, xy, yy).
"""

from dataclasses import dataclass

import numpy as np

from sensorfront.api import Matrix, Vector, kernel
from sensorfront_tracking.motion import POSITION, Motion

_ROUNDING = 1e-15
"""The least determinant, as a share of the diagonal's product. Below that it is rounding."""


@dataclass(frozen=True, eq=False)
class Bound:
    """A lower bound on the covariance of the state: the inverse of the paper's J."""

    covariance: Matrix

    @property
    def pcrlb(self) -> float:
        """The bound on the squared error of the position (equation 4)."""
        return float(self.covariance[0, 0] + self.covariance[2, 2])

    @property
    def position_information(self) -> Vector:
        """The inverse of the position block."""
        (xx, xy), (_, yy) = self.covariance[POSITION, POSITION]
        return np.asarray(np.array([yy, -xy, xx]) / max(xx * yy - xy * xy, _ROUNDING * xx * yy))

    def predicted(self, motion: Motion) -> "Bound":
        """The bound one step on, before any bearing."""
        return Bound(motion.transition @ self.covariance @ motion.transition.T + motion.noise)

    def informed(self, terms: Matrix) -> "Bound":
        """The bound after the bearings whose terms are these rows."""
        prior, gained = self.position_information, terms.sum(axis=0)
        xx, xy, yy = prior + gained
        position = np.array([[yy, -xy], [-xy, xx]]) / _determinant(prior, *gained)
        gain = self.covariance[:, POSITION] @ prior[[[0, 1], [1, 2]]]
        gain[POSITION] = np.eye(2)
        # What the position leaves unknown, and what it passes on: neither can be negative.
        unexplained = np.eye(4) - gain @ np.eye(4)[POSITION]
        return Bound(unexplained @ self.covariance @ unexplained.T + gain @ position @ gain.T)

    def cautiously_informed(self, terms: Matrix) -> "Bound":
        """The mean of the bounds at several positions, given (positions, bearings, 3) terms."""
        return Bound(np.mean([self.informed(own).covariance for own in terms], axis=0))


def bearing_terms(
    particles: Matrix, positions: Matrix, sigmas: Vector, ranges: Vector, min_range: float
) -> Matrix:
    """Each sensor's E[HᵀH] / σ² over a cloud. A particle beyond the sensor's range adds nothing."""
    terms = np.empty((len(positions), 3))
    _fill_terms(particles, positions, sigmas, ranges, min_range, terms)
    return terms


@kernel
def _fill_terms(
    particles: Matrix,
    positions: Matrix,
    sigmas: Vector,
    ranges: Vector,
    min_range: float,
    terms: Matrix,
) -> None:
    for sensor in range(len(positions)):
        xx = xy = yy = 0.0
        for particle in range(len(particles)):
            dx = particles[particle, 0] - positions[sensor, 0]
            dy = particles[particle, 2] - positions[sensor, 1]
            squared = dx * dx + dy * dy
            weight = (squared <= ranges[sensor] ** 2) / max(squared, min_range**2) ** 2
            xx += dy * dy * weight
            xy -= dx * dy * weight
            yy += dx * dx * weight
        scale = len(particles) * sigmas[sensor] ** 2
        terms[sensor, 0], terms[sensor, 1], terms[sensor, 2] = xx / scale, xy / scale, yy / scale


def subset_bounds(gains: Matrix, prior: Vector) -> Vector:
    """The PCRLB for each row that opens with a subset's summed terms, given their prior."""
    bounds = np.empty(len(gains))
    _fill_bounds(gains, prior, bounds)
    return bounds


@kernel
def _fill_bounds(gains: Matrix, prior: Vector, bounds: Vector) -> None:
    for row in range(len(gains)):
        xx, xy, yy = gains[row, 0], gains[row, 1], gains[row, 2]
        bounds[row] = (prior[0] + prior[2] + xx + yy) / _fast_determinant(prior, xx, xy, yy)


@kernel
def cautious_bounds(subsets: Matrix, terms: Matrix, prior: Vector) -> Vector:
    """Each subset's mean bound over several positions. A sensor's row has three terms for each."""
    bounds, gains = np.empty(len(subsets)), np.empty(terms.shape[1])
    by_position = np.empty(len(gains) // 3)
    for row in range(len(subsets)):
        gains[:] = 0
        for sensor in range(len(terms)):
            if subsets[row, sensor] > 0:
                for column in range(len(gains)):
                    gains[column] += terms[sensor, column]
        _fill_bounds(gains.reshape(-1, 3), prior, by_position)
        bounds[row] = by_position.mean()
    return bounds


def _determinant(prior: Vector, xx: float, xy: float, yy: float) -> float:
    """Of the prior plus a gain, in parts that rounding cannot make negative.

    Sensors in a line with the target give a gain that is large and all but singular.
    """
    own = max(prior[0] * prior[2] - prior[1] * prior[1], _ROUNDING * prior[0] * prior[2])
    mixed = prior[0] * yy + prior[2] * xx - 2 * prior[1] * xy
    return float(own + max(mixed, 0.0) + max(xx * yy - xy * xy, 0.0))


# `Bound` calls the plain function, too seldom to be worth a second compilation.
_fast_determinant = kernel(_determinant)
