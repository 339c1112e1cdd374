"""The paper's seven objectives (equations 2 to 13), and its cost (equation 19)."""

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_clustered.coverage import covered_cells
from sensorfront_clustered.model import Networks
from sensorfront_clustered.site import HEAD, HIGH, LOW, MODE


def _denoised(values: Vector) -> Vector:
    """Round to 12 digits, or equal networks would pass for different ones."""
    magnitude = np.floor(np.log10(np.maximum(values, 1e-10)))
    scale = 10.0 ** np.maximum(11 - magnitude, 0)
    return np.asarray(np.rint(values * scale) / scale)


@objective(goal="min", unit="nodes")
def heads(networks: Networks) -> Vector:
    """Cluster heads."""
    return np.asarray(networks.counts[HEAD])


@objective(goal="min", unit="nodes")
def high_nodes(networks: Networks) -> Vector:
    """Sensors of high range."""
    return np.asarray(networks.counts[HIGH])


@objective(goal="min", unit="nodes")
def low_nodes(networks: Networks) -> Vector:
    """Sensors of low range."""
    return np.asarray(networks.counts[LOW])


@objective(goal="min", unit="share")
def uncovered(networks: Networks) -> Vector:
    """The part of the field that no sensor covers."""
    problem = networks.problem
    width, height = problem.options.size
    covered = covered_cells(networks.nodes, problem.half_chords, width, height)
    return (width * height - covered) / (width * height)


@objective(goal="min")
def connectivity(networks: Networks) -> Vector:
    """An error: the mean size of overfull clusters, plus the share of sensors in none."""
    sizes, sensors = networks.cluster_sizes, networks.counts[HIGH] + networks.counts[LOW]
    overfull = sizes > networks.problem.site.cluster_size
    crowding = (sizes * overfull).sum(axis=1) / np.maximum(overfull.sum(axis=1), 1)
    return _denoised(crowding + (sensors - sizes.sum(axis=1)) / np.maximum(sensors, 1))


@objective(goal="min")
def energy(networks: Networks) -> Vector:
    """The mean energy to keep a node on, plus that of all links."""
    options, counts = networks.problem.options, networks.counts
    use = options.operating_energy
    operating = use.head * counts[HEAD] + use.high * counts[HIGH] + use.low * counts[LOW]
    links = (networks.link_squares * networks.members) ** (options.path_loss / 2)
    return _denoised(operating / options.nodes + options.link_energy * links.sum(axis=1))


@objective(goal="max")
def throughput(networks: Networks) -> Vector:
    """The data that sensors send, plus what their heads pass on."""
    rates, modes = networks.problem.options.data_rates, networks.nodes[:, MODE]
    high, low = (
        networks.counts[mode] + (networks.members & (modes == mode)).sum(axis=1)
        for mode in (HIGH, LOW)
    )
    return _denoised(rates.high * high + rates.low * low)


@objective(goal="min")
def cost(networks: Networks) -> Vector:
    """The price of all the nodes."""
    prices, counts = networks.problem.options.prices, networks.counts
    return _denoised(
        prices.head * counts[HEAD] + prices.high * counts[HIGH] + prices.low * counts[LOW]
    )
