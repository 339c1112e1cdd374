"""Sums over subsets of the sensors, four sensors at a look-up.

A matrix product would be as fast, but its rounding depends on the size of the batch.
"""

import numpy as np
from numpy.typing import NDArray

from sensorfront.api import Matrix, kernel


class SubsetSums:
    """Adds up four values of each sensor, for rows of zeros and ones."""

    def __init__(self, values: Matrix) -> None:
        self._sensors = len(values)
        self._table = _partial_sums(np.reshape(values, (len(values), 4)))

    def __call__(self, subsets: Matrix) -> Matrix:
        if subsets.shape[1] != self._sensors:
            raise ValueError(f"a design has {subsets.shape[1]} values, not one for each sensor")
        flags = np.zeros(subsets.size + 3, np.bool_)
        np.greater(subsets.ravel(), 0, out=flags[: subsets.size])
        # A row's last group may run into the next row, which the table counts as nothing.
        shape = len(subsets), len(self._table)
        groups = np.ndarray(shape, "<u4", flags, strides=(self._sensors, 4))
        sums = np.empty((len(subsets), 4))
        _look_up(groups, self._table, sums)
        return sums


def _partial_sums(values: Matrix) -> Matrix:
    """For each group of four sensors, the sums of its sixteen subsets."""
    table = np.zeros(((len(values) + 3) // 4, 16, 4))
    for bit in range(4):
        sensors, is_member = values[bit::4], (np.arange(16) >> bit) & 1
        table[: len(sensors)] += is_member[:, None] * sensors[:, None]
    return table


@kernel
def _look_up(groups: NDArray[np.uint32], table: Matrix, sums: Matrix) -> None:
    for row in range(len(groups)):
        first = second = third = fourth = 0.0
        for group in range(len(table)):
            # The product brings the lowest bit of each of the four bytes together.
            subset = np.uint8((np.int64(groups[row, group]) * 0x01020408 >> 24) & 15)
            first += table[group, subset, 0]
            second += table[group, subset, 1]
            third += table[group, subset, 2]
            fourth += table[group, subset, 3]
        sums[row, 0], sums[row, 1], sums[row, 2], sums[row, 3] = first, second, third, fourth
