"""Designs as points between which a distance means something."""

import numpy as np

from sensorfront.api import Mask, Matrix, Space


def choice_columns(space: Space) -> Mask:
    """Which variables take values that have no order."""
    blocks = space.blocks.values()
    return np.repeat([block.kind == "choice" for block in blocks], [len(b) for b in blocks])


class Features:
    """Scales each variable to 0..1, leaves out pinned ones, and spreads a choice over columns."""

    def __init__(self, space: Space) -> None:
        free, is_choice = space.high > space.low, choice_columns(space)
        self._ordered = np.flatnonzero(free & ~is_choice)
        self._low = space.low[self._ordered]
        self._span = space.high[self._ordered] - self._low
        choices = np.flatnonzero(free & is_choice)
        options = [np.arange(space.low[at], space.high[at] + 1) for at in choices]
        self._choices = np.repeat(choices, [len(values) for values in options])
        self._options = np.concatenate([np.empty(0), *options])
        _, self.variables = np.unique(np.r_[self._ordered, self._choices], return_inverse=True)
        """For each column, which of the free variables it belongs to."""

    def __call__(self, designs: Matrix) -> Matrix:
        ordered = (designs[:, self._ordered] - self._low) / self._span
        # Two different options then lie 1 apart, as the ends of a range do.
        chosen = (designs[:, self._choices] == self._options) * np.sqrt(0.5)
        return np.hstack([ordered, chosen])
