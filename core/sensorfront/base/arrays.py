"""Names for the arrays that pass between the parts."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.float64]
"""A two-dimensional array of floats, usually with a row for each design."""
Vector: TypeAlias = NDArray[np.float64]
"""A one-dimensional array of floats: one design, or one value for each design."""
Indices: TypeAlias = NDArray[np.int64]
"""An array of integers, such as row numbers."""
Mask: TypeAlias = NDArray[np.bool_]
"""An array of booleans."""
