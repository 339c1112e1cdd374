"""What a target costs: the area common to its sensors' discs, and a penalty for too few."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel
from sensorfront_localization.area import common_area, common_areas
from sensorfront_localization.network import Network


def penalties(network: Network, areas: Matrix, sensors: Indices | int) -> Matrix:
    """What equation 13 or 14 adds to the areas of targets that have so many sensors."""
    missing = np.maximum(network.min_sensors - sensors, 0)
    return np.asarray(missing * (areas if network.multiplicative else network.missing_penalty))


def target_areas(network: Network, designs: Mask) -> tuple[Matrix, Indices]:
    """For each row and each target, the area of equation 1 and the number of sensors."""
    shape = len(designs), len(network.target_keys)
    rows, links = np.nonzero(designs)
    counts = np.bincount(rows * shape[1] + network.target[links], minlength=shape[0] * shape[1])
    areas = common_areas(network.discs, links, np.append(0, counts.cumsum()))[0]
    return np.where(counts > 0, areas, network.unseen_area).reshape(shape), counts.reshape(shape)


def sum_in_order(costs: Matrix) -> Vector:
    """Each row's sum from left to right, which no version of NumPy rounds in another way."""
    return costs.cumsum(axis=1)[:, -1]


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
    """Compute a target's area plus its penalty, as `penalties` has it, and cache the sum."""
    start, end = network.first[target], network.first[target + 1]
    members, count = np.empty(end - start, np.int64), 0
    for link in range(start, end):
        members[count] = link
        count += on[link]
    area = common_area(network.discs, members[:count])[0] if count else network.unseen_area
    missing = max(network.min_sensors - count, 0)
    cost = area + missing * (area if network.multiplicative else network.missing_penalty)
    slot, bits = key & (len(network.cache) - 1), np.float64(cost).view(np.int64)
    network.cache[slot, 0], network.cache[slot, 1] = bits, bits ^ key
    return cost


def target_costs(network: Network, designs: Mask) -> Matrix:
    """The cost of every target's subset, in one design or in each of many."""
    rows = np.atleast_2d(designs)
    costs = np.empty((len(rows), len(network.target_keys)))
    _fill_costs(network, rows, costs)
    return costs if designs.ndim == 2 else costs[0]


@kernel
def _fill_costs(network: Network, designs: Mask, costs: Matrix) -> None:
    for row in range(len(designs)):
        on = designs[row]
        for target in range(costs.shape[1]):
            key = network.target_keys[target]
            for link in range(network.first[target], network.first[target + 1]):
                key ^= network.link_keys[link] * on[link]
            cost = cached_cost(network.cache, key)
            costs[row, target] = cost if cost >= 0 else compute_and_cache(network, on, target, key)


def errors(network: Network, designs: Mask) -> Vector:
    """Equation 13 or 14 for each row."""
    return sum_in_order(target_costs(network, designs))


def error_of(network: Network, on: Mask) -> float:
    """Equation 13 or 14 for one design."""
    return float(errors(network, on[None])[0])
