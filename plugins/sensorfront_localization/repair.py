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
                priority = load if busiest_first else 0
                if overloaded:  # before any other, since that also helps the budget
                    priority = len(on)
                rank = (-priority, losses[link])
                if chosen < 0 or rank < best:
                    chosen, best = link, rank
        if chosen < 0:
            return
        flip(network, state, chosen)
        target = network.target[chosen]
        losses[network.first[target] : network.first[target + 1]] = np.nan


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
