"""A made-up model of a row of radio masts."""

import numpy as np
from numpy.typing import NDArray

# By antenna: whip, yagi, dish.
PRICE = np.array([0.2, 0.9, 3.0])
GAIN = np.array([0.6, 0.85, 1.0])
SAIL_AREA = np.array([0.05, 0.3, 1.2])


def evaluate(designs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Take a row for each design. Return its cost, its reach and its excess wind load."""
    height, masts, antenna = designs[:, 0], designs[:, 1], designs[:, 2].astype(int)
    cost = masts * (2 + 0.02 * height**2 + PRICE[antenna])
    reach = masts * GAIN[antenna] * 8.2 * np.sqrt(height)
    wind_load = SAIL_AREA[antenna] * height - 25
    return np.column_stack([cost, reach, wind_load])
