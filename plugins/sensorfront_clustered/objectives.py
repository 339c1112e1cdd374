"""The objectives of `clustered`: the paper's (equations 2 to 13, and 19), and what is delivered."""

import numpy as np

from sensorfront.api import Indices, Vector, objective
from sensorfront_clustered.coverage import covered_cells
from sensorfront_clustered.model import ClusteredBatch, ClusteredProblem
from sensorfront_clustered.site import HEAD, HIGH, LOW, MODE


@objective(goal="min", unit="nodes")
def heads(batch: ClusteredBatch) -> Vector:
    """Cluster heads."""
    return np.asarray(batch.counts[HEAD])


@objective(goal="min", unit="nodes")
def high_nodes(batch: ClusteredBatch) -> Vector:
    """Sensors of high range."""
    return np.asarray(batch.counts[HIGH])


@objective(goal="min", unit="nodes")
def low_nodes(batch: ClusteredBatch) -> Vector:
    """Sensors of low range."""
    return np.asarray(batch.counts[LOW])


@objective(goal="min", unit="share")
def uncovered(batch: ClusteredBatch) -> Vector:
    """The part of the field that no sensor covers."""
    return _uncovered_share(batch.problem, batch.nodes)


@objective(goal="min", unit="share")
def undelivered(batch: ClusteredBatch) -> Vector:
    """The part of the field that is uncovered if only data that reaches the relay counts."""
    return _uncovered_share(batch.problem, batch.delivering_nodes)


@objective(goal="min", unit="sensors")
def cut_off(batch: ClusteredBatch) -> Vector:
    """Sensors whose data never reaches the relay."""
    return np.asarray(batch.counts[HIGH] + batch.counts[LOW] - batch.delivering.sum(axis=1))


@objective(goal="min")
def connectivity(batch: ClusteredBatch) -> Vector:
    """An error: the mean size of overfull clusters, plus the share of sensors in none."""
    sizes, sensors = batch.cluster_sizes, batch.counts[HIGH] + batch.counts[LOW]
    overfull = sizes > batch.problem.site.cluster_size
    crowding = (sizes * overfull).sum(axis=1) / np.maximum(overfull.sum(axis=1), 1)
    return _round_to_12_digits(crowding + (sensors - sizes.sum(axis=1)) / np.maximum(sensors, 1))


@objective(goal="min")
def energy(batch: ClusteredBatch) -> Vector:
    """The mean energy to keep a node on, plus that of all links."""
    options, counts = batch.problem.options, batch.counts
    use = options.operating_energy
    operating = use.head * counts[HEAD] + use.high * counts[HIGH] + use.low * counts[LOW]
    links = (batch.link_squares * batch.members) ** (options.path_loss / 2)
    return _round_to_12_digits(operating / options.nodes + options.link_energy * links.sum(axis=1))


@objective(goal="max")
def throughput(batch: ClusteredBatch) -> Vector:
    """The data that sensors send, plus what their heads pass on."""
    rates, modes = batch.problem.options.data_rates, batch.nodes[:, MODE]
    high, low = (
        batch.counts[mode] + (batch.members & (modes == mode)).sum(axis=1) for mode in (HIGH, LOW)
    )
    return _round_to_12_digits(rates.high * high + rates.low * low)


@objective(goal="min")
def cost(batch: ClusteredBatch) -> Vector:
    """The price of all the nodes."""
    prices, counts = batch.problem.options.prices, batch.counts
    return _round_to_12_digits(
        prices.head * counts[HEAD] + prices.high * counts[HIGH] + prices.low * counts[LOW]
    )


def _uncovered_share(problem: ClusteredProblem, networks: Indices) -> Vector:
    width, height = problem.options.size
    covered = covered_cells(networks, problem.half_chords, width, height)
    return (width * height - covered) / (width * height)


def _round_to_12_digits(values: Vector) -> Vector:
    """Round to 12 digits, or equal networks would pass for different ones."""
    magnitude = np.floor(np.log10(np.maximum(values, 1e-10)))
    scale = 10.0 ** np.maximum(11 - magnitude, 0)
    return np.asarray(np.rint(values * scale) / scale)
