"""Ejection chains, which are swaps that involve many sensors, and simulated annealing over them."""

import time

import numpy as np

from sensorfront.api import Mask, Vector, kernel
from sensorfront_localization.costs import target_costs
from sensorfront_localization.network import Network
from sensorfront_localization.state import CHUNK, State, flip, state_of

_LONGEST_CHAIN = 10
_IDLE_TRIES = 3
"""An idle sensor is tried in a gap with a chance of this many in the target's links."""
_HOT, _COLD = 20.0, 0.05
"""The first and last temperature of the annealing, in median areas."""


@kernel
def try_ejection_chains(
    network: Network, on: Mask, budget: int, thresholds: Vector, seed: int
) -> None:
    """Try a chain of swaps for each threshold, and keep it if the error rises by less than that.

    A sensor leaves a target and joins another, whose displaced sensor moves on in turn, until one
    can fill the first gap. Now and then the freed energy goes to some idle sensor instead. While
    the budget allows, a chain may also start from an idle sensor, and then it leaves no gap.
    """
    state, energy = state_of(network, on), on.sum()
    flipped = np.empty(2 * _LONGEST_CHAIN + 1, np.int64)
    for threshold in thresholds:
        seed, link = random_below(seed, len(on))
        sensor, gap, count, rise, kept = network.sensor[link], -1, 0, 0.0, False
        if on[link]:
            flipped[0], count, gap = link, 1, network.target[link]
            rise = flip(network, state, link)
        elif state.spare[sensor] <= 0 or energy >= budget:
            continue
        while count < 2 * _LONGEST_CHAIN:
            if gap >= 0:
                seed, kept = _fill_gap(network, state, flipped[0], sensor, threshold - rise, seed)
                if kept:
                    break
            seed, other = random_below(seed, 3 * len(state.spare))
            if other < len(state.spare) and state.spare[other] > 0:
                sensor = other
            seed, link = _free_link(network, on, sensor, seed)
            if link < 0 or network.target[link] == gap:
                break
            flipped[count], count = link, count + 1
            rise += flip(network, state, link)
            kept = rise < threshold
            seed, link = _other_active_link(network, on, link, seed)
            if kept or link < 0:
                break
            flipped[count], count, sensor = link, count + 1, network.sensor[link]
            rise += flip(network, state, link)
            if gap >= 0 and rise - state.costs[gap] > threshold:  # no filling could pay for it
                break
        if not kept:
            for at in range(count - 1, -1, -1):
                flip(network, state, flipped[at])
        elif gap < 0:
            energy += 1


@kernel
def _fill_gap(
    network: Network, state: State, dropped: int, sensor: int, threshold: float, seed: int
) -> tuple[int, bool]:
    """Try this sensor and a few idle ones in place of a dropped link, and keep one that will do."""
    start, end = network.first[network.target[dropped]], network.first[network.target[dropped] + 1]
    for link in range(start, end):
        if not state.on[link] and state.spare[network.sensor[link]] > 0 and link != dropped:
            seed, chance = random_below(seed, end - start)
            if chance < _IDLE_TRIES or network.sensor[link] == sensor:
                if flip(network, state, link) < threshold:
                    return seed, True
                flip(network, state, link)
    return seed, False


@kernel
def _free_link(network: Network, on: Mask, sensor: int, seed: int) -> tuple[int, int]:
    """One of a sensor's links that is off, or -1 if a few draws find none."""
    start, end = network.sensor_first[sensor], network.sensor_first[sensor + 1]
    for _ in range(4):
        seed, at = random_below(seed, end - start)
        if not on[network.by_sensor[start + at]]:
            return seed, network.by_sensor[start + at]
    return seed, -1


@kernel
def _other_active_link(network: Network, on: Mask, link: int, seed: int) -> tuple[int, int]:
    """Any other link of the same target that is on, or -1."""
    target, chosen, seen = network.target[link], -1, 0
    for other in range(network.first[target], network.first[target + 1]):
        if on[other] and other != link:
            seen += 1  # reservoir sampling
            seed, chance = random_below(seed, seen)
            chosen = other if chance == 0 else chosen
    return seed, chosen


