"""What the repair needs to bring every sensor in reach of a relay, and onto a site of its own."""

import math

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel


def duplicate_positions(points: Matrix, counted: Mask) -> Mask:
    """The sensors that share a position with a later one, such as an installed one."""
    keys = np.where(counted, points[..., 0] + 1j * points[..., 1], np.inf)
    order = np.argsort(keys, axis=1, kind="stable")
    keys, repeated = np.take_along_axis(keys, order, axis=1), np.zeros(counted.shape, bool)
    np.put_along_axis(repeated, order[:, :-1], keys[:, :-1] == keys[:, 1:], axis=1)
    return repeated


@kernel
def shorten_links(
    points: Matrix, fixed: Mask, movable: Mask, relays: Matrix, hop: float, sweeps: int
) -> None:
    """Join movable sensors to the relays and fixed sensors by a minimum spanning tree; shorten it.

    In each of `sweeps` both ends of a link longer than `hop` give way. In one more only the end
    that is further from the root does, which leaves no link too long.
    """
    designs, slots = movable.shape
    nodes = slots + len(relays)
    xs, ys, squared_gaps = np.empty(nodes), np.empty(nodes), np.empty(slots)
    order, parents = np.empty(slots, np.int64), np.empty(slots, np.int64)
    for design in range(designs):
        count = 0
        for slot in range(slots):
            xs[slot], ys[slot] = points[design, slot, 0], points[design, slot, 1]
            order[count], squared_gaps[slot] = slot, np.inf
            count += movable[design, slot]
        for node in range(nodes):
            if node >= slots:
                xs[node], ys[node] = relays[node - slots, 0], relays[node - slots, 1]
            if node >= slots or fixed[design, node]:
                _update_nearest(node, order[:count], xs, ys, squared_gaps, parents)
        for joined in range(count):  # Prim's algorithm
            nearest = joined
            for at in range(joined + 1, count):
                nearest = at if squared_gaps[order[at]] < squared_gaps[order[nearest]] else nearest
            order[joined], order[nearest] = order[nearest], order[joined]
            _update_nearest(order[joined], order[joined + 1 : count], xs, ys, squared_gaps, parents)
        for sweep in range(sweeps + 1):
            for at in range(count):
                a, b = parents[order[at]], order[at]
                dx, dy = xs[b] - xs[a], ys[b] - ys[a]
                if dx * dx + dy * dy > hop * hop:
                    excess = 1 - hop / math.sqrt(dx * dx + dy * dy)
                    if sweep < sweeps and a < slots and movable[design, a]:
                        excess /= 2
                        xs[a], ys[a] = xs[a] + excess * dx, ys[a] + excess * dy
                    xs[b], ys[b] = xs[b] - excess * dx, ys[b] - excess * dy
        for slot in range(slots):
            points[design, slot, 0], points[design, slot, 1] = xs[slot], ys[slot]


@kernel
def _update_nearest(
    node: int, waiting: Indices, xs: Vector, ys: Vector, squared_gaps: Vector, parents: Indices
) -> None:
    """Make `node` the parent of each waiting sensor to which it is the nearest so far."""
    for slot in waiting:
        gap = (xs[slot] - xs[node]) ** 2 + (ys[slot] - ys[node]) ** 2
        if gap < squared_gaps[slot]:
            squared_gaps[slot], parents[slot] = gap, node
