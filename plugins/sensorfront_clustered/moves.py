"""The moves of `rearrange`. They may leave shared cells and broken links to the repair.

The inner loops join their tests with `&`, since `and` makes a branch that is hard to predict.
"""

import math

import numpy as np
from numpy.random import Generator

from sensorfront.api import Indices, Vector, kernel
from sensorfront_clustered.site import ANY, HEAD, HIGH, LINK, MODE, Site, X, Y

MOVES = ("nudge", "jump", "spread", "gather", "switch", "reassign", "regroup")
_NUDGE, _JUMP, _SPREAD, _GATHER, _SWITCH, _REASSIGN = range(6)
_ONE_MORE_MOVE = 0.4
_ROUNDING_MARGIN = 0.75
"""Rounding to a cell moves a node by up to √2 / 2, which must not take it out of range again."""
_RIM_POINTS = 16
_TURN_COS, _TURN_SIN = math.cos(math.tau / _RIM_POINTS), math.sin(math.tau / _RIM_POINTS)
_TRIES = 32
"""How many cells or nodes a move draws, at most, to find one that suits it."""
_MANY_NODES = 100
"""A move of all n nodes takes n² steps. Beyond this many, it gets rarer in proportion."""
_GROUPED, _WAITING_HEAD, _WAITING_SENSOR = range(3)
"""What a node is while the clusters are formed anew."""


def rearrange(
    networks: Indices, site: Site, modes: Indices, weights: Vector, rng: Generator
) -> None:
    """Make one move or more in each network. `weights` are those of `MOVES`."""
    thresholds, scratch = np.cumsum(weights / weights.max()), np.empty(len(modes), np.int64)
    _make_moves(networks, site, modes, thresholds / thresholds[-1], scratch, rng)


@kernel
def _make_moves(
    networks: Indices,
    site: Site,
    modes: Indices,
    thresholds: Vector,
    scratch: Indices,
    rng: Generator,
) -> None:
    count = networks.shape[2]
    for row in range(len(networks)):
        network = networks[row]
        while True:
            move, node, regroups = rng.random(), int(rng.random() * count), False
            if move < thresholds[_NUDGE]:
                _nudge(network, node, site, rng)
            elif move < thresholds[_JUMP]:
                _jump(network, _random_sensor(network, False, rng), site, rng)
            elif move < thresholds[_SPREAD]:
                _spread(network, node, site, scratch, rng)
            elif move < thresholds[_GATHER]:
                _gather(network, node, site, rng)
            elif move < thresholds[_SWITCH]:
                regroups = modes[node] == ANY and _switch(network, node, site, rng)
            elif move < thresholds[_REASSIGN]:
                _reassign(network, site, scratch, rng)
            else:
                regroups = True
            if regroups:
                _regroup(network, site, scratch, rng)
            if rng.random() >= _ONE_MORE_MOVE:
                break


@kernel
def _squared_distance(network: Indices, node: int, other: int) -> float:
    """The squared distance between two nodes."""
    across, up = network[X, node] - network[X, other], network[Y, node] - network[Y, other]
    return float(across * across + up * up)


@kernel
def _beyond_disc(network: Indices, node: int, x: float, y: float, site: Site) -> float:
    """A point's squared distance from a node, less the square of the node's sensing range."""
    across, up = network[X, node] - x, network[Y, node] - y
    radius = site.ranges[network[MODE, node]]
    return float(across * across + up * up - radius * radius)


@kernel
def _shift(network: Indices, node: int, across: float, up: float, site: Site) -> None:
    """Move a node that is not fixed, to the nearest cell of the field."""
    if node >= site.fixed:
        network[X, node] = min(max(round(network[X, node] + across), 0), site.width - 1)
        network[Y, node] = min(max(round(network[Y, node] + up), 0), site.height - 1)


@kernel
def _random_sensor(network: Indices, alone: bool, rng: Generator) -> int:
    """A random sensor, with `alone` one that has no head; any node if none turns up."""
    node = 0
    for _ in range(_TRIES):
        node = int(rng.random() * network.shape[1])
        if network[MODE, node] != HEAD and (not alone or network[LINK, node] == node):
            break
    return node


