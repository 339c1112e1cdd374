"""First designs."""

import numpy as np

from sensorfront.api import Matrix, Sampling, Variables


def uniform_values(draws: Matrix, variables: Variables) -> Matrix:
    """Turn draws from 0 to 1 into values, with every whole number of a range as likely."""
    values = draws * (variables.high - variables.low + variables.discrete)
    return variables.low + np.where(variables.discrete, np.floor(values), values)


class RandomSampling(Sampling):
    """Draw every variable uniformly between its bounds."""

    kinds = ("real", "integer", "binary", "choice")

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        return uniform_values(rng.random((count, len(variables.low))), variables)
