"""What a target costs: the area common to its sensors' discs, and a penalty for too few."""

import math

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel
from sensorfront_localization.network import Network


@kernel
def common_area(discs: Matrix, members: Indices) -> tuple[float, int]:
    """The area common to some rows (x, y, radius) of `discs`, and how many of them bound it.

    Each circle is cut down to the arcs that lie in every other disc, and Green's theorem sums the
    area over those arcs.
    """
    area, bounding = 0.0, 0
    arcs = np.empty((2, 2 * len(members) + 2, 2))  # the arcs before and after a cut
    for own in members:
        x, y, radius = discs[own, 0], discs[own, 1], discs[own, 2]
        side, count = 0, 1
        arcs[0, 0, 0], arcs[0, 0, 1] = -2.0, 2.0
        for other in members:
            dx, dy, reach = discs[other, 0] - x, discs[other, 1] - y, discs[other, 2]
            apart, larger, both = math.sqrt(dx * dx + dy * dy), reach - radius, reach + radius
            if apart <= larger and (larger > 0 or own <= other):  # the first of twins counts
                continue
            if apart <= -larger or apart >= both:
                count = 0
                break
            # The circles cross this far along and across the line of centres, times 2 × apart.
            # Heron's formula gives both the same chord, even where they nearly touch.
            along = apart * apart - larger * both
            heron = (apart + larger) * (apart - larger) * (both + apart) * (both - apart)
            across = math.sqrt(heron)
            enters = _bearing(along * dx + across * dy, along * dy - across * dx)
            leaves = _bearing(along * dx - across * dy, along * dy + across * dx)
            # An arc of nearly all or nothing has ends that rounding may put in either order.
            if leaves - enters < (1 if along < 0 else -1):
                leaves += 4
            kept = 0
            for arc in range(count):
                for turn in (-4.0, 0.0):
                    start = max(arcs[side, arc, 0], enters + turn)
                    end = min(arcs[side, arc, 1], leaves + turn)
                    if end > start and (along < 0 or leaves - enters < 3):
                        arcs[1 - side, kept, 0], arcs[1 - side, kept, 1] = start, end
                        kept += 1
            side, count = 1 - side, kept
            if count == 0:
                break
        bounding += count > 0
        for arc in range(count):
            start, end = arcs[side, arc, 0], arcs[side, arc, 1]
            (x0, y0), (x1, y1) = _direction(start), _direction(end)
            angle = math.atan2(x0 * y1 - x1 * y0, x0 * x1 + y0 * y1)
            angle += math.tau * (angle < 1 and end - start > 1.5)
            area += radius * (radius * angle + x * (y1 - y0) - y * (x1 - x0)) / 2
    return max(area, 0.0), bounding


@kernel
def _bearing(x: float, y: float) -> float:
    """A stand-in for the angle of a vector that needs no arctangent. A turn runs from -2 to 2."""
    return math.copysign(1 - x / (abs(x) + abs(y)), y)


@kernel
def _direction(bearing: float) -> tuple[float, float]:
    """The unit vector that has this bearing."""
    x = 1 - abs(bearing)
    y = math.copysign(1 - abs(x), bearing)
    length = math.sqrt(x * x + y * y)
    return x / length, y / length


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
def recall(cache: Indices, key: int) -> float:
    """The cached cost of a subset, or -1.

    A slot holds the cost and its XOR with the key, so one that another thread has half written is
    a miss.
    """
    slot = np.uint64(key & (len(cache) - 1))
    bits = cache[slot, 0]
    return np.int64(bits).view(np.float64) if bits ^ cache[slot, 1] == key else -1.0


@kernel
def remember(network: Network, on: Mask, target: int, key: int) -> float:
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
        cost = recall(network.cache, key)
        keys[target] = key
        costs[target] = cost if cost >= 0 else remember(network, on, target, key)
    return keys, costs


@kernel
def errors(network: Network, designs: Mask) -> Vector:
    """Equation 13 or 14 for each row."""
    totals = np.zeros(len(designs))
    for row in range(len(designs)):
        for cost in target_costs(network, designs[row])[1]:
            totals[row] += cost
    return totals


def error_of(network: Network, on: Mask) -> float:
    """Equation 13 or 14 for one design."""
    return float(errors(network, on[None])[0])
