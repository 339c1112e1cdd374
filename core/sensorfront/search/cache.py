"""Recognises designs that have been seen before."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.base.kernels import optional_kernel

_LEAST_CAPACITY_BITS = 12


class DesignIndex:
    """Numbers designs from 0 in the order first seen.

    It keeps a 128-bit fingerprint of each, so its memory does not grow with a design's width.
    """

    def __init__(self) -> None:
        self.count = 0
        self._fingerprints = np.empty((0, 2), np.uint64)
        self._slots = np.full(1, -1, np.int32)

    def number(self, designs: Matrix, *, most_new: int) -> tuple[Indices, Indices]:
        """Return each design's number, and the rows that were new.

        Only `most_new` unknown designs are added; the rest get the number -1.
        """
        most_new = min(most_new, len(designs))
        if self.count + most_new > len(self._fingerprints):
            capacity = 1 << max(_LEAST_CAPACITY_BITS, (self.count + most_new).bit_length() + 1)
            self._fingerprints = grown(self._fingerprints, capacity)
            # A table that is at most half full keeps linear probing short.
            self._slots = _rehash(self._fingerprints[: self.count], 2 * capacity)
        words = np.ascontiguousarray(designs).view(np.uint64)
        numbers, new = _number(words, self._fingerprints, self._slots, self.count, most_new)
        self.count += len(new)
        return numbers, new


def grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """Copy an array into a longer one, whose further rows are not set."""
    longer = np.empty((rows, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@optional_kernel
def _number(
    words: NDArray[np.uint64],
    fingerprints: NDArray[np.uint64],
    slots: NDArray[np.int32],
    count: int,
    most_new: int,
) -> tuple[Indices, Indices]:
    """Look each row up in a hash table with linear probing, and insert up to `most_new` of them.

    `slots` holds a design's number, or -1 where it is empty. Its length is a power of two.
    """
    numbers = np.empty(len(words), np.int64)
    new = np.empty(most_new, np.int64)
    added = 0
    for row in range(len(words)):
        # The fingerprint is two independent 64-bit hashes. They start from digits of pi, and mix
        # with SplitMix64's constants.
        first, second = np.uint64(0x243F6A8885A308D3), np.uint64(0x13198A2E03707344)
        for column in range(words.shape[1]):
            word = words[row, column]
            first = (first ^ word) * np.uint64(0x9E3779B97F4A7C15)
            first ^= first >> np.uint64(29)
            second = (second + (word ^ (word >> np.uint64(33)))) * np.uint64(0xBF58476D1CE4E5B9)
            second ^= second >> np.uint64(31)
        slot = _first_slot(first, second, len(slots))
        while slots[slot] >= 0 and (
            fingerprints[slots[slot], 0] != first or fingerprints[slots[slot], 1] != second
        ):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0 and added < most_new:
            slots[slot] = count + added
            fingerprints[count + added, 0], fingerprints[count + added, 1] = first, second
            new[added] = row
            added += 1
        numbers[row] = slots[slot]
    return numbers, new[:added]


@optional_kernel
def _first_slot(first: np.uint64, second: np.uint64, size: int) -> int:
    mixed = (first ^ second) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(mixed >> np.uint64(32))) & (size - 1)


@optional_kernel
def _rehash(fingerprints: NDArray[np.uint64], size: int) -> NDArray[np.int32]:
    slots = np.full(size, -1, np.int32)
    for number in range(len(fingerprints)):
        slot = _first_slot(fingerprints[number, 0], fingerprints[number, 1], size)
        while slots[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        slots[slot] = number
    return slots
