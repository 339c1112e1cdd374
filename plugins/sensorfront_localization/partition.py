"""The least error within a budget, with a proof.

This is Lagrangian relaxation. Put a price on each sensor and on energy. Each target then takes its
cheapest subset by itself, and the sum, less the price of the full capacities and budget, is a bound
below every design. A design that uses a subset which is r dearer than its target's cheapest (its
reduced cost) lies at least r above that bound. So the linear relaxation sets the prices, and HiGHS
is given only the subsets that could still win.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from sensorfront.api import Mask, Vector
from sensorfront_localization.costs import error_of
from sensorfront_localization.network import Network
from sensorfront_localization.solver import HighsModel
from sensorfront_localization.subsets import Listing, Subsets, descend, unlisted_floors

TOLERANCE = 1e-10
"""A gap below this share of the error is rounding."""
_RESCALE = 100
"""Once the error has fallen by this factor, the solver's tolerances are too coarse for it."""
_TARGETS_AT_ONCE = 16
_FIRST_COLUMNS, _GROWTH = 4, 4
"""HiGHS first gets this many subsets for each target, and then so many times more."""
_CROWDED_COLUMNS, _CROWDED_NODES, _CROWDED_ROUNDS = 16, 200, 40
"""What bounds the work where no proof is in reach: subsets a target, nodes, and local searches."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What one set of prices proves."""

    subsets: Subsets
    """Those of the listing, and any that local search has added."""
    bound: float
    """Below every design made of these subsets."""
    reduced_costs: Vector
    """How far above the bound each subset puts a design."""
    unlisted: float
    """Below every design that has a subset which is not listed."""


class Partition:
    """The search within one budget. `best` and `bound` hold at any moment."""

    def __init__(
        self, network: Network, listing: Listing, budget: int, start: Mask, bound: float
    ) -> None:
        self.budget = budget
        self.best = start
        self.error = error_of(network, start)
        self.bound = bound
        """No design within the budget has less error."""
        self._network = network
        self._listing = listing
        self._targets = len(network.target_keys)

    @property
    def gap(self) -> float:
        """The share of its error by which `best` may lie above the optimum."""
        gap = float(1 - self.bound / self.error) if self.error else 0.0
        return gap if gap > TOLERANCE else 0.0

    def offer(self, on: Mask) -> None:
        """Keep a feasible design if it is the best so far."""
        error = error_of(self._network, on)
        if error < self.error:
            self.best, self.error = on, error

    def solve(self, deadline: float) -> None:
        """Close the gap, as far as the time and the listed subsets allow."""
        scale = math.inf
        # The known error sets the solver's precision, so a far better design calls for a new solve.
        while self.gap and self.error < scale / _RESCALE:
            scale = self.error
            with HighsModel(self._network, self.budget, self.error) as model:
                relaxation = self._relax(model, deadline)
            self._branch(relaxation, deadline, scale / _RESCALE)

    def _relax(self, model: HighsModel, deadline: float) -> Relaxation:
        """Generate columns: add each target's cheapest subset until the prices settle."""
        network, crowded = self._network, self._listing.crowded
        subsets, columns = self._listing.subsets, Subsets.of_design(network, self.best)
        model.add(columns)
        prices, energy_price = np.zeros(len(network.capacity)), 0.0
        added, rounds = np.zeros(len(subsets), np.bool_), _CROWDED_ROUNDS
        best: Relaxation | None = None
        while True:
            link_prices = prices[network.sensor] + energy_price
            charged, cheapest = subsets.charged(link_prices, self._targets)
            if added[cheapest].all() and len(crowded) and rounds:
                rounds -= 1
                if found := self._cheaper(subsets.take(cheapest), link_prices, deadline):
                    subsets = subsets.join(found)
                    added, best = np.append(added, np.zeros(len(found), np.bool_)), None
                    continue
            least = charged[cheapest]
            bound = least.sum() - (prices * network.capacity).sum() - energy_price * self.budget
            floors = (
                unlisted_floors(network, self._listing, link_prices, self.budget) - least[crowded]
            )
            unlisted = bound + np.minimum(floors, 0).sum() + max(floors.min(initial=np.inf), 0)
            self.bound = max(self.bound, min(bound, unlisted))
            if best is None or bound >= best.bound:
                best = Relaxation(subsets, bound, charged - least[subsets.target], unlisted)
            new = cheapest[~added[cheapest]]
            if not len(new) or not self.gap or time.monotonic() >= deadline:
                return best
            added[new] = True
            model.add(subsets.take(new))
            columns = columns.join(subsets.take(new))
            if (solved := model.relax(deadline)) is None:
                return best
            prices, energy_price, shares = solved
            if np.abs(shares - shares.round()).max() < 1e-7:
                self.offer(columns.take(np.flatnonzero(shares > 0.5)).design(network))

    def _cheaper(self, cheapest: Subsets, link_prices: Vector, deadline: float) -> Subsets:
        """Subsets of crowded targets that beat their cheapest, as far as local search finds any."""
        on, crowded = cheapest.design(self._network), self._listing.crowded
        for start in range(0, len(crowded), _TARGETS_AT_ONCE):
            if time.monotonic() < deadline:
                descend(self._network, on, crowded[start : start + _TARGETS_AT_ONCE], link_prices)
        found = Subsets.of_design(self._network, on)
        before, after = (each.charged(link_prices, self._targets)[0] for each in (cheapest, found))
        return found.take(np.flatnonzero(after < before * (1 - TOLERANCE)))

    def _branch(self, relaxation: Relaxation, deadline: float, rescale_below: float) -> None:
        """Give HiGHS more and more of the subsets, those with the least reduced cost first."""
        network, crowded = self._network, len(self._listing.crowded) > 0
        useful = np.flatnonzero(relaxation.reduced_costs < self.error - relaxation.bound)
        order = useful[np.argsort(relaxation.reduced_costs[useful], kind="stable")]
        reduced_costs = np.append(relaxation.reduced_costs[order], self.error - relaxation.bound)
        empty = relaxation.subsets.take(np.arange(self._targets))
        count = _FIRST_COLUMNS * self._targets
        while self.gap and self.error >= rescale_below and time.monotonic() < deadline:
            needed = int(np.searchsorted(reduced_costs[:-1], self.error - relaxation.bound))
            count = needed if needed <= 2 * count else count
            columns = Subsets.of_design(network, self.best).join(
                empty, relaxation.subsets.take(order[:count])
            )
            with HighsModel(network, self.budget, self.error) as model:
                model.add(columns)
                nodes = _CROWDED_NODES if crowded else None
                choice = model.choose(np.arange(self._targets), deadline, nodes)
            scale = self.error
            if choice.subsets is not None:
                self.offer(columns.take(choice.subsets).design(network))
            if self.error >= scale / _RESCALE:
                within = self.error if choice.finished else choice.bound
                beyond = relaxation.bound + reduced_costs[count]
                self.bound = max(self.bound, min(within, beyond, relaxation.unlisted))
            if count == needed or (crowded and count >= _CROWDED_COLUMNS * self._targets):
                return
            count *= _GROWTH
