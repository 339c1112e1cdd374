"""The kernels that drop links, in place: those over a capacity or the budget, or of no use."""

import math

import numpy as np

from sensorfront.api import Indices, Mask, kernel
from sensorfront_localization.network import Network
from sensorfront_localization.state import flip, state_of


@kernel
def trim(network: Network, on: Mask, budget: int, busiest_first: bool | np.bool_) -> None:
    """Drop the links that are missed least until the capacities and the budget are met.

    With `busiest_first`, the budget is met at the expense of the sensors with the most targets,
    which is the paper's repair (section 6.3).
    """
    state = state_of(network, on)
    active, losses, count = np.empty(len(on), np.int64), np.empty(len(on)), 0
    for link in range(len(on)):
        active[count], losses[link] = link, math.nan  # a loss is NaN where it is not known
        count += on[link]
    for energy in range(count, 0, -1):
        chosen, best = -1, (0, math.inf)
        for at in range(energy):
            link = active[at]
            sensor = network.sensor[link]
            overloaded = state.spare[sensor] < 0
            if overloaded or energy > budget:
                if math.isnan(losses[link]):
                    losses[link] = flip(network, state, link)
                    flip(network, state, link)
                load = network.capacity[sensor] - state.spare[sensor]
                priority = load if busiest_first else 0
                if overloaded:  # before any other, since that also helps the budget
                    priority = len(on)
                rank = (-priority, losses[link])
                if chosen < 0 or rank < best:
                    chosen, best = at, rank
        if chosen < 0:
            return
        flip(network, state, active[chosen])
        target = network.target[active[chosen]]
        for at in range(chosen, energy - 1):  # the others keep their order, which settles ties
            active[at] = active[at + 1]
        for link in range(network.first[target], network.first[target + 1]):
            losses[link] = math.nan


@kernel
def trim_rows(network: Network, designs: Mask, rows: Indices, budget: int) -> None:
    """Trim some rows of `designs`."""
    for row in rows:
        trim(network, designs[row], budget, np.bool_(False))


@kernel
def drop_useless_links(network: Network, on: Mask) -> None:
    """Drop the links that add nothing."""
    state = state_of(network, on)
    for link in range(len(on) - 1, -1, -1):
        if on[link] and flip(network, state, link) > 0:
            flip(network, state, link)
