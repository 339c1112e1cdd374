"""The front of spending against a goal, with a bound for every budget."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from sensorfront.api import Mask
from sensorfront_placement.solver.goals import Goal
from sensorfront_placement.solver.terms import TOLERANCE, Allowance, Effort

_FIRST_BUDGETS = 40
"""So many are spread over the range first, so that a run cut short still spans it."""


@dataclass(frozen=True, eq=False)
class Step:
    """A range of budgets, and the best design known for them."""

    chosen: Mask | None
    """None below the cheapest feasible design."""
    spent: float
    budget: float
    """The top of the range: the most that is still less than the next design spends."""
    value: float
    bound: float
    """No design within the budget has a lower value."""

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.value * (1 - TOLERANCE)


@dataclass(frozen=True, eq=False)
class Scope:
    """The part of a front that a study asks for."""

    most: Allowance
    candidates: Mask
    """The sites that may be added."""
    by_cost: bool
    """Whether budgets are of money, and not of sensors."""
    least_budget: float = 0
    fewest_sensors: int = 0
    """A design with fewer is filled up. That is allowed only where their price does not count."""
    worst_value: float = math.inf
    """Designs with a higher value are of no use."""
    cheapest_only: bool = False
    """Whether only the cheapest design of use is wanted."""


class FrontSearch:
    """Solves budget after budget. Each design bounds those above it, and each bound those below."""

    def __init__(
        self, goal: Goal, scope: Scope, on_design: Callable[[Mask], None] | None = None
    ) -> None:
        self._goal, self._scope, self._on_design = goal, scope, on_design
        price = scope.most.price
        self._spending = price if scope.by_cost else np.ones(len(price))
        self._grain = float(np.gcd.reduce(self._spending.astype(np.int64))) or 1.0
        self._largest = float(np.sort(self._spending)[::-1][: scope.most.sensors].sum())
        if scope.by_cost:
            self._largest = min(self._largest, scope.most.money // self._grain * self._grain)
        self._designs: list[tuple[float, float, Mask]] = []
        """What each spends, its value, and its sites: the non-dominated ones, cheapest first."""
        self._bounds: dict[float, float] = {}
        self._none = np.zeros(len(price), np.bool_)

        self.nearest: Mask = self._none
        """What was found for the largest budget, feasible or not."""

    def run(
        self, effort: Effort, starts: Iterable[Mask] = (), most_solves: float = math.inf
    ) -> None:
        """Estimate every budget, and then prove them if the effort allows.

        `most_solves` limits the budgets of each of those two stages, much as time would.
        """
        for start in (self._none, *starts):
            if self._scope.most.admits(start & self._scope.candidates):
                self._offer(start & self._scope.candidates)
        least = min(self._scope.least_budget, self._largest)
        spread = np.linspace(least, self._largest, _FIRST_BUDGETS) // self._grain * self._grain
        estimate = replace(effort.share(0.6), prove=False)
        self._solve_each(np.unique(spread).tolist(), estimate, even_if_late=True)
        while estimate.seconds and (new := [b for b in self._open() if b not in self._bounds]):
            if len(self._bounds) + len(new) > most_solves:
                break
            self._solve_each(new, estimate)
        tried: set[float] = set()
        while effort.prove and effort.seconds:
            # Only more time can help a budget that has been tried.
            may_retry = math.isfinite(effort.deadline)
            budgets = [budget for budget in self._open() if may_retry or budget not in tried]
            if not budgets or len(tried) + len(budgets) > most_solves:
                return
            tried.update(budgets)
            self._solve_each(budgets, effort)

    def steps(self) -> list[Step]:
        """The ranges of budgets that the study asks about, cheapest first."""
        scope = self._scope
        steps: list[Step] = []
        if scope.fewest_sensors > scope.most.sensors:
            return []
        budgets = sorted(self._bounds)
        bounds = np.maximum.accumulate([0.0, *(self._bounds[b] for b in budgets[::-1])])[::-1]
        useful = [design for design in self._designs if design[1] <= scope.worst_value]
        designs: list[tuple[float, float, Mask | None]] = [(0.0, math.inf, None), *useful]
        tops = [*(spent - self._grain for spent, _, _ in useful), self._largest]
        for (spent, value, chosen), top in zip(designs, tops, strict=True):
            bound = float(bounds[bisect.bisect_left(budgets, top)])
            if chosen is None and bound > scope.worst_value:
                bound = math.inf
            if chosen is not None and scope.cheapest_only:  # its value is not what is proved
                return [*steps, Step(chosen, spent, spent, value, value)]
            if top >= min(scope.least_budget, self._largest):
                steps.append(Step(chosen, spent, top, value, min(bound, value)))
        return steps

    def least_useful_budget(self) -> float:
        """No design that spends less is of use."""
        worst = self._scope.worst_value
        useless = (top for top, bound in self._bounds.items() if bound > worst or math.isinf(bound))
        return max(useless, default=-self._grain) + self._grain

    def _open(self) -> list[float]:
        return [step.budget for step in self.steps() if not step.is_proved]

    def _solve_each(
        self, budgets: list[float], effort: Effort, *, even_if_late: bool = False
    ) -> None:
        for done, budget in enumerate(budgets):
            if effort.seconds or even_if_late:
                # Under a front of very many budgets, even shares would be too short to prove any.
                left = min(len(budgets) - done, _FIRST_BUDGETS)
                self._solve(budget, effort.share(1 / left))

    def _solve(self, budget: float, effort: Effort) -> None:
        most = self._scope.most
        if self._scope.by_cost:
            allowance = replace(most, money=budget)
        else:
            allowance = replace(most, sensors=int(budget))
        known = max((bound for top, bound in self._bounds.items() if top >= budget), default=0.0)
        affordable = [design for design in self._designs if design[0] <= budget]
        _, value, start = affordable[-1] if affordable else (0.0, math.inf, self._none)
        if known < value * (1 - TOLERANCE):
            chosen, bound = self._goal.solve(allowance, start, known, effort)
            known = max(known, bound)
            self._offer(chosen)
            if budget == self._largest:
                self.nearest = chosen
        self._bounds[budget] = known

    def _offer(self, chosen: Mask) -> None:
        if (lacking := self._scope.fewest_sensors - int(chosen.sum())) > 0:
            chosen = chosen.copy()
            chosen[np.flatnonzero(self._scope.candidates & ~chosen)[:lacking]] = True
            if chosen.sum() < self._scope.fewest_sensors or not self._scope.most.admits(chosen):
                return
        spent, value = float(self._spending[chosen].sum()), self._goal.value(chosen)
        # The same impacts in another order may add up to a value that differs in its last bits.
        beaten = any(s <= spent and v <= value * (1 + 1e-14) for s, v, _ in self._designs)
        if beaten or math.isinf(value):
            return
        kept = [d for d in self._designs if d[0] < spent or d[1] * (1 + 1e-14) < value]
        self._designs = sorted([*kept, (spent, value, chosen)], key=lambda design: design[0])
        if self._on_design:
            self._on_design(chosen)
