"""A design that is changed one link at a time, with its costs kept up to date."""

from typing import NamedTuple

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_localization.costs import cached_cost, compute_and_cache
from sensorfront_localization.network import Network

CHUNK = 10_000
"""So many links or chains go to a kernel at once, as it heeds neither the clock nor Ctrl-C."""


class State(NamedTuple):
    """A design, and what follows from it."""

    on: Mask
    keys: Indices
    costs: Vector
    spare: Indices
    """Each sensor's unused capacity."""


@kernel
def state_of(network: Network, on: Mask) -> State:
    """Start to follow a design."""
    targets, sensors = len(network.target_keys), len(network.capacity)
    keys, costs, spare = np.empty(targets, np.int64), np.empty(targets), np.empty(sensors, np.int64)
    for sensor in range(sensors):
        spare[sensor] = network.capacity[sensor]
    for target in range(targets):
        key = network.target_keys[target]
        for link in range(network.first[target], network.first[target + 1]):
            key ^= network.link_keys[link] * on[link]
            spare[network.sensor[link]] -= on[link]
        cost = cached_cost(network.cache, key)
        keys[target] = key
        costs[target] = cost if cost >= 0 else compute_and_cache(network, on, target, key)
    return State(on, keys, costs, spare)


@kernel
def flip(network: Network, state: State, link: int) -> float:
    """Turn a link on or off, and return the rise in error."""
    target = network.target[link]
    state.spare[network.sensor[link]] += 1 if state.on[link] else -1
    state.on[link] = not state.on[link]
    state.keys[target] ^= network.link_keys[link]
    cost = cached_cost(network.cache, state.keys[target])
    if cost < 0:
        cost = compute_and_cache(network, state.on, target, state.keys[target])
    rise: float = cost - state.costs[target]
    state.costs[target] = cost
    return rise
