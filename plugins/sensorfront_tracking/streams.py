"""The random numbers of a run. Each use has its own, so no choice of sensors shifts another's."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What random numbers are drawn for."""

    TARGET = 1
    BEARINGS = 2
    FILTER = 3

    def at(self, seed: int, step: int) -> np.random.Generator:
        """The generator of one step."""
        return np.random.default_rng([seed, int(self), step])
