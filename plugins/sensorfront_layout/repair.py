"""What the repair needs to bring every sensor in reach of a relay, and onto a site of its own."""

import math

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel


def second_on_its_site(points: Matrix, counted: Mask) -> Mask:
    """The sensors that share a position with a later one, such as an installed one."""
    keys = np.where(counted, points[..., 0] + 1j * points[..., 1], np.inf)
    order = np.argsort(keys, axis=1, kind="stable")
    keys, repeated = np.take_along_axis(keys, order, axis=1), np.zeros(counted.shape, bool)
    np.put_along_axis(repeated, order[:, :-1], keys[:, :-1] == keys[:, 1:], axis=1)
    return repeated


@kernel
def rein_in(
    points: Matrix, anchored: Mask, loose: Mask, relays: Matrix, hop: float, sweeps: int
) -> None:
    """Tie loose sensors to the relays and anchored sensors by a shortest tree, and shorten it.

    In each of `sweeps` both ends of a link longer than `hop` give way, as on a rope. In one more
    only the outer end does, which leaves no link too long.
    """
    designs, slots = loose.shape
    nodes = slots + len(relays)
    xs, ys, gaps = np.empty(nodes), np.empty(nodes), np.empty(slots)
    order, inner = np.empty(slots, np.int64), np.empty(slots, np.int64)
    for design in range(designs):
        count = 0
        for slot in range(slots):
            xs[slot], ys[slot] = points[design, slot, 0], points[design, slot, 1]
            order[count], gaps[slot] = slot, np.inf
            count += loose[design, slot]
        for node in range(nodes):
            if node >= slots:
                xs[node], ys[node] = relays[node - slots, 0], relays[node - slots, 1]
            if node >= slots or anchored[design, node]:
                _offer(node, order[:count], xs, ys, gaps, inner)
        for tied in range(count):  # Prim's algorithm
            nearest = tied
            for at in range(tied + 1, count):
                nearest = at if gaps[order[at]] < gaps[order[nearest]] else nearest
            order[tied], order[nearest] = order[nearest], order[tied]
            _offer(order[tied], order[tied + 1 : count], xs, ys, gaps, inner)
        for sweep in range(sweeps + 1):
            for at in range(count):
                a, b = inner[order[at]], order[at]
                dx, dy = xs[b] - xs[a], ys[b] - ys[a]
                if dx * dx + dy * dy > hop * hop:
                    excess = 1 - hop / math.sqrt(dx * dx + dy * dy)
                    if sweep < sweeps and a < slots and loose[design, a]:
                        excess /= 2
                        xs[a], ys[a] = xs[a] + excess * dx, ys[a] + excess * dy
                    xs[b], ys[b] = xs[b] - excess * dx, ys[b] - excess * dy
        for slot in range(slots):
            points[design, slot, 0], points[design, slot, 1] = xs[slot], ys[slot]


@kernel
def _offer(
    node: int, waiting: Indices, xs: Vector, ys: Vector, gaps: Vector, inner: Indices
) -> None:
    """Let each waiting sensor tie itself to `node`, if that is the nearest so far."""
    for slot in waiting:
        gap = (xs[slot] - xs[node]) ** 2 + (ys[slot] - ys[node]) ** 2
        if gap < gaps[slot]:
            gaps[slot], inner[slot] = gap, node
