"""`exact`: the proved optimum for a budget, or the front of them."""

import math
import time
from collections.abc import Sequence

from pydantic import Field

from sensorfront.api import Mask, Search, listing
from sensorfront_localization.budgets import (
    BudgetByBudget,
    nearest_targets,
    requires_min_sensors,
    trimmed,
)
from sensorfront_localization.chains import anneal
from sensorfront_localization.model import LocalizationProblem, round_to_13_digits
from sensorfront_localization.partition import Partition
from sensorfront_localization.repair import drop_useless_links
from sensorfront_localization.subsets import Listing, list_subsets
from sensorfront_localization.swaps import swap_pairs

_CHAINS = 2000
"""The chains of swaps for each target."""


class Exact(BudgetByBudget):
    """Prove the least error at each budget, with a set-partition model on HiGHS."""

    exact = True

    max_subsets: int = Field(default=1_000_000, ge=0, le=50_000_000)
    """The most subsets of two or more sensors to list. Past it, the proof may leave a gap."""

    def solve(self, search: Search) -> None:
        problem: LocalizationProblem = search.problem
        network, largest = problem.network, self.largest_budget(search)
        deadline = time.monotonic() + search.budget.seconds_left / 2
        listed = list_subsets(network, largest, self.max_subsets, deadline)

        def solve_for(budget: int, start: Mask, bound: float, share_of_time: float) -> Partition:
            partition = Partition(network, listed, budget, trimmed(problem, start, budget), bound)
            for given in problem.links(search.start):
                partition.offer(trimmed(problem, given, budget))
            try:
                _close_gap(search, partition, listed, share_of_time * search.budget.seconds_left)
            finally:  # an interrupted solve still gives its best design
                drop_useless_links(network, partition.best)
                search.evaluate(problem.rows(partition.best[None]), repair=False)
            return partition

        share = 0.4 if self.wants_front(search) else 1
        solved = [solve_for(largest, nearest_targets(problem), 0.0, share)]
        budgets = self.lower_budgets(search, int(solved[0].best.sum()))
        for done, budget in enumerate(budgets):
            # Less energy cannot buy less error, so the last bound holds. Most budgets take far
            # less than an even share of the time, so each may take three.
            share = 3 / (len(budgets) - done + 2)
            solved.append(solve_for(budget, solved[-1].best, solved[-1].bound, share))
        if requires_min_sensors(search):
            solved = _drop_those_left_short(search, solved)
        if solved:
            _report_proof(search, solved[::-1], listed)


def _close_gap(search: Search, partition: Partition, listed: Listing, seconds: float) -> None:
    """Where the solver may not finish, swapping gives it a design to beat, and improves its own."""
    network, deadline = search.problem.network, time.monotonic() + seconds

    def swap(seconds: float) -> None:
        if partition.gap and seconds > 0:
            chains, budget = _CHAINS * len(network.target_keys), partition.budget
            on = anneal(network, partition.best, budget, chains, search.rng, seconds).copy()
            swap_pairs(network, on, budget, seconds)
            partition.offer(on)

    if len(listed.crowded) or math.isfinite(seconds):
        swap(seconds / 6)
    partition.solve(deadline)
    swap((deadline - time.monotonic()) / 2)


def _drop_those_left_short(search: Search, solved: list[Partition]) -> list[Partition]:
    """Keep the budgets at which equation 3 was met, and say why if there are none.

    One missing sensor costs more than all the areas, so a bound above those is a proof.
    """
    network = search.problem.network
    met = [partition for partition in solved if partition.error < network.missing_penalty]
    if not met:
        wanted = f"gives every target {network.min_sensors} sensors"
        if solved[0].bound > len(network.target_keys) * network.unseen_area:
            search.note(
                f"it is proved that no design {wanted}. Add sensors, or raise their ranges, their "
                "capacities or the budget."
            )
        else:
            search.note(f"no design was found that {wanted}, though one may exist.")
    return met


def _report_proof(search: Search, solved: Sequence[Partition], listed: Listing) -> None:
    """Record what has been proved, and say what has not."""
    names = search.problem.site.targets
    depths = zip(listed.crowded.tolist(), listed.depth.tolist(), strict=True)
    crowded = {names[target]: depth for target, depth in depths}
    worst = max(solved, key=lambda partition: partition.gap)
    search.facts |= {
        "optimal": not worst.gap,
        "gap": worst.gap,
        "budgets": [
            {
                "budget": partition.budget,
                "error": round_to_13_digits(partition.error),
                "bound": round_to_13_digits(partition.bound if partition.gap else partition.error),
                "gap": partition.gap,
            }
            for partition in solved
        ],
        "listed_up_to": crowded,
    }
    proved = sum(not partition.gap for partition in solved)
    if not worst.gap:
        where = f" for each of the {proved} budgets" if proved > 1 else ""
        search.note(f"the error is proved optimal{where}.")
        return
    scope, gap, advice = "", "gap", ""
    if len(solved) > 1:
        scope, gap = f" for {len(solved) - proved} of the {len(solved)} budgets", "widest gap"
    if math.isfinite(search.budget.seconds_left):
        advice = " Raise algorithm.seconds to narrow it."
    search.note(
        f"the error is not proved optimal{scope}. The {gap} is "
        f"{100 * worst.gap:.3g}%: with a budget of {worst.budget}, the best design found has "
        f"{worst.error:.7g}, and none can have less than {worst.bound:.7g}.{advice}"
    )
    if crowded:
        sizes = listing(f"{name} ({depth})" for name, depth in crowded.items())
        search.note(
            "these targets have too many subsets of sensors for the room and time given, so they "
            f"were listed only up to the size shown: {sizes}. The gap allows for all larger ones."
        )
