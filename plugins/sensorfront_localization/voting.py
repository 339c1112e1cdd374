"""Algorithm 1: sample assignments, let the best of them vote, and prune what they do not use."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_localization.chains import random_below
from sensorfront_localization.costs import cached_cost, compute_and_cache
from sensorfront_localization.network import Network

_MOST_COMBINATIONS, _MOST_CELLS = 50_000, 10_000_000
"""For one sensor, and for the links of all the combinations of all sensors."""
_BLOCK = 64


class Combinations(NamedTuple):
    """The sets of targets that each sensor may focus on."""

    links: NDArray[np.int32]
    """Each combination has a cell for each unit of its sensor's capacity: a link, or -1."""
    left: Indices
    """Where each combination that has not been pruned starts in `links`, sensor by sensor."""
    first: Indices
    """Where each sensor starts in `left`."""


class Excess(NamedTuple):
    """What equations 16 and 17 need."""

    budget: int
    penalty: float


def list_combinations(
    network: Network, partial: bool, rng: np.random.Generator
) -> tuple[Combinations, list[int]]:
    """Every sensor's combinations in random order, and the sensors that had too many to list.

    A combination uses all of a sensor's capacity or, with `partial`, any part of it.
    """
    room = min(_MOST_COMBINATIONS, max(_MOST_CELLS // max(int(network.capacity.sum()), 1), 1))
    tables, sampled = [], []
    for sensor, capacity in enumerate(network.capacity.tolist()):
        links = network.by_sensor[network.sensor_first[sensor] : network.sensor_first[sensor + 1]]
        sizes = range(0 if partial else capacity, capacity + 1)
        totals = itertools.accumulate(math.comb(len(links), size) for size in sizes)
        if all(total <= room for total in totals):
            rows = [
                chosen + (-1,) * (capacity - size)
                for size in sizes
                for chosen in itertools.combinations(links.tolist(), size)
            ]
            table = np.array(rows, np.int32).reshape(len(rows), capacity)
        else:
            count = max(room * min(10 * capacity, len(links)) // len(links) // 10, 1)
            table = rng.permuted(np.tile(links, (count, 1)), axis=1)[:, :capacity]
            table[np.arange(capacity) >= rng.choice(sizes, (count, 1))] = -1
            table = np.unique(np.sort(table), axis=0).astype(np.int32)
            sampled.append(sensor)
        tables.append(rng.permutation(table))
    counts = [len(table) for table in tables]
    widths = np.repeat(network.capacity, counts)
    cells = np.concatenate([table.ravel() for table in tables])
    return Combinations(cells, widths.cumsum() - widths, np.cumsum([0, *counts])), sampled


def heuristic_search(
    network: Network,
    combinations: Combinations,
    excess: Excess,
    *,
    samples: int,
    elite: int,
    remove: int | None,
    rng: np.random.Generator,
) -> Iterator[tuple[Mask, float]]:
    """After each iteration, yield the best assignment so far and the least cost of its samples.

    Comments give the paper's lines.
    """
    best, least = combinations.left[combinations.first[:-1]], math.inf
    while True:
        counts = np.diff(combinations.first)
        exhaustive = np.log(counts).sum() <= math.log(samples) + 1e-9  # line 5
        if exhaustive:
            picks = _every_pick(combinations)  # line 6
        else:
            picks = sample(combinations.first, samples, int(rng.integers(1 << 63)))  # line 16
        costs = score(network, combinations, picks, excess)
        voters = np.argsort(costs, kind="stable")[:elite]  # lines 17 to 22
        if costs[voters[0]] < least:  # line 25
            best, least = combinations.left[picks[:, voters[0]]], costs[voters[0]]
        yield links_of(network, combinations, best), float(costs[voters[0]])
        if exhaustive:
            return
        count = remove or max(len(combinations.left) // 200, 1)
        protected = _positions(combinations, best)  # line 34
        pruned = least_voted(combinations.first, picks.T[voters], costs[voters], protected, count)
        first = combinations.first - np.searchsorted(np.sort(pruned), combinations.first)
        combinations = Combinations(combinations.links, np.delete(combinations.left, pruned), first)


def _positions(combinations: Combinations, starts: Indices) -> Indices:
    """Where each sensor's combination is in `left`. One of no capacity has only the empty one."""
    found = np.searchsorted(combinations.left, starts, side="right") - 1
    return np.clip(found, combinations.first[:-1], combinations.first[1:] - 1)


def _every_pick(combinations: Combinations) -> Indices:
    counts = np.diff(combinations.first)
    strides = counts.cumprod() // counts
    digits = np.arange(counts.prod()) // strides[:, None] % counts[:, None]
    return np.asarray(combinations.first[:-1, None] + digits)


def least_voted(
    first: Indices, elite: Indices, costs: Vector, protected: Indices, count: int
) -> Indices:
    """The first `count` combinations to prune, in the order of section 5.

    The fewest votes go first; then those of the sensor whose votes differ most; then those whose
    voters cost most on average. `protected` has a combination of each sensor, so each keeps one.
    """
    votes = np.bincount(elite.ravel(), minlength=first[-1])
    spread = np.maximum.reduceat(votes, first[:-1]) - np.minimum.reduceat(votes, first[:-1])
    rank = votes * (len(elite) + 1) - np.repeat(spread, np.diff(first))
    rank[protected] = np.iinfo(np.int64).max
    count = min(count, len(rank) - len(protected))
    near = np.flatnonzero(rank <= np.partition(rank, count - 1)[count - 1])
    summed = np.bincount(elite.ravel(), np.repeat(costs, elite.shape[1]), first[-1])
    return near[np.lexsort((-near, -summed[near], rank[near]))[:count]]


def links_of(network: Network, combinations: Combinations, starts: Indices) -> Mask:
    """The design in which each sensor has the combination that starts at its entry of `starts`."""
    ends = network.capacity.cumsum()
    cells = np.repeat(starts - ends + network.capacity, network.capacity) + np.arange(ends[-1])
    on = np.zeros(len(network.sensor) + 1, np.bool_)
    on[combinations.links[cells]] = True
    return on[:-1]


@kernel
def sample(first: Indices, count: int, seed: int) -> Indices:
    """Assignments, one in each column: for each sensor, a random position in `left`."""
    picks = np.empty((len(first) - 1, count), np.int64)
    for sensor in range(len(picks)):
        start, choices = first[sensor], first[sensor + 1] - first[sensor]
        for column in range(count):
            seed, pick = random_below(seed, choices)
            picks[sensor, column] = start + pick
    return picks


@kernel
def score(network: Network, combinations: Combinations, picks: Indices, excess: Excess) -> Vector:
    """Equation 16 or 17 for each column of picks.

    The inner loops run over a block of assignments, which keeps one sensor's or one target's data
    in the processor's cache. An unsigned index is spared numba's test for a negative one.
    """
    links, left, capacity = combinations.links, combinations.left, network.capacity
    totals, on = np.zeros(picks.shape[1]), np.zeros(len(network.sensor), np.bool_)
    keys = np.empty((len(network.target_keys), _BLOCK), np.int64)
    starts, idle = np.empty(_BLOCK, np.int64), np.zeros(len(totals), np.int64)
    for base in range(0, len(totals), _BLOCK):
        count = min(_BLOCK, len(totals) - base)
        keys[:] = 0
        for sensor in range(len(picks)):
            for at in range(count):
                starts[at] = left[np.uint64(picks[sensor, np.uint64(base + at)])]
            for cell in range(capacity[sensor]):
                for at in range(count):
                    link = links[np.uint64(starts[at] + cell)]
                    if link >= 0:
                        keys[np.uint64(network.target[link]), at] ^= network.link_keys[link]
                    else:
                        idle[base + at] += 1
        for target in range(len(keys)):
            target_key = network.target_keys[target]
            for at in range(count):
                cost = cached_cost(network.cache, target_key ^ keys[target, at])
                if cost < 0:  # only a miss needs to know which links are on
                    for link in range(network.first[target], network.first[target + 1]):
                        sensor, on[link] = network.sensor[link], False
                        for cell in range(capacity[sensor]):
                            on[link] |= links[left[picks[sensor, base + at]] + cell] == link
                    cost = compute_and_cache(network, on, target, target_key ^ keys[target, at])
                totals[np.uint64(base + at)] += cost
    over = capacity.sum() - excess.budget
    for at in range(len(totals)):
        rate = totals[at] / max(excess.budget, 1) if network.multiplicative else excess.penalty
        totals[at] += max(over - idle[at], 0) * rate
    return totals
