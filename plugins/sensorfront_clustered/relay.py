"""How heads reach the relay: directly, or over a shortest spanning tree of hops."""

import numpy as np

from sensorfront.api import Indices, Vector, kernel
from sensorfront_clustered.site import ANY, HEAD, HIGH, MODE, Site, X, Y

RELAY, NOWHERE = -1, -2
"""In place of a head's index: the next hop is the relay, or the node has none."""


@kernel
def routes(networks: Indices, site: Site, mend: bool) -> tuple[Indices, Vector]:
    """Each head's next hop, and how far each network is from reaching the relay (Prim's method).

    A hop that is too long counts its excess plus one. With `mend`, its head moves into range
    instead or, failing that, becomes a sensor.
    """
    count = networks.shape[2]
    hops, gaps = np.full((len(networks), count), NOWHERE), np.zeros(len(networks))
    excess, waiting = np.empty(count), np.empty(count, np.bool_)
    for row in range(len(networks)):
        network, hop = networks[row], hops[row]
        for node in range(count):
            waiting[node] = network[MODE, node] == HEAD
            if waiting[node]:
                hop[node] = RELAY
                excess[node] = _length(network[X, node], network[Y, node], site.relay)
                excess[node] -= site.relay_range
        while True:
            head = -1
            for node in range(count):
                if waiting[node] and (head < 0 or excess[node] < excess[head]):
                    head = node
            if head < 0:
                break
            waiting[head] = False
            if excess[head] >= 0 and not (mend and _pull(network, head, hop[head], site)):
                if mend and site.modes[head] == ANY:
                    network[MODE, head], hop[head] = HIGH, NOWHERE
                    continue
                gaps[row] += excess[head] + 1
            if site.hop_range > 0:
                here = (float(network[X, head]), float(network[Y, head]))
                for node in range(count):
                    if waiting[node]:
                        over = _length(network[X, node], network[Y, node], here) - site.hop_range
                        if over < excess[node]:
                            excess[node], hop[node] = over, head
    return hops, gaps


@kernel
def _length(x: int, y: int, point: tuple[float, float]) -> float:
    return float(np.sqrt((x - point[0]) ** 2 + (y - point[1]) ** 2))


@kernel
def _pull(network: Indices, head: int, hop: int, site: Site) -> bool:
    """Move a head straight towards its next hop, to the first free cell in range, if any."""
    if head < site.fixed:
        return False
    target, reach = site.relay, site.relay_range
    if hop != RELAY:
        target, reach = (float(network[X, hop]), float(network[Y, hop])), site.hop_range
    length = _length(network[X, head], network[Y, head], target)
    for step in range(min(int(2 * reach), 2 * (site.width + site.height)) + 2):
        share = max(reach - step / 2, 0.0) / length
        x = min(max(round(target[0] + share * (network[X, head] - target[0])), 0), site.width - 1)
        y = min(max(round(target[1] + share * (network[Y, head] - target[1])), 0), site.height - 1)
        usable = _length(x, y, target) < reach
        for node in range(network.shape[1]):
            usable &= network[X, node] != x or network[Y, node] != y
        if usable:
            network[X, head], network[Y, head] = x, y
            return True
    return False
