"""A stable sort that is several times as fast as NumPy's."""

import numpy as np

from sensorfront.api import Indices, Vector, optional_kernel


def stable_order(values: Vector) -> Indices:
    """The rows by rising value, and equal ones in their own order.

    NumPy's unstable sort uses vector instructions, but leaves ties in an order that depends on the
    processor. They are put right afterwards.
    """
    order = values.argsort()
    _settle_ties(values, order, np.empty((2, len(order)), np.int64))
    return order


@optional_kernel
def _settle_ties(values: Vector, order: Indices, room: Indices) -> None:
    """Deal the rows out again, each to the next free place of its run of equal values."""
    run_of_row, next_place = room[0], room[1]
    run = 0
    for place in range(len(order)):
        run = run if values[order[place]] == values[order[run]] else place
        run_of_row[order[place]], next_place[place] = run, place
    for row in range(len(order)):
        order[next_place[run_of_row[row]]] = row
        next_place[run_of_row[row]] += 1
