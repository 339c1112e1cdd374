"""Names for the arrays that pass between the parts, and how exact their numbers are."""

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

ROUNDING_ERROR = 1e-12
"""Two doubles that differ by less than this share of their size may differ by rounding alone.

A wider allowance would hide real differences, such as one hertz in a frequency of some gigahertz.
"""
