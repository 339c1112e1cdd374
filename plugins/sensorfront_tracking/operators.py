"""The operators of `tracking`, in the order sampling, crossover, mutation, repair."""

import numpy as np

from sensorfront.api import Matrix, Sampling, Variables


class RandomSubset(Sampling):
    """Draw subsets of every size, from one sensor to all, with small ones the most often.

    Fair coins would give only subsets of about half the sensors, far from the front's knee.
    """

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        working = np.flatnonzero(variables.high)
        sizes = np.floor((len(working) + 1) ** rng.random((count, 1)))
        subsets = np.zeros((count, len(variables.high)))
        subsets[:, working] = rng.permuted(np.arange(len(working)) < sizes, axis=1)
        return subsets
