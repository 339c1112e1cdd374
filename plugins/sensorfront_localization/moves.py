"""Local changes to a design: the repair of an excess, and the paper's swapping of targets.

Each kernel changes `on`, the links of one design, in place.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_localization.costs import recall, remember, target_costs
from sensorfront_localization.network import Network

STEP = 10_000
"""So many links or chains go to a kernel at once, as it heeds neither the clock nor Ctrl-C."""
_NOISE = 1e-12
"""A gain below this share of the costs at stake is rounding."""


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
    keys, costs = target_costs(network, on)
    spare = network.capacity.copy()
    for link in range(len(on)):
        spare[network.sensor[link]] -= on[link]
    return State(on, keys, costs, spare)


@kernel
def flip(network: Network, state: State, link: int) -> float:
    """Turn a link on or off, and return the rise in error."""
    target = network.target[link]
    state.spare[network.sensor[link]] += 1 if state.on[link] else -1
    state.on[link] = not state.on[link]
    state.keys[target] ^= network.link_keys[link]
    cost = recall(network.cache, state.keys[target])
    if cost < 0:
        cost = remember(network, state.on, target, state.keys[target])
    rise: float = cost - state.costs[target]
    state.costs[target] = cost
    return rise


@kernel
def trim(network: Network, on: Mask, budget: int, busiest_first: bool | np.bool_) -> None:
    """Drop the links that are missed least until the capacities and the budget are met.

    With `busiest_first`, the budget is met at the expense of the sensors with the most targets,
    which is the paper's repair (section 6.3).
    """
    state = state_of(network, on)
    active = [link for link in range(len(on)) if on[link]]
    losses = np.full(len(on), np.nan)  # NaN where not known
    for energy in range(len(active), 0, -1):
        chosen, best = -1, (0, math.inf)
        for link in active:
            sensor = network.sensor[link]
            overloaded = state.spare[sensor] < 0
            if on[link] and (overloaded or energy > budget):
                if math.isnan(losses[link]):
                    losses[link] = flip(network, state, link)
                    flip(network, state, link)
                load = network.capacity[sensor] - state.spare[sensor]
                rank = (-len(on) if overloaded else -load if busiest_first else 0, losses[link])
                if chosen < 0 or rank < best:
                    chosen, best = link, rank
        if chosen < 0:
            return
        flip(network, state, chosen)
        target = network.target[chosen]
        losses[network.first[target] : network.first[target + 1]] = np.nan


@kernel
def shed(network: Network, on: Mask) -> None:
    """Drop the links that add nothing."""
    state = state_of(network, on)
    for link in range(len(on) - 1, -1, -1):
        if on[link] and flip(network, state, link) > 0:
            flip(network, state, link)


def swap_pairs(network: Network, on: Mask, budget: int, seconds: float) -> None:
    """The paper's swapping (section 6.2), until no move lowers the error.

    A sensor takes a further target, or leaves one for another, or trades one with a second sensor.
    """
    deadline, improved = time.monotonic() + seconds, True
    while improved:
        improved = False
        for start in range(0, len(on), STEP):
            if time.monotonic() >= deadline:
                return
            improved |= _sweep(network, on, budget, start, min(start + STEP, len(on)))


@kernel
def _sweep(network: Network, on: Mask, budget: int, start: int, end: int) -> bool:
    """Try every way to turn on each of some links, and say whether any lowered the error."""
    state, energy, improved = state_of(network, on), on.sum(), False
    for new in range(start, end):
        sensor, target = network.sensor[new], network.target[new]
        if not on[new] and state.spare[sensor] > 0 and energy < budget:
            if flip(network, state, new) < -_NOISE * state.costs[target]:
                energy, improved = energy + 1, True
            else:
                flip(network, state, new)
        for at in range(network.sensor_first[sensor], network.sensor_first[sensor + 1]):
            old = network.by_sensor[at]
            if on[old] and not on[new]:
                improved |= _move(network, state, old, new)
    return improved


@kernel
def _move(network: Network, state: State, old: int, new: int) -> bool:
    """Move a sensor from one link to another, alone or in a trade, if that lowers the error."""
    left, joined = network.target[old], network.target[new]
    enough = (state.costs[left] + state.costs[joined]) * (1 - _NOISE)
    flip(network, state, old)
    flip(network, state, new)
    if state.costs[left] + state.costs[joined] < enough:
        return True
    for leaving in range(network.first[joined], network.first[joined + 1]):
        if state.on[leaving] and leaving != new:
            for coming in range(network.first[left], network.first[left + 1]):
                if network.sensor[coming] == network.sensor[leaving] and not state.on[coming]:
                    flip(network, state, leaving)
                    flip(network, state, coming)
                    if state.costs[left] + state.costs[joined] < enough:
                        return True
                    flip(network, state, coming)
                    flip(network, state, leaving)
    flip(network, state, new)
    flip(network, state, old)
    return False
