"""The columns of the set-partition model: subsets of the sensors in range of a target."""

import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_localization.area import common_area, common_areas
from sensorfront_localization.costs import penalties, target_costs
from sensorfront_localization.network import Network
from sensorfront_localization.state import flip, state_of


@dataclass(frozen=True, eq=False)
class Subsets:
    """Subset c is the links from first[c] up to first[c + 1]."""

    target: Indices
    cost: Vector
    first: Indices
    links: Indices

    def __len__(self) -> int:
        return len(self.target)

    @classmethod
    def of_design(cls, network: Network, on: Mask) -> Self:
        """The subset of each target in a design."""
        links, costs = np.flatnonzero(on), target_costs(network, on)
        return cls(np.arange(len(costs)), costs, np.searchsorted(links, network.first), links)

    def take(self, rows: Indices) -> "Subsets":
        """Some of the subsets."""
        sizes = self.first[rows + 1] - self.first[rows]
        links = self.links[_ranges(self.first[rows], sizes)]
        return Subsets(self.target[rows], self.cost[rows], np.append(0, sizes.cumsum()), links)

    def join(self, *others: "Subsets") -> "Subsets":
        """These subsets, followed by others."""
        parts = (self, *others)
        return Subsets(
            np.concatenate([part.target for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([[0], *(np.diff(part.first) for part in parts)]).cumsum(),
            np.concatenate([part.links for part in parts]),
        )

    def design(self, network: Network) -> Mask:
        """The design that has all these links."""
        on = np.zeros(len(network.sensor), np.bool_)
        on[self.links] = True
        return on

    def charged(self, link_prices: Vector, targets: int) -> tuple[Vector, Indices]:
        """Each subset's cost plus the prices of its links, and each target's cheapest subset."""
        charged, cheapest = self.cost.copy(), np.full(targets, -1)
        _charge(self.target, self.first, self.links, link_prices, charged, cheapest)
        return charged, cheapest


@dataclass(frozen=True, eq=False)
class Listing:
    """Every subset that an optimum could need, except the larger ones of crowded targets."""

    subsets: Subsets
    crowded: Indices
    """The targets that have too many subsets to list."""
    depth: Indices
    """For each of those, the size up to which all its subsets are listed."""
    least_area: Vector
    """For each of those, the area that all the sensors in its range leave."""


def list_subsets(network: Network, largest: int, room: int, deadline: float) -> Listing:
    """List subsets of up to `largest` sensors, size by size, while there is room and time.

    Beyond K sensors, a subset with a disc that adds nothing is dropped. That disc adds nothing to
    any larger subset either, so those are never made.
    """
    count, enough = len(network.target_keys), network.min_sensors
    parts = [Subsets.of_design(network, np.zeros(len(network.sensor), np.bool_))]
    members, before = np.arange(len(network.sensor))[:, None], np.full(len(network.sensor), np.inf)
    depth, parents = np.zeros(count, np.int64), network.target
    while len(members) and (size := members.shape[1]) <= largest:
        starts = np.arange(len(members) + 1) * size
        areas, bounding = common_areas(network.discs, members.ravel(), starts)
        costs, all_bound = areas + penalties(network, areas, size), bounding == size
        # With no range error the discs can meet in one point, which none of them bounds.
        point = areas <= 1e-9 * before
        kept = (size <= enough) | ((areas < before) & (all_bound | point))
        first = np.arange(kept.sum() + 1) * size
        targets = network.target[members[:, 0]]
        parts.append(Subsets(targets[kept], costs[kept], first, members[kept].ravel()))

        # A larger subset is the union of two that differ only in their last link.
        grows = ((size < enough) | (kept & all_bound & (areas > 0))) & (size < largest)
        members, targets, parents = members[grows], targets[grows], parents[grows]
        rows = np.arange(len(members))
        further = np.searchsorted(parents, parents, side="right") - rows - 1
        wanted = np.bincount(targets, further, count).astype(np.int64)
        # Half of the room is kept for the next size, so that a crowded target starves no other.
        allowed = _smallest_within(wanted, room // 2 if time.monotonic() < deadline else 0)
        depth[(wanted > 0) & ~allowed] = size
        room -= int(wanted[allowed].sum())
        further *= allowed[targets]
        added = members[_ranges(rows + 1, further), -1]
        members = np.column_stack([members.repeat(further, axis=0), added])
        before, parents = areas[grows].repeat(further), rows.repeat(further)
    crowded = np.flatnonzero(depth)
    everyone = (np.arange(network.first[at], network.first[at + 1]) for at in crowded)
    least = np.array([common_area(network.discs, links)[0] for links in everyone])
    return Listing(parts[0].join(*parts[1:]), crowded, depth[crowded], least)


def _smallest_within(amounts: Indices, room: int) -> Mask:
    """As many of the positive amounts as fit."""
    order = np.argsort(amounts, kind="stable")
    fits = np.zeros(len(amounts), np.bool_)
    fits[order] = amounts[order].cumsum() <= room
    return fits & (amounts > 0)


def _ranges(starts: Indices, sizes: Indices) -> Indices:
    """The numbers from each start, so many of each, in one array."""
    return np.asarray(np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum()))


def unlisted_floors(
    network: Network, listing: Listing, link_prices: Vector, largest: int
) -> Vector:
    """For each crowded target, a bound below the charged cost of every subset that is not listed.

    Such a subset leaves at least the area that all sensors do, and pays at least the lowest prices.
    """
    floors = np.empty(len(listing.crowded))
    for at, target in enumerate(listing.crowded):
        paid = np.sort(link_prices[network.first[target] : network.first[target + 1]]).cumsum()
        area, smallest = listing.least_area[at], listing.depth[at] + 1
        sizes = np.arange(smallest, max(min(network.min_sensors, len(paid), largest), smallest) + 1)
        floors[at] = (area + penalties(network, area, sizes) + paid[sizes - 1]).min()
    return floors


@kernel
def descend(network: Network, on: Mask, targets: Indices, link_prices: Vector) -> None:
    """Add, drop and exchange sensors of these targets while their charged cost falls."""
    state = state_of(network, on)
    for target in targets:
        start, end = network.first[target], network.first[target + 1]
        improved = True
        while improved:
            improved, noise = False, 1e-9 * state.costs[target]
            for link in range(start, end):
                rise = flip(network, state, link) + (
                    link_prices[link] if on[link] else -link_prices[link]
                )
                kept = rise < -noise
                exchange_end = end if on[link] else start  # only an added link replaces another
                for other in range(start, exchange_end):
                    # Dropping a sensor saves its price at the very most.
                    if not kept and on[other] and other != link and rise < link_prices[other]:
                        kept = rise + flip(network, state, other) - link_prices[other] < -noise
                        if not kept:
                            flip(network, state, other)
                if not kept:
                    flip(network, state, link)
                improved |= kept


@kernel
def _charge(
    target: Indices,
    first: Indices,
    links: Indices,
    link_prices: Vector,
    charged: Vector,
    cheapest: Indices,
) -> None:
    for subset in range(len(charged)):
        for at in range(first[subset], first[subset + 1]):
            charged[subset] += link_prices[links[at]]
        rival = cheapest[target[subset]]
        if rival < 0 or charged[subset] < charged[rival]:
            cheapest[target[subset]] = subset