@kernel
def _centre_head(network: Indices, head: int, site: Site) -> None:
    """Put a head at its members' centre, where their links use least energy."""
    if network[MODE, head] != HEAD:
        return
    members = x = y = 0
    for node in range(network.shape[1]):
        if network[LINK, node] == head and node != head:
            members, x, y = members + 1, x + network[X, node], y + network[Y, node]
    if members:
        _shift(network, head, x / members - network[X, head], y / members - network[Y, head], site)


@kernel
def _move_into_range(network: Indices, node: int, site: Site) -> None:
    """Bring a sensor that is out of its head's range just within it."""
    head = network[LINK, node]
    squared = _squared_distance(network, node, head)
    if squared > site.link_square:
        share = 1 - max(math.sqrt(site.link_square) - _ROUNDING_MARGIN, 0.0) / math.sqrt(squared)
        across, up = network[X, head] - network[X, node], network[Y, head] - network[Y, node]
        _shift(network, node, share * across, share * up, site)


@kernel
def _nudge(network: Indices, node: int, site: Site, rng: Generator) -> None:
    """Move a node by a log-uniform distance, and half of the time its members with it."""
    length, angle = (1 + site.ranges[HIGH]) ** rng.random(), math.tau * rng.random()
    across, up = length * math.cos(angle), length * math.sin(angle)
    together = rng.random() < 0.5
    for other in range(network.shape[1]):
        if other == node or (together and network[LINK, other] == node):
            _shift(network, other, across, up, site)
    if together and network[LINK, node] != node:
        _centre_head(network, network[LINK, node], site)


@kernel
def _jump(network: Indices, node: int, site: Site, rng: Generator) -> None:
    """Move a node to a random cell, an uncovered one if a few draws find any."""
    x = y = 0.0
    for _ in range(_TRIES):
        x, y = rng.random() * site.width - 0.5, rng.random() * site.height - 0.5
        covered = False
        for other in range(network.shape[1]):
            covered |= _beyond_disc(network, other, x, y, site) < 0
        if not covered:
            break
    _shift(network, node, x - network[X, node], y - network[Y, node], site)


@kernel
def _spread(network: Indices, focus: int, site: Site, near: Indices, rng: Generator) -> None:
    """Step up the covered area's gradient, which is the sum of the normals of a disc's free rim."""
    everywhere = rng.random() < 0.5 * min(_MANY_NODES / network.shape[1], 1.0)
    reach = np.inf if everywhere else (2 * site.ranges[HIGH]) ** 2
    gain, angle = 0.2 * 8 ** rng.random() / _RIM_POINTS, math.tau * rng.random()
    cos, sin = math.cos(angle), math.sin(angle)
    for node in range(site.fixed, network.shape[1]):
        if network[MODE, node] == HEAD or _squared_distance(network, node, focus) > reach:
            continue
        radius, neighbours = site.ranges[network[MODE, node]], 0
        for other in range(network.shape[1]):
            mode = network[MODE, other]
            touching = radius + site.ranges[mode]
            overlaps = _squared_distance(network, node, other) < touching * touching
            near[neighbours] = other
            neighbours += overlaps & (other != node) & (mode != HEAD)
        across = up = 0.0
        for _ in range(_RIM_POINTS):
            cos, sin = cos * _TURN_COS - sin * _TURN_SIN, sin * _TURN_COS + cos * _TURN_SIN
            x, y = network[X, node] + radius * cos, network[Y, node] + radius * sin
            uncovered = 0 <= x <= site.width - 1 and 0 <= y <= site.height - 1
            for at in range(neighbours):
                uncovered &= _beyond_disc(network, near[at], x, y, site) > 0
            across, up = across + uncovered * cos, up + uncovered * sin
        if across or up:  # the noise lets a step of less than half a cell count
            across = gain * radius * across + rng.random() - 0.5
            _shift(network, node, across, gain * radius * up + rng.random() - 0.5, site)
    if rng.random() < 0.8:
        for head in range(network.shape[1]):
            if _squared_distance(network, head, focus) <= reach:
                _centre_head(network, head, site)
    if rng.random() < 0.5:
        for node in range(network.shape[1]):
            _move_into_range(network, node, site)


