"""A lower bound for the p-median problem, and the sites that it rules in or out.

Give each row any level up to its ceiling. A site's gain is the weighted sum of how far it lies
below the levels. No design costs less than the weighted levels minus the most gain that it can
afford. So the bound holds whether or not the search for good levels has converged.
"""

import copy
from typing import Self

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_placement.solver.median import Median
from sensorfront_placement.solver.terms import Allowance

_SHORTEST_STEP, _FIRST_STEP, _LONGEST_STEP = 3e-4, 0.1, 2.0
_NEWEST_SHARE = 0.1
"""The weight of the latest subgradient in the direction, which is a running mean."""
_PATIENCE = 10
"""After this many steps in a row that fail, the step shrinks."""
_CHORDS = 30


class Relaxation:
    """The search for levels at one budget, by the volume algorithm."""

    def __init__(self, median: Median, allowance: Allowance, levels: Vector) -> None:
        self._median = median
        self._allowance = allowance
        self.levels = np.minimum(levels, median.finite_ceiling)
        self.bound = 0.0
        """Holds for the designs that have every site in `bought`, and else only `free` ones."""
        self.bought: Mask = np.zeros(median.sites, np.bool_)
        self.free: Mask = (np.diff(median.by_site[0]) > 0) & (allowance.price <= allowance.money)
        self.usage: Vector = np.zeros(median.sites)
        """How often each site has been among the best of late, from 0 to 1."""
        self._direction = np.zeros(len(levels))
        self._step = _FIRST_STEP

    @property
    def has_converged(self) -> bool:
        """Whether the steps have become too short to raise the bound."""
        return self._step < _SHORTEST_STEP

    def ascend(self, steps: int, upper: float) -> None:
        """Raise the bound, and settle the sites on which all designs better than `upper` agree."""
        median, allowance = self._median, self._allowance
        bound, self._step = _ascend(
            (median.first, median.site, median.impact, median.weight, median.finite_ceiling),
            median.by_site,
            (allowance.price, allowance.sensors, allowance.money),
            (self.levels, self._direction, self.usage, self.bought, self.free),
            self._step,
            steps,
            upper,
            median.threshold(upper),
        )
        self.bound = max(self.bound, bound)

    def branch(self, site: int, *, buy: bool) -> Self:
        """A copy in which one more site is settled."""
        child = copy.copy(self)
        child.levels, child.usage = self.levels.copy(), self.usage.copy()
        child.bought, child.free = self.bought.copy(), self.free.copy()
        child.bought[site], child.free[site] = buy, False
        child._direction, child._step = np.zeros(len(self.levels)), 5 * _FIRST_STEP
        return child

    def favourites(self) -> Mask:
        """The sites that the bound has used most, as a start for swaps."""
        usage = np.where(self.bought, 2.0, self.usage * self.free)
        order = np.argsort(-usage, kind="stable")[: self._allowance.sensors]
        order = order[np.cumsum(self._allowance.price[order]) <= self._allowance.money]
        chosen = np.zeros(len(usage), np.bool_)
        chosen[order[usage[order] > 0]] = True
        return chosen


@kernel
def _ascend(
    rows: tuple[Indices, Indices, Vector, Vector, Vector],
    by_site: tuple[Indices, Indices, Vector],
    spending: tuple[Vector, int, float],
    state: tuple[Vector, Vector, Vector, Mask, Mask],
    step: float,
    steps: int,
    upper: float,
    threshold: float,
) -> tuple[float, float]:
    """The best bound, and the length of step to go on with. `state` is changed in place."""
    weight, ceiling = rows[3], rows[4]
    levels, direction, usage, bought, free = state
    trial, best, failures = levels.copy(), -np.inf, 0
    newest = _NEWEST_SHARE if direction.any() else 1.0
    for _ in range(steps):
        bound, taken = _relax(rows, spending, trial, bought, free, threshold)
        if bound >= threshold:
            return bound, step
        slope = _subgradient(by_site, trial, taken)
        agreement = length = 0.0
        for row in range(len(levels)):
            agreement += weight[row] * slope[row] * direction[row]
            direction[row] += newest * (slope[row] - direction[row])
        for site in range(len(usage)):
            usage[site] += newest * (taken[site] - usage[site])
        newest = _NEWEST_SHARE
        if bound > best:
            if agreement >= 0 and best > -np.inf:
                step = min(step * 1.1, _LONGEST_STEP)
            best, failures = bound, 0
            for row in range(len(levels)):
                levels[row] = trial[row]
        else:
            failures += 1
            if failures % _PATIENCE == 0:
                step *= 0.67
        for row in range(len(levels)):
            can_move = levels[row] < ceiling[row] if direction[row] > 0 else levels[row] > 0
            if can_move:
                length += weight[row] * direction[row] ** 2
        stride = step * (upper - best) / length if length > 0 else 0.0
        for row in range(len(levels)):
            trial[row] = min(max(levels[row] + stride * direction[row], 0.0), ceiling[row])
    return best, step


