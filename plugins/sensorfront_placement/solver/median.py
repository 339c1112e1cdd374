"""The p-median problem, to which all the objectives come down: the least weighted sum."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sensorfront.api import Indices, Mask, Vector, kernel
from sensorfront_placement.impacts import row_starts, transpose
from sensorfront_placement.solver.terms import TOLERANCE

_LARGEST_EXACT = 2.0**52


@dataclass(frozen=True, eq=False)
class Median:
    """Sparse rows of sites. A row costs its weight times the least impact of a chosen site.

    Each row is sorted by impact, begins at 0 and stays below its ceiling. No two rows are alike.
    """

    sites: int
    first: Indices
    """Where each row begins, and then the number of pairs."""
    site: Indices
    impact: Vector
    weight: Vector
    ceiling: Vector
    """A row's impact if none of its sites is chosen; infinite if one must be."""
    offset: float
    """What every design costs besides. It is infinite if there can be no design."""

    @classmethod
    def of(
        cls,
        sites: int,
        row: Indices,
        site: Indices,
        impact: Vector,
        weight: Vector,
        ceiling: Vector,
    ) -> Self:
        """Make one from pairs sorted by row and impact, without what cannot affect the choice."""
        # A row without weight matters only if it must be served, and then any site will do.
        weightless = weight == 0
        impact = np.where(weightless[row], 0.0, impact)
        ceiling = np.where(weightless & np.isfinite(ceiling), 0.0, ceiling)
        weight = np.where(weightless, 1.0, weight)

        useful = impact < ceiling[row]
        row, site, impact = row[useful], site[useful], impact[useful]
        first = row_starts(row, len(weight))
        served = np.diff(first) > 0
        floor = ceiling.copy()
        floor[served] = impact[first[:-1][served]]
        offset = float((weight * floor).sum())
        impact = impact - floor[row]
        ceiling = ceiling - np.where(served, floor, 0.0)

        leader = _first_alike(first, site, impact, ceiling)
        kept = served & (leader == np.arange(len(weight)))
        weight = np.bincount(leader, weight, len(weight)).astype(np.float64)
        first = np.concatenate([[0], np.cumsum(np.diff(first)[kept])]).astype(np.int64)
        pairs = kept[row]
        return cls(sites, first, site[pairs], impact[pairs], weight[kept], ceiling[kept], offset)

    @property
    def row(self) -> Indices:
        """The row of each pair."""
        return np.repeat(np.arange(len(self.weight)), np.diff(self.first))

    @cached_property
    def by_site(self) -> tuple[Indices, Indices, Vector]:
        """Where each site's pairs begin, and their rows and impacts."""
        return transpose(self.first, self.site, self.impact, self.sites)

    @cached_property
    def infeasible(self) -> float:
        """A value above that of every design that serves the rows which must be served."""
        largest = np.where(np.isinf(self.ceiling), self.impact[self.first[1:] - 1], self.ceiling)
        return 2 * float((self.weight * largest).sum()) or 1.0

    @cached_property
    def finite_ceiling(self) -> Vector:
        """The ceilings, with a penalty of more than `infeasible` for each infinite one."""
        return np.where(np.isinf(self.ceiling), 2 * self.infeasible / self.weight, self.ceiling)

    @cached_property
    def grain(self) -> float:
        """A whole number that divides the value of every design, or 0."""
        finite = np.isfinite(self.ceiling)
        costs = np.concatenate(
            [self.weight[self.row] * self.impact, self.weight[finite] * self.ceiling[finite]]
        )
        if costs.max(initial=0) > _LARGEST_EXACT or (costs != np.rint(costs)).any():
            return 0.0
        return float(np.gcd.reduce(costs.astype(np.int64)))

    def threshold(self, value: float) -> float:
        """A bound of this or more proves that no design is better than `value`."""
        threshold = value * (1 - TOLERANCE / 2)
        if self.grain:
            next_better = math.ceil(value / self.grain) - 1
            threshold = min(threshold, (next_better + 0.01) * self.grain)
        return threshold

    def least(self, chosen: Mask) -> Vector:
        """Each row's impact under a design, with the penalty for one that must be served."""
        return _least(self.first, self.site, self.impact, self.finite_ceiling, chosen)

    def value(self, chosen: Mask) -> float:
        """A design's cost, without the offset."""
        return float((self.weight * self.least(chosen)).sum())

    def restricted(self, bought: Mask, free: Mask, cutoff: float) -> Self:
        """The choice among the `free` sites beside those `bought`, for a value below `cutoff`.

        Whatever alone costs the cutoff is ruled out, which also keeps an enormous impact away from
        the tolerances of HiGHS.
        """
        row, ceiling = self.row, self.least(bought)
        ceiling[self.weight * ceiling >= cutoff] = np.inf
        kept = free[self.site] & (self.weight[row] * self.impact < cutoff)
        pairs = row[kept], self.site[kept], self.impact[kept]
        return self.of(self.sites, *pairs, self.weight, ceiling)


def _first_alike(first: Indices, site: Indices, impact: Vector, ceiling: Vector) -> Indices:
    """For each row, the first that has the same sites, impacts and ceiling."""
    seen: dict[tuple[bytes, bytes, float], int] = {}
    spans = zip(first[:-1].tolist(), first[1:].tolist(), ceiling.tolist(), strict=True)
    leaders = [
        seen.setdefault((site[start:end].tobytes(), impact[start:end].tobytes(), top), row)
        for row, (start, end, top) in enumerate(spans)
    ]
    return np.array(leaders, np.int64)


@kernel
def _least(first: Indices, site: Indices, impact: Vector, ceiling: Vector, chosen: Mask) -> Vector:
    least = ceiling.copy()
    for row in range(len(least)):
        for pair in range(first[row], first[row + 1]):
            if chosen[site[pair]]:
                least[row] = impact[pair]
                break
    return least
