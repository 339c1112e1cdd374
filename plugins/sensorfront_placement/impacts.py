"""What each site would detect, and what that makes of a design."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector, kernel

_RIVALS = 5
_COST_DIGITS = 12
"""Costs are whole numbers of one unit, and their total has at most this many digits."""


@dataclass(frozen=True, eq=False)
class Sites:
    """The places that may get a sensor, or have one."""

    names: list[str]
    cost: Vector
    installed: Mask
    points: Matrix | None = None
    """Their x and y, if they have positions."""
    currency: str = ""
    """The unit of `cost`, if the table states one."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each site's index, by its name."""
        return {name: at for at, name in enumerate(self.names)}

    @cached_property
    def decimals(self) -> int:
        """The decimal places of a cost that count."""
        total = float(self.cost[~self.installed].sum())
        return _COST_DIGITS - 1 - math.floor(math.log10(total)) if total > 0 else 0

    @cached_property
    def price(self) -> Vector:
        """What each adds to a design's cost, in whole units, so that sums are exact."""
        return np.where(self.installed, 0.0, np.rint(self.cost * 10.0**self.decimals))

    def cost_of(self, price: float) -> float:
        """A sum of `price`, in the user's money."""
        return float(f"{price:.0f}e{-self.decimals}")


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The events that sensors are to detect."""

    names: list[str]
    weight: Vector
    undetected: Vector
    """The impact where no sensor detects it; infinite if none is given."""


@dataclass(frozen=True, eq=False)
class Impacts:
    """The pairs of a scenario and a site that detects it, by scenario and then by impact."""

    scenarios: Scenarios
    sites: Sites
    scenario: Indices
    site: Indices
    impact: Vector
    has_impacts: bool
    """False if the table only says who detects what. Every impact is then 0."""
    unit: str = ""
    """That of the impacts, if it is known."""

    @classmethod
    def sorted(
        cls,
        scenarios: Scenarios,
        sites: Sites,
        scenario: Indices,
        site: Indices,
        impact: Vector,
        *,
        has_impacts: bool = True,
        unit: str = "",
    ) -> Self:
        """Make one from pairs in any order."""
        order = np.lexsort((site, impact, scenario))
        pairs = scenario[order], site[order], impact[order]
        return cls(scenarios, sites, *pairs, has_impacts, unit)

    @cached_property
    def _by_site(self) -> tuple[Indices, Indices, Vector]:
        first = row_starts(self.scenario, len(self.scenarios.names))
        return transpose(first, self.site, self.impact, len(self.sites.names))

    def least(self, chosen: Mask) -> Vector:
        """Each scenario's impact under a design; infinite if it is missed and has no value."""
        least = self.scenarios.undetected.copy()
        _lower_to_least(least, chosen | self.sites.installed, *self._by_site)
        return least

    def views(self, chosen: Mask, within: float) -> Indices:
        """How many sensors detect each scenario with an impact of at most `within`."""
        count, used = len(self.scenarios.names), chosen | self.sites.installed
        return _count_views(count, within, used, *self._by_site)

    def rivals(self, site: int, draw: float) -> Indices:
        """The sites with an impact like this one's in one of its scenarios. `draw` is below 1."""
        first, scenario, _ = self._by_site
        own = scenario[first[site] : first[site + 1]]
        if not len(own):
            return own
        drawn = own[int(draw * len(own))]
        start, end = np.searchsorted(self.scenario, [drawn, drawn + 1])
        sites = self.site[start:end]
        rank = int((sites == site).argmax())
        return sites[max(rank - _RIVALS, 0) : rank + _RIVALS + 1]

    def mean(self, values: Vector | Mask) -> float:
        """The weighted mean of a value for each scenario."""
        weight = self.scenarios.weight
        return float((weight * values).sum() / weight.sum())

    def tail_mean(self, least: Vector, tail: float) -> float:
        """The weighted mean of the worst share of the weight. One scenario may count in part."""
        order = np.argsort(-least, kind="stable")
        weight = self.scenarios.weight[order]
        wanted = tail * weight.sum()
        taken = np.diff(np.minimum(np.cumsum(weight), wanted), prepend=0.0)
        return float((taken * least[order]).sum() / wanted)


def row_starts(row: Indices, rows: int) -> Indices:
    """Where each row begins among entries that are sorted by row, and then their count."""
    return np.concatenate([[0], np.cumsum(np.bincount(row, minlength=rows))]).astype(np.int64)


@kernel
def transpose(
    first: Indices, column: Indices, value: Vector, columns: int
) -> tuple[Indices, Indices, Vector]:
    """A sparse matrix by columns: where each begins, and its entries' rows and values."""
    starts = np.zeros(columns + 1, np.int64)
    for at in column:
        starts[at + 1] += 1
    for at in range(columns):
        starts[at + 1] += starts[at]
    rows, values, free = np.empty(len(column), np.int64), np.empty(len(column)), starts.copy()
    for row in range(len(first) - 1):
        for entry in range(first[row], first[row + 1]):
            place = free[column[entry]]
            rows[place], values[place] = row, value[entry]
            free[column[entry]] += 1
    return starts, rows, values


@kernel
def _lower_to_least(
    least: Vector, used: Mask, first: Indices, scenario: Indices, impact: Vector
) -> None:
    for site in range(len(used)):
        if used[site]:
            for pair in range(first[site], first[site + 1]):
                least[scenario[pair]] = min(least[scenario[pair]], impact[pair])


@kernel
def _count_views(
    count: int, within: float, used: Mask, first: Indices, scenario: Indices, impact: Vector
) -> Indices:
    views = np.zeros(count, np.int64)
    for site in range(len(used)):
        if used[site]:
            for pair in range(first[site], first[site + 1]):
                if impact[pair] <= within:
                    views[scenario[pair]] += 1
    return views
