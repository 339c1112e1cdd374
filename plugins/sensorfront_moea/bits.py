"""Where a space has its binary variables."""

import numpy as np

from sensorfront.api import Indices, Mask, Space


def binary_columns(space: Space) -> Mask:
    """Whether each column holds a binary variable."""
    blocks = space.blocks.values()
    return np.repeat([block.kind == "binary" for block in blocks], list(map(len, blocks)))


def free_bits(space: Space) -> Indices:
    """The columns of the binary variables that are not pinned."""
    return np.flatnonzero(binary_columns(space) & (space.high > space.low))
