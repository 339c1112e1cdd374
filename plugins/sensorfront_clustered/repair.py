"""The kernels that make a network valid: a cell for each node, and a head in range or none."""

import numpy as np

from sensorfront.api import Indices, Mask, kernel
from sensorfront_clustered.site import HEAD, LINK, MODE, Site, X, Y

_FIXED_NODES, _SENSORS, _HEADS = range(3)
"""The order in which nodes claim their cells."""
_OUT_OF_RANGE = 1 << 62


@kernel
def separate(
    networks: Indices, site: Site, taken: Mask, scatter: bool, rng: np.random.Generator
) -> None:
    """Move a node off a shared cell: to one near it or, with `scatter`, near a random one.

    Fixed nodes choose first and heads last, since only a sensor's cell decides the coverage.
    `taken` is an empty map of the field, and is left empty.
    """
    for row in range(len(networks)):
        network = networks[row]
        for turn in range(_HEADS + 1):
            for node in range(network.shape[1]):
                if node < site.fixed:
                    own_turn = _FIXED_NODES
                else:
                    own_turn = _HEADS if network[MODE, node] == HEAD else _SENSORS
                if turn != own_turn:
                    continue
                x, y = network[X, node], network[Y, node]
                if taken[x, y]:
                    if scatter:
                        x, y = int(rng.random() * site.width), int(rng.random() * site.height)
                    x, y = _free_cell(taken, x, y)
                network[X, node], network[Y, node], taken[x, y] = x, y, True
        for node in range(network.shape[1]):
            taken[network[X, node], network[Y, node]] = False


@kernel
def _free_cell(taken: Mask, x: int, y: int) -> tuple[int, int]:
    """A free cell that is the fewest steps along the axes from this one."""
    width, height = taken.shape
    for steps in range(width + height):
        for column in range(max(x - steps, 0), min(x + steps + 1, width)):
            rest = steps - abs(column - x)
            for line in (y - rest, y + rest):
                if 0 <= line < height and not taken[column, line]:
                    return column, line
    return x, y


def mend_links(networks: Indices, site: Site, *, rejoin: bool) -> None:
    """Drop links that lead to no head in range. With `rejoin`, try the nearest head with room."""
    rows, _, count = networks.shape
    _mend_links(networks, site, rejoin, np.zeros((rows, count), np.int64), np.empty(count, bool))


@kernel
def _mend_links(networks: Indices, site: Site, rejoin: bool, sizes: Indices, cut_off: Mask) -> None:
    count = networks.shape[2]
    for row in range(len(networks)):
        network = networks[row]
        for node in range(count):
            head, sensing = network[LINK, node], network[MODE, node] != HEAD
            valid = sensing and _link_square(network, node, head) <= site.link_square
            cut_off[node] = sensing and head != node and not valid
            network[LINK, node] = head if valid else node
            sizes[row, head] += valid
        for node in range(count):
            if rejoin and cut_off[node]:
                nearest, least = node, site.link_square + 1
                for head in range(count):
                    square = _link_square(network, node, head)
                    if square < least and sizes[row, head] < site.cluster_size:
                        nearest, least = head, square
                network[LINK, node] = nearest
                sizes[row, nearest] += 1


@kernel
def _link_square(network: Indices, node: int, head: int) -> int:
    """The squared length of a link; beyond any range if it leads to no head."""
    if network[MODE, head] != HEAD:
        return _OUT_OF_RANGE
    across, up = network[X, node] - network[X, head], network[Y, node] - network[Y, head]
    square: int = across * across + up * up
    return square