@kernel
def _relax(
    rows: tuple[Indices, Indices, Vector, Vector, Vector],
    spending: tuple[Vector, int, float],
    levels: Vector,
    bought: Mask,
    free: Mask,
    threshold: float,
) -> tuple[float, Vector]:
    """The bound at some levels, and how much of each site it takes. Settles what sites it can."""
    first, site, impact, weight, _ = rows
    price, sensors, money = spending
    gain, total = np.zeros(len(free)), 0.0
    for row in range(len(levels)):
        level, own_weight = levels[row], weight[row]
        total += own_weight * level
        for pair in range(first[row], first[row + 1]):
            if impact[pair] >= level:
                break
            gain[site[pair]] += own_weight * (level - impact[pair])
    bound = total * (1 - 1e-13)  # what rounding may have added
    for at in range(len(free)):
        if bought[at]:
            bound, sensors, money = bound - gain[at], sensors - 1, money - price[at]
    if sensors < 0 or money < 0:
        return np.inf, gain
    for at in range(len(free)):
        if not free[at] or price[at] > money or sensors == 0:
            free[at], gain[at] = False, 0.0
    rate, taken = _price_of_money(gain, price, sensors, money)
    best, last_in, first_out = _largest(gain, price, rate, sensors)
    bound -= rate * money
    for at in range(len(free)):
        bound -= best[at] * (gain[at] - rate * price[at])
    for at in range(len(free)):
        net = gain[at] - rate * price[at]
        if bought[at]:
            taken[at] = 1.0
        elif free[at] and best[at] and bound + net - first_out >= threshold:
            free[at], bought[at] = False, True
        elif free[at] and not best[at] and bound + last_in - net >= threshold:
            free[at] = False
    return bound, taken


@kernel
def _largest(gain: Vector, price: Vector, rate: float, count: int) -> tuple[Vector, float, float]:
    """Ones for up to `count` sites with the most gain net of price, if it is positive. Then the
    net gain of the last that is in (0 if there is room left), and of the first that is out.
    """
    top, values = np.full(count + 1, -1), np.zeros(count + 1)
    for site in range(len(gain)):
        net, place = gain[site] - rate * price[site], count
        if net > values[count]:
            while place > 0 and values[place - 1] < net:
                top[place], values[place] = top[place - 1], values[place - 1]
                place -= 1
            top[place], values[place] = site, net
    taken = np.zeros(len(gain))
    for site in top[:count]:
        if site >= 0:
            taken[site] = 1.0
    return taken, values[max(count - 1, 0)], values[count]


@kernel
def _price_of_money(
    gain: Vector, price: Vector, sensors: int, money: float
) -> tuple[float, Vector]:
    """The multiplier of the limit on money, and the blend of two choices that just spends it."""
    dear, cheap = _largest(gain, price, 0.0, sensors)[0], np.zeros(len(gain))
    dear_gain, dear_price = _dot(dear, gain), _dot(dear, price)
    if dear_price <= money:
        return 0.0, dear
    cheap_gain = cheap_price = rate = 0.0
    for _ in range(_CHORDS):
        rate = max((dear_gain - cheap_gain) / (dear_price - cheap_price), 0.0)
        between = _largest(gain, price, rate, sensors)[0]
        own_gain, own_price = _dot(between, gain), _dot(between, price)
        if own_gain - rate * own_price <= cheap_gain - rate * cheap_price + 1e-12 * dear_gain:
            break
        if own_price > money:
            dear, dear_gain, dear_price = between, own_gain, own_price
        else:
            cheap, cheap_gain, cheap_price = between, own_gain, own_price
    share = (money - cheap_price) / (dear_price - cheap_price)
    for site in range(len(gain)):
        cheap[site] += share * (dear[site] - cheap[site])
    return rate, cheap


@kernel
def _dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@kernel
def _subgradient(by_site: tuple[Indices, Indices, Vector], levels: Vector, taken: Vector) -> Vector:
    """For each row, 1 less the sites taken that lie below its level."""
    first, row, impact = by_site
    slope = np.ones(len(levels))
    for site in range(len(taken)):
        if taken[site] > 0:
            for pair in range(first[site], first[site + 1]):
                if impact[pair] < levels[row[pair]]:
                    slope[row[pair]] -= taken[site]
    return slope
