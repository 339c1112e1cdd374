"""White-noise acceleration (equation 1). A state is [x, vx, y, vy]."""

import math

import numpy as np

from sensorfront.api import Matrix

POSITION = slice(0, 4, 2)
"""Where x and y lie in a state."""


class Motion:
    """The target's motion over one time step."""

    def __init__(self, dt: float, process_noise: float) -> None:
        self.transition = _on_both_axes([[1, dt], [0, 1]])
        """The paper's F."""
        self._noise_root = math.sqrt(process_noise * dt) * _on_both_axes(
            [[dt / math.sqrt(3), 0], [math.sqrt(3) / 2, 0.5]]
        )
        self.noise = self._noise_root @ self._noise_root.T
        """The paper's Q."""

    def move(self, states: Matrix, rng: np.random.Generator) -> Matrix:
        """Draw the next state of each row."""
        return states @ self.transition.T + rng.standard_normal(states.shape) @ self._noise_root.T


def _on_both_axes(block: list[list[float]]) -> Matrix:
    both = np.zeros((4, 4))
    both[:2, :2] = both[2:, 2:] = block
    return both