@kernel
def fill_shortfalls(network: Network, on: Mask, budget: int) -> None:
    """Bring sensors to targets that have too few, by chains too long to be met by chance.

    Breadth-first search finds the shortest chain that starts from spare capacity or from a target
    with more than enough. It is kept if the error falls.
    """
    state, energy, targets = state_of(network, on), on.sum(), len(network.target_keys)
    surplus = np.full(targets, -network.min_sensors)
    for link in range(len(on)):
        surplus[network.target[link]] += on[link]
    # A target in the queue would hand over the sensor of its link `gives` to the link `takes`.
    queue, gives, takes = surplus.copy(), surplus.copy(), surplus.copy()
    reached = np.zeros(targets, np.bool_)  # whatever a failed search has reached stays a dead end
    for short in range(targets):
        if surplus[short] >= 0 or reached[short]:
            continue
        queue[0], reached[short], head, tail, idle, donor = short, True, 0, 1, -1, -1
        while head < tail and idle < 0 and donor < 0:
            for link in range(network.first[queue[head]], network.first[queue[head] + 1]):
                sensor = network.sensor[link]
                if on[link]:
                    continue
                if state.spare[sensor] > 0 and energy < budget and idle < 0:
                    idle = link
                for at in range(network.sensor_first[sensor], network.sensor_first[sensor + 1]):
                    giver = network.target[network.by_sensor[at]]
                    if on[network.by_sensor[at]] and not reached[giver]:
                        gives[giver], takes[giver] = network.by_sensor[at], link
                        queue[tail], reached[giver], tail = giver, True, tail + 1
                        donor = giver if donor < 0 and surplus[giver] > 0 else donor
            head += 1
        if idle < 0 and donor < 0:
            continue
        for undoing in (False, True):  # the second pass undoes a chain that does not pay
            target = network.target[idle] if idle >= 0 else donor
            rise = flip(network, state, idle) if idle >= 0 else 0.0
            while target != short:
                rise += flip(network, state, gives[target]) + flip(network, state, takes[target])
                target = network.target[takes[target]]
            if rise < 0 and not undoing:
                surplus[short] += 1
                if idle >= 0:
                    energy += 1
                else:
                    surplus[donor] -= 1
                break
        for at in range(tail):
            reached[queue[at]] = False


@kernel
def random_below(seed: int, count: int) -> tuple[int, int]:
    """The next state of Knuth's linear congruential generator, and a number below `count`.

    A call to numpy's generator would cost more than the move that it decides.
    """
    seed = seed * 6364136223846793005 + 1442695040888963407
    return seed, (((seed >> 32) & 0xFFFFFFFF) * count) >> 32


def anneal(
    network: Network, on: Mask, budget: int, chains: int, rng: np.random.Generator, seconds: float
) -> Mask:
    """Return the best design met while chains of swaps are allowed less and less of a rise."""
    costs, started = target_costs(network, on), time.monotonic()
    best, least, on = on, costs.sum(), on.copy()
    stages = max(min(200, chains // 1000), chains // CHUNK, 1) if len(on) else 0
    for stage in range(stages):
        progress = max(stage / stages, (time.monotonic() - started) / max(seconds, 1e-9))
        if progress >= 1:
            break
        if stage % max(stages // 10, 1) == 0:
            fill_shortfalls(network, on, budget)
        # The median follows the areas, whatever their unit and however large a few penalties are.
        areas = costs - _penalties(network, on)
        temperature = _HOT * (_COLD / _HOT) ** progress * np.median(areas)
        thresholds = rng.exponential(temperature, chains // stages)
        try_ejection_chains(network, on, budget, thresholds, int(rng.integers(1 << 63)))
        costs = target_costs(network, on)
        if costs.sum() < least:
            best, least = on.copy(), costs.sum()
    return best


def _penalties(network: Network, on: Mask) -> Vector:
    """Each target's additive penalty."""
    counts = np.bincount(network.target[on], minlength=len(network.target_keys))
    rate = 0.0 if network.multiplicative else network.missing_penalty
    return np.asarray(rate * np.maximum(network.min_sensors - counts, 0))
