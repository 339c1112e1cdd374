"""How heads reach the relay: directly, or over a shortest spanning tree of hops."""

import math
from typing import NamedTuple

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_clustered.site import ANY, HEAD, HIGH, MODE, FixedNodes, Site, X, Y

RELAY, NO_ROUTE = -1, -2
"""In place of a head's index: the next hop is the relay, or the node has none."""


class Routes(NamedTuple):
    """How the heads of some networks reach the relay."""

    next_hops: Indices
    """Where each head sends its data: a head's index, `RELAY`, or `NO_ROUTE` if it is cut off."""
    violations: Vector
    """How far each network is from reaching the relay."""


def find_routes(networks: Indices, site: Site, fixed: FixedNodes, *, mend: bool) -> Routes:
    """Join the heads to the relay, the shortest hop first (Prim's method).

    A hop that is too long counts its excess plus one, since a hop of exactly the range is too long
    as well. With `mend`, its head moves into range instead or, failing that, becomes a sensor.

    `api.next_hops` cannot do this: it says who is cut off but not by how much, and here each head
    that moves changes the rest of the tree.
    """
    rows, _, count = networks.shape
    routes = Routes(np.full((rows, count), NO_ROUTE), np.zeros(rows))
    waiting, excess = np.empty(count, np.bool_), np.empty(count)
    _grow_trees(networks, site, fixed.modes, mend, *routes, waiting, excess)
    return routes


@kernel
def _grow_trees(
    networks: Indices,
    site: Site,
    modes: Indices,
    mend: bool,
    hops: Indices,
    violations: Vector,
    waiting: Mask,
    excess: Vector,
) -> None:
    """`waiting` marks the heads outside the tree, and `excess` is a hop less its range."""
    count = networks.shape[2]
    for row in range(len(networks)):
        network, hop = networks[row], hops[row]
        for node in range(count):
            waiting[node] = network[MODE, node] == HEAD
            if waiting[node]:
                hop[node] = RELAY
                excess[node] = _distance(network[X, node], network[Y, node], site.relay)
                excess[node] -= site.relay_range
        while True:
            head = -1
            for node in range(count):
                if waiting[node] and (head < 0 or excess[node] < excess[head]):
                    head = node
            if head < 0:
                break
            waiting[head] = False
            too_long = excess[head] >= 0
            if too_long and mend:
                too_long = not _move_into_range(network, head, hop[head], site)
            if too_long:
                if mend and modes[head] == ANY:
                    network[MODE, head], hop[head] = HIGH, NO_ROUTE
                    continue
                violations[row] += excess[head] + 1
            # The shortest hop is taken first, so after one that is too long no other head arrives.
            if violations[row] > 0:
                hop[head] = NO_ROUTE
            if site.hop_range > 0:
                here = (float(network[X, head]), float(network[Y, head]))
                for node in range(count):
                    if waiting[node]:
                        over = _distance(network[X, node], network[Y, node], here) - site.hop_range
                        if over < excess[node]:
                            excess[node], hop[node] = over, head


@kernel
def _distance(x: int, y: int, point: tuple[float, float]) -> float:
    across, up = x - point[0], y - point[1]
    return math.sqrt(across * across + up * up)


@kernel
def _move_into_range(network: Indices, head: int, hop: int, site: Site) -> bool:
    """Move a head straight towards its next hop, to the first free cell in range, if any."""
    if head < site.fixed:
        return False
    target, reach = site.relay, site.relay_range
    if hop != RELAY:
        target, reach = (float(network[X, hop]), float(network[Y, hop])), site.hop_range
    length = _distance(network[X, head], network[Y, head], target)
    for step in range(min(int(2 * reach), 2 * (site.width + site.height)) + 2):
        share = max(reach - step / 2, 0.0) / length
        x = min(max(round(target[0] + share * (network[X, head] - target[0])), 0), site.width - 1)
        y = min(max(round(target[1] + share * (network[Y, head] - target[1])), 0), site.height - 1)
        usable = _distance(x, y, target) < reach
        for node in range(network.shape[1]):
            usable &= network[X, node] != x or network[Y, node] != y
        if usable:
            network[X, head], network[Y, head] = x, y
            return True
    return False
