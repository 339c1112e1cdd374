"""What a target costs: the area common to its sensors' discs, and a penalty for too few."""

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_localization.area import common_area
from sensorfront_localization.network import Network


@kernel
def penalty(network: Network, area: float, sensors: int) -> float:
    """What equation 13 or 14 adds to the area of a target that has so many sensors."""
    missing = max(network.min_sensors - sensors, 0)
    return missing * (area if network.multiplicative else network.missing_penalty)


@kernel
def area_and_penalty(network: Network, on: Mask, target: int) -> tuple[float, float]:
    """A target's two costs, given the links that are on."""
    members, count = np.empty(network.first[target + 1] - network.first[target], np.int64), 0
    for link in range(network.first[target], network.first[target + 1]):
        members[count] = link
        count += on[link]
    area = common_area(network.discs, members[:count])[0] if count else network.unseen_area
    return area, penalty(network, area, count)


@kernel
def cached_cost(cache: Indices, key: int) -> float:
    """The cached cost of a subset, or -1.

    A slot holds the cost and its XOR with the key, so one that another thread has half written is
    a miss.
    """
    slot = np.uint64(key & (len(cache) - 1))
    bits = cache[slot, 0]
    return np.int64(bits).view(np.float64) if bits ^ cache[slot, 1] == key else -1.0


@kernel
def compute_and_cache(network: Network, on: Mask, target: int, key: int) -> float:
    """Compute a target's cost, and cache it."""
    area, added = area_and_penalty(network, on, target)
    slot, bits = key & (len(network.cache) - 1), np.float64(area + added).view(np.int64)
    network.cache[slot, 0], network.cache[slot, 1] = bits, bits ^ key
    return area + added


@kernel
def target_costs(network: Network, on: Mask) -> tuple[Indices, Vector]:
    """The key and the cost of every target's subset."""
    keys, costs = np.empty(len(network.target_keys), np.int64), np.empty(len(network.target_keys))
    for target in range(len(keys)):
        key = network.target_keys[target]
        for link in range(network.first[target], network.first[target + 1]):
            key ^= network.link_keys[link] * on[link]
        cost = cached_cost(network.cache, key)
        keys[target] = key
        costs[target] = cost if cost >= 0 else compute_and_cache(network, on, target, key)
    return keys, costs


@kernel
def errors(network: Network, designs: Mask) -> Vector:
    """Equation 13 or 14 for each row."""
    totals = np.zeros(len(designs))
    for row in range(len(designs)):
        for cost in target_costs(network, designs[row])[1]:
            totals[row] += cost
    return totals


@kernel
def areas(network: Network, designs: Mask) -> Vector:
    """Equation 1 for each row: the areas without their penalties."""
    totals = np.zeros(len(designs))
    for row in range(len(designs)):
        for target in range(len(network.target_keys)):
            totals[row] += area_and_penalty(network, designs[row], target)[0]
    return totals


def error_of(network: Network, on: Mask) -> float:
    """Equation 13 or 14 for one design."""
    return float(errors(network, on[None])[0])
