"""The moves of `reassign`."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, kernel
from sensorfront_localization.chains import try_ejection_chains
from sensorfront_localization.network import Network
from sensorfront_localization.repair import drop_useless_links, trim


@kernel
def reassign(
    network: Network, designs: Mask, budget: int, draws: Matrix, chains: Indices, seeds: Indices
) -> None:
    """Make one move in each design, as its two `draws` decide, and then try its chains."""
    for row in range(len(designs)):
        on, kind = designs[row], draws[row, 0]
        adds = kind < 0.5
        whole_sensor = kind <= 0.1 or kind >= 0.85  # put a sensor to work, or retire one
        energy = min(on.sum() + adds, budget)
        links = [link for link in range(len(on)) if on[link] != adds]
        if len(links):
            chosen = links[int(draws[row, 1] * len(links))]
            for link in links:
                same_sensor = network.sensor[link] == network.sensor[chosen]
                if link == chosen or (whole_sensor and same_sensor):
                    on[link] = adds
        trim(network, on, budget, np.bool_(False))
        if chains[row]:
            try_ejection_chains(network, on, energy, np.zeros(chains[row]), seeds[row])
            drop_useless_links(network, on)
