"""Gaussian process regression with a Matérn 5/2 kernel.

Equations are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006).
The constant mean and the signal's variance take their most likely values, which have closed forms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from sensorfront.api import Indices, Matrix, Vector

_LENGTH_BOUNDS, _NOISE_BOUNDS = (1e-2, 1e3), (1e-9, 10.0)
_LENGTH_DEVIATION = 1.1
_NOISE_CENTRE, _NOISE_DEVIATION = 1e-6, 4.0
"""The priors are normal in the logarithm. Most simulators have no noise, but any may."""
_FIRST_NOISE = 1e-3
_FIRST_STEPS, _FURTHER_STEPS = 30, 10
_LEAST_BELIEF_NOISE = 1e-7
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Kernel:
    """How alike the values at two points are."""

    lengths: Vector
    """For each column, the distance over which values stay alike."""
    noise: float
    """The variance of the noise, as a share of the signal's."""

    def correlations(self, first: Matrix, second: Matrix) -> Matrix:
        """Between each of the first points and each of the second, without noise."""
        return _matern(_distances(first / self.lengths, second / self.lengths))[0]


def first_kernel(variables: Indices) -> Kernel:
    """A kernel for use before any fit. `variables` gives the variable of each column."""
    return Kernel(np.full(len(variables), _expected_length(variables)), _FIRST_NOISE)


def _expected_length(variables: Indices) -> float:
    """Distances grow with the root of the dimension, so lengths should too."""
    return float(0.5 * np.sqrt(variables.max() + 1))


def _distances(first: Matrix, second: Matrix) -> Matrix:
    """Euclidean distances times the root of 5."""
    squares = first @ (-10 * second.T)
    squares += 5 * np.einsum("ij,ij->i", first, first)[:, None]
    squares += 5 * np.einsum("ij,ij->i", second, second)
    return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))


def _matern(distances: Matrix) -> tuple[Matrix, Matrix]:
    """The correlations (4.17), and a term of them that their derivative needs too."""
    decay = np.exp(-distances)
    slope = (1 + distances) * decay
    decay *= distances
    decay *= distances / 3
    decay += slope
    return decay, slope


def _cholesky(correlations: Matrix, noise: float) -> Matrix:
    """The lower factor, with more noise if near-duplicate points leave it none."""
    while True:
        noisy = correlations.copy()
        noisy.flat[:: len(noisy) + 1] += noise
        factor, failed = lapack.dpotrf(noisy.T, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(factor)
        noise *= 10


class Posterior:
    """What some points and their values say of all other points."""

    def __init__(self, kernel: Kernel, points: Matrix, values: Vector) -> None:
        self.kernel = kernel
        self._points = points
        factor = _cholesky(kernel.correlations(points, points), kernel.noise)
        self._whitener: Matrix = lapack.dtrtri(factor, lower=True)[0]
        ones, whitened = self._whitener.sum(axis=1), self._whitener @ values
        self.mean = float(ones @ whitened / (ones @ ones))
        """The value expected far from every point."""
        self._residuals = whitened - self.mean * ones
        self.variance = max(float(np.mean(self._residuals**2)), _TINY)
        """The variance of values far from every point."""

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        """The mean (2.25) and the standard deviation (2.26) at each point, without noise."""
        whitened = self.kernel.correlations(points, self._points) @ self._whitener.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", whitened, whitened), _TINY)
        return self.mean + whitened @ self._residuals, np.sqrt(self.variance * unexplained)

    def gaps(self, points: Matrix) -> Vector:
        """The distance from each point to the nearest that is known, whatever the kernel."""
        return np.asarray(_distances(points, self._points).min(axis=1) / np.sqrt(5))

    def believe(self, point: Vector) -> None:
        """Take the mean at a point as if it had been measured. Only the deviations change."""
        whitened = self._whitener @ self.kernel.correlations(self._points, point[None])[:, 0]
        pivot = np.sqrt(
            max(1 - float(whitened @ whitened), 0) + max(self.kernel.noise, _LEAST_BELIEF_NOISE)
        )
        grown = np.zeros((len(whitened) + 1,) * 2)
        grown[:-1, :-1] = self._whitener
        grown[-1] = np.append(-whitened @ self._whitener, 1) / pivot
        self._whitener = grown
        self._points = np.vstack([self._points, point])
        self._residuals = np.append(self._residuals, 0)


class Evidence:
    """How badly a kernel explains some values: minus the log of likelihood times prior.

    Its parameters are the logarithms of a length for each variable, and then of the noise.
    """

    def __init__(self, points: Matrix, values: Vector, variables: Indices) -> None:
        self._points, self._values, self._variables = points, values, variables
        count = int(variables.max()) + 1
        self._centre = np.log([_expected_length(variables)] * count + [_NOISE_CENTRE])
        self._deviation = np.array([_LENGTH_DEVIATION] * count + [_NOISE_DEVIATION])
        self._bounds = np.log([_LENGTH_BOUNDS] * count + [_NOISE_BOUNDS])

    def kernel(self, parameters: Vector) -> Kernel:
        """The kernel that parameters stand for."""
        return Kernel(np.exp(parameters[self._variables]), float(np.exp(parameters[-1])))

    def loss(self, parameters: Vector) -> tuple[float, Vector]:
        """The loss (5.8), less a constant, and its gradient (5.9)."""
        kernel, count = self.kernel(parameters), len(self._values)
        scaled = self._points / kernel.lengths
        correlations, slope = _matern(_distances(scaled, scaled))
        factor = _cholesky(correlations, kernel.noise)
        whitener = lapack.dtrtri(factor, lower=True)[0]
        ones, whitened = whitener.sum(axis=1), whitener @ self._values
        residuals = whitened - (ones @ whitened) / (ones @ ones) * ones
        variance = max(residuals @ residuals / count, _TINY)
        misfit = count / 2 * np.log(variance) + np.log(factor.diagonal()).sum()

        weights = residuals @ whitener
        sensitivity = whitener.T @ whitener - np.outer(weights, weights / variance)
        by_noise = kernel.noise * np.trace(sensitivity) / 2
        sensitivity *= slope
        by_column = sensitivity.sum(axis=1) @ scaled**2 - (scaled * (sensitivity @ scaled)).sum(0)
        gradient = np.append(np.bincount(self._variables, 5 / 3 * by_column), by_noise)

        surprise = (parameters - self._centre) / self._deviation
        return float(misfit + surprise @ surprise / 2), gradient + surprise / self._deviation

    def fit(self, start: Vector | None = None) -> tuple[float, Vector]:
        """The least loss near `start`, or else near the prior, and its parameters."""
        steps = _FURTHER_STEPS
        if start is None:
            # From long lengths, a fit tends to explain a wavy output as noise.
            start, steps = np.append(self._centre[:-1] - 1, np.log(_FIRST_NOISE)), _FIRST_STEPS
        found = minimize(
            self.loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=self._bounds,
            options={"maxfun": steps, "ftol": 1e-4, "gtol": 0.05},
        )
        return float(found.fun), found.x
