"""Counts the cells that sensors cover, exactly (equation 5)."""

import numpy as np

from sensorfront.api import Indices, kernel
from sensorfront_clustered.site import MODE, X, Y

_PAIRS, _FOURS, _EIGHTS, _BYTES = (np.uint64(0x0101010101010101 * b) for b in (0x55, 0x33, 0x0F, 1))


def covered_cells(networks: Indices, half_chords: Indices, width: int, height: int) -> Indices:
    """How many cells of the field the sensors of each network cover."""
    counts = np.zeros(len(networks), np.int64)
    bitmap = np.zeros(((height + 63) // 64, width), np.uint64)
    _paint_and_count(networks, half_chords, height, bitmap, counts)
    return counts


@kernel
def _paint_and_count(
    networks: Indices, half_chords: Indices, height: int, bitmap: np.ndarray, counts: Indices
) -> None:
    """Paint each disc into an empty bitmap of the field, 64 cells of a column at a time."""
    words, width = bitmap.shape
    middle = half_chords.shape[1] // 2
    for row in range(len(networks)):
        for node in range(networks.shape[2]):
            x, y, mode = networks[row, X, node], networks[row, Y, node], networks[row, MODE, node]
            radius = half_chords[mode, middle]
            if radius < 0:
                continue
            left, right = max(x - middle, 0), min(x + middle + 1, width)
            halves = half_chords[mode, left - x + middle :]
            for word in range(max(y - radius, 0) >> 6, (min(y + radius, height - 1) >> 6) + 1):
                centre, last = y - 64 * word, min(height - 1 - 64 * word, 63)
                columns = bitmap[word, left:right]
                for at in range(len(columns)):
                    low, high = max(centre - halves[at], 0), min(centre + halves[at], last)
                    chord = (-1 << (low & 63)) & ~(-2 << (high & 63))
                    columns[at] |= np.uint64(chord if low <= high else 0)
        total = np.int64(0)
        for word in range(words):
            for column in range(width):
                total += _popcount(bitmap[word, column])
                bitmap[word, column] = 0
        counts[row] = total


@kernel
def _popcount(bits: np.uint64) -> np.int64:
    """The number of bits that are set, summed in ever wider groups. The sums overflow a sign."""
    bits -= (bits >> np.uint64(1)) & _PAIRS
    bits = (bits & _FOURS) + ((bits >> np.uint64(2)) & _FOURS)
    bits = (bits + (bits >> np.uint64(4))) & _EIGHTS
    return np.int64((bits * _BYTES) >> np.uint64(56))
