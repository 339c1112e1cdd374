"""The dynamic programme of `exact`: within each region, and then across them."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, OptionError, Vector
from sensorfront_sst.model import SstProblem
from sensorfront_sst.partials import Cells, Join, Partials

SUMS = {
    "sensors": "count",
    "performance": "rating",
    "performance_total": "rating",
    "spread": "spread",
    "cost": "cost",
}
"""The objectives that decompose, each with the sum that it rises with at a given total time."""
_PAIRS_PER_STATE = 100
_CELL_PAIRS_PER_STATE = 4
_FEWEST_SAMPLED, _STANDARD_ERRORS = 50, 4


class DynamicProgramme:
    """The dynamic programme. A goal is an objective, with 1 to have it small or -1 large."""

    def __init__(
        self,
        problem: SstProblem,
        goals: Sequence[tuple[str, float]],
        max_states: int,
        seconds: float,
    ) -> None:
        self.most_kept = 0
        self._telescopes = problem.telescopes
        self._rules = rules = problem.rules
        self._columns = sorted({(SUMS[name], sign) for name, sign in goals})
        self._wanted = {name for name, _ in goals}
        under_cap = np.asarray(rules.counted.any(axis=1))
        distinct = under_cap[:, ~under_cap.all(axis=0)].any(axis=1) | ("spread" in self._wanted)
        regions = np.where(distinct, problem.telescopes.region, -1)
        self._region = np.unique(regions, return_inverse=True)[1]
        """Each telescope's region. Those that neither a cap nor the spread tells apart are one."""
        self._max_states, self._deadline = max_states, time.monotonic() + seconds
        self._pairs_left = _PAIRS_PER_STATE * max_states
        counted = (rules.counted & rules.modes[:, :, None]).any(axis=1)
        self._most_load = rules.most[:, None] * np.insert(counted, 0, True, axis=1)
        """The most that each telescope can add to each load."""
        self._capacity = np.minimum(
            np.append(rules.most.sum(), rules.room), self._most_load.sum(axis=0)
        )
        self._option_counts = np.where(rules.most > 0, rules.most - rules.least + 1, 0)
        self._option_counts *= rules.modes.sum(axis=1)
        """In how many ways each telescope can be taken."""

    def solve(self) -> Partials:
        """Whole networks, among which is one for every point of the front."""
        region, regions = self._region, self._regions()
        networks, done = self._empty_network(), np.zeros(len(region), np.bool_)
        ahead, by_time = sum(map(len, regions)), "performance" in self._wanted
        order = sorted(range(len(regions)), key=lambda at: -len(regions[at]))
        for at, following in zip(order, [*(regions[at] for at in order[1:]), None], strict=True):
            options = regions[at]
            spread = np.sqrt(options.loads[:, 0] / self._capacity[0]) / len(regions)
            options = replace(options, sums=options.sums + self._sums(len(options), spread=spread))
            done |= region == at
            ahead -= len(options)
            networks = self._join(networks, options, done, ahead, following, by_time=by_time)
        return networks.take(np.flatnonzero(networks.loads[:, 0]))

    def _regions(self) -> list[Partials]:
        """The options for each region. They grow in turns, so a large network shows soon."""
        region = self._region
        regions = [self._empty_network() for _ in range(region.max() + 1)]
        done = np.zeros(len(region), np.bool_)
        by_time = bool({"performance", "spread"} & self._wanted)
        offered = np.flatnonzero(self._option_counts).tolist()
        for at in sorted(offered, key=lambda at: np.count_nonzero(region[:at] == region[at])):
            done[at], options = True, regions[region[at]]
            ahead = sum(map(len, regions)) - len(options) + self._option_counts[~done].sum()
            members = done & (region == region[at])
            joined = self._join(options, self._telescope(at), members, ahead, None, by_time=by_time)
            regions[region[at]] = joined
        return regions

    def _telescope(self, at: int) -> Partials:
        rules, rating, cost = self._rules, self._telescopes.rating, self._telescopes.yearly_cost
        grid = np.meshgrid(
            np.arange(rules.least[at], rules.most[at] + 1), rules.modes[at].nonzero()
        )
        steps, modes = (axis.ravel() for axis in grid)
        if not rules.pinned[at]:
            steps, modes = np.append(0, steps), np.append(0, modes)
        picks = np.zeros((len(steps), len(rating)), np.int16)
        picks[:, at] = 2 * steps + modes
        sums = self._sums(
            len(steps),
            count=(steps > 0) / len(rating),
            rating=steps * rating[at] / ((rules.most * rating).sum() or 1),
            cost=steps * cost[at] / ((rules.most * cost).sum() or 1),
        )
        loads = np.column_stack([steps, steps[:, None] * rules.counted[at, modes]])
        return Partials(loads, sums, picks)

    def _empty_network(self) -> Partials:
        picks = np.zeros((1, len(self._telescopes)), np.int16)
        return Partials(np.zeros((1, len(self._capacity)), np.int64), self._sums(1), picks)

    def _sums(self, rows: int, **values: Vector) -> Matrix:
        zeros = np.zeros(rows)
        return np.column_stack([sign * values.get(name, zeros) for name, sign in self._columns])

    def _join(
        self,
        first: Partials,
        second: Partials,
        done: Mask,
        ahead: int,
        following: Partials | None,
        *,
        by_time: bool,
    ) -> Partials:
        """Join two sets that hold the telescopes `done`, with `ahead` options of others to come.

        `following` is what the result is joined with next, if that is known. Unless `by_time`, the
        total time only tells an empty network from the rest.
        """
        # A load so low that the telescopes to come cannot fill the cap is as good as any lower.
        floor = np.maximum(self._capacity - self._most_load[~done].sum(axis=0), 0)
        ceiling = self._capacity.copy()
        floor[0] = 0
        if not by_time:
            ceiling[0] = 1
        left, right = Cells(first), Cells(second)
        self._check_limits(len(left) * len(right) <= _CELL_PAIRS_PER_STATE * self._max_states)
        join = Join(left, right, self._capacity, floor, ceiling)
        self._pairs_left -= join.pairs
        # Each option to come meets about as many states as each of these: refuse now, not then.
        self._check_limits(join.pairs / max(len(second), 1) * ahead <= self._pairs_left)
        groups = join.groups()
        kept: list[Indices] = [np.empty((2, 0), np.int64)] * (len(groups) + 1)
        states, next_pairs = _SumEstimate(len(groups)), _SumEstimate(len(groups))
        # In random order, the first few groups show whether this join or the next is too large.
        for at in np.random.default_rng(0).permutation(len(groups)).tolist():
            kept[at] = pairs = join.undominated(groups[at])
            self._check_limits(states.add(pairs.shape[1]) <= self._max_states)
            if following:
                room = self._capacity - join.partials(pairs[:, :1]).loads
                fitting = (following.loads <= room).all(axis=1).mean()
                self._check_limits(
                    next_pairs.add(fitting * pairs.shape[1]) * ahead <= self._pairs_left
                )
        joined = join.partials(np.concatenate(kept, axis=1))
        self.most_kept = max(self.most_kept, len(joined))
        return joined

    def _check_limits(self, within_limit: bool) -> None:
        if not within_limit:
            raise OptionError(
                "name",
                f"this network is too large for exact, whose max_states is {self._max_states:,}. "
                "Use nsga3, take a coarser step, or raise max_states.",
            )
        if time.monotonic() > self._deadline:
            cause = "ran out, and exact has no design until it is done."
            raise OptionError("seconds", f"{cause} Raise it, take a coarser step, or use nsga3.")


class _SumEstimate:
    """A sum of so many terms, which come in random order."""

    def __init__(self, terms: int) -> None:
        self._terms, self._seen, self._sum, self._squares = terms, 0, 0.0, 0.0

    def add(self, term: float) -> float:
        """Take a term, and return the least that the whole sum could plausibly be."""
        self._seen += 1
        self._sum += term
        self._squares += term * term
        if self._seen < _FEWEST_SAMPLED:
            return self._sum
        mean, left = self._sum / self._seen, self._terms - self._seen
        variance = max(self._squares / self._seen - mean * mean, 0)
        error = math.sqrt(variance * left * self._terms / self._seen)
        return self._sum + max(left * mean - _STANDARD_ERRORS * error, 0)