@kernel
def _gather(network: Indices, focus: int, site: Site, rng: Generator) -> None:
    """Move the members of one cluster, or of all, part of the way to their heads."""
    everywhere, share = rng.random() < 0.5, rng.random()
    for node in range(network.shape[1]):
        head = network[LINK, node]
        if everywhere or head == network[LINK, focus]:
            across, up = network[X, head] - network[X, node], network[Y, head] - network[Y, node]
            _shift(network, node, share * across, share * up, site)


@kernel
def _switch(network: Indices, node: int, site: Site, rng: Generator) -> bool:
    """Give a node another mode, and say whether to regroup, as may pay if a head comes or goes."""
    before = network[MODE, node]
    network[MODE, node] = after = (before + 1 + int(2 * rng.random())) % 3
    if after == HEAD:
        network[LINK, node] = node
    elif before != HEAD:
        return False
    elif rng.random() < 0.5:
        _jump(network, node, site, rng)
    return rng.random() < 0.5


@kernel
def _reassign(network: Indices, site: Site, sizes: Indices, rng: Generator) -> None:
    """Link a sensor to another head nearby or, less often, to none."""
    count, draw = network.shape[1], rng.random()
    prefers_unlinked, joins = draw < 0.5, draw < 0.85
    node = _random_sensor(network, prefers_unlinked, rng)
    if network[MODE, node] == HEAD:
        return
    old, new, least = network[LINK, node], node, np.inf
    for other in range(count):
        sizes[other] = 0
    for other in range(count):
        sizes[network[LINK, other]] += network[LINK, other] != other
    needs_room = rng.random() < 0.5
    for head in range(count):
        full = needs_room and sizes[head] >= site.cluster_size
        if joins and network[MODE, head] == HEAD and head != old and not full:
            squared = _squared_distance(network, node, head) * (1 + rng.random())
            if squared < least:
                new, least = head, squared
    if sizes[new] >= site.cluster_size and rng.random() < 0.7:  # change places with a member
        displaced, least = node, np.inf
        for other in range(count):
            squared = _squared_distance(network, other, old)
            if network[LINK, other] == new and other != new and squared < least:
                displaced, least = other, squared
        network[LINK, displaced] = displaced if old == node else old
    network[LINK, node] = new
    if rng.random() < 0.8:
        _centre_head(network, old, site)
        _centre_head(network, new, site)
    _move_into_range(network, node, site)


@kernel
def _regroup(network: Indices, site: Site, states: Indices, rng: Generator) -> None:
    """Sweep across the field, and give the first sensor left, with its neighbours, to a head."""
    count, heads = network.shape[1], 0
    if count > _MANY_NODES and rng.random() > _MANY_NODES / count:
        return
    for node in range(count):
        is_head = network[MODE, node] == HEAD
        network[LINK, node], states[node] = node, _WAITING_HEAD if is_head else _WAITING_SENSOR
        heads += is_head
    sensors, angle, overfill = count - heads, math.tau * rng.random(), rng.random() < 0.5
    cos, sin, force_links = math.cos(angle), math.sin(angle), rng.random() < 0.4
    while heads and sensors:
        size = (sensors + heads - 1) // heads
        size = size if overfill else min(size, site.cluster_size)
        first, least = 0, np.inf
        for node in range(count):
            ahead = cos * network[X, node] + sin * network[Y, node]
            if (states[node] == _WAITING_SENSOR) & (ahead < least):
                first, least = node, ahead
        head = _nearest(network, first, states, _WAITING_HEAD)
        states[head], heads = _GROUPED, heads - 1
        for _ in range(size):
            member = _nearest(network, first, states, _WAITING_SENSOR)
            if not force_links and _squared_distance(network, member, first) > 4 * site.link_square:
                break
            network[LINK, member], states[member], sensors = head, _GROUPED, sensors - 1
        _centre_head(network, head, site)
    if force_links:
        for node in range(count):
            _move_into_range(network, node, site)


@kernel
def _nearest(network: Indices, to: int, states: Indices, state: int) -> int:
    """The nearest of the nodes that are in this state."""
    nearest, least = to, np.inf
    for node in range(network.shape[1]):
        if states[node] == state:
            squared = _squared_distance(network, node, to)
            if squared < least:
                nearest, least = node, squared
    return nearest
