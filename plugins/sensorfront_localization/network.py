"""The assignments that can be made, as arrays that compiled code can read."""

from typing import NamedTuple

import numpy as np

from sensorfront.api import Indices, Matrix
from sensorfront_localization.options import LocalizationOptions
from sensorfront_localization.site import Site

_MOST_SLOTS = 1 << 21
_MOST_BITS = 16
"""A target with at most this many links has a cache slot for every subset of them."""


class Network(NamedTuple):
    """A link is a target in range of a sensor that has capacity.

    Links are ordered by target, then by distance. A design turns each of them on or off.
    """

    sensor: Indices
    target: Indices
    discs: Matrix
    """For each link, the centre and radius of its disc, with the target at the origin."""
    first: Indices
    """Target t has the links from first[t] up to first[t + 1]."""
    by_sensor: Indices
    """The links again, ordered by sensor, then by distance."""
    sensor_first: Indices
    """Where each sensor starts in `by_sensor`."""
    capacity: Indices
    """No more than the sensor's number of links."""
    target_keys: Indices
    link_keys: Indices
    """The key of a subset is its target's key, XOR those of its links."""
    cache: Indices
    unseen_area: float
    """The area of a target that has no sensor."""
    min_sensors: int
    missing_penalty: float
    multiplicative: bool


def build_network(site: Site, options: LocalizationOptions) -> Network:
    """Find the links of a site."""
    sensor, target, offsets = site.pairs()
    distance = np.hypot(*offsets.T)
    order = np.lexsort((sensor, distance, target))
    sensor, target = sensor[order], target[order]
    offsets, distance = offsets[order], distance[order]
    first = _starts(target, len(site.targets))
    sensor_first = _starts(sensor, len(site.sensors))
    widening = 1 + options.range_error
    return Network(
        sensor,
        target,
        np.column_stack([offsets, widening * distance]),
        first,
        np.lexsort((distance, sensor)),
        sensor_first,
        np.minimum(site.capacity, np.diff(sensor_first)),
        *_empty_cache(target, first),
        float(np.pi * (widening * site.range.max()) ** 2),
        options.min_sensors,
        options.missing_penalty,
        options.penalty == "multiplicative",
    )


def requiring_min_sensors(network: Network) -> Network:
    """The same network, with a penalty for one missing sensor that outweighs all the areas.

    Its least error is then the least area that meets equation 3, if any design meets it.
    """
    penalty = 2 * len(network.target_keys) * network.unseen_area + 1
    cache = np.zeros_like(network.cache)
    return network._replace(missing_penalty=penalty, multiplicative=False, cache=cache)


def _starts(owners: Indices, count: int) -> Indices:
    return np.concatenate([[0], np.bincount(owners, minlength=count).cumsum()])


def _empty_cache(target: Indices, first: Indices) -> tuple[Indices, Indices, Indices]:
    """The keys of targets and links, and a table that the low bits of a key index.

    A target with few links gives each a bit and owns an aligned block, so that none of its subsets
    evicts another. The links of any other target have random keys (Zobrist hashing).
    """
    counts = np.diff(first)
    few = counts <= _MOST_BITS
    sizes = 1 << np.where(few, counts, 0)
    order = np.argsort(-sizes, kind="stable")
    blocks = np.empty_like(sizes)
    blocks[order] = sizes[order].cumsum() - sizes[order]
    bits = 1 << np.minimum(np.arange(len(target)) - first[target], _MOST_BITS)
    scattered = np.random.default_rng(0).integers(1 << 62, size=len(target))
    slots = min(1 << int(sizes.sum()).bit_length(), _MOST_SLOTS) if few.all() else _MOST_SLOTS
    # The top bit keeps every key apart from an empty slot's.
    target_keys = blocks | (1 << 62)
    return target_keys, np.where(few[target], bits, scattered), np.zeros((slots, 2), np.int64)
