"""The paper's swapping of targets, which changes `on`, the links of one design, in place."""

import time

from sensorfront.api import Mask, kernel
from sensorfront_localization.network import Network
from sensorfront_localization.state import CHUNK, State, flip, state_of

_NOISE = 1e-12
"""A gain below this share of the costs at stake is rounding."""


def swap_pairs(network: Network, on: Mask, budget: int, seconds: float) -> None:
    """The paper's swapping (section 6.2), until no move lowers the error.

    A sensor takes a further target, or leaves one for another, or trades one with a second sensor.
    """
    deadline, improved = time.monotonic() + seconds, True
    while improved:
        improved = False
        for start in range(0, len(on), CHUNK):
            if time.monotonic() >= deadline:
                return
            improved |= _sweep(network, on, budget, start, min(start + CHUNK, len(on)))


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
