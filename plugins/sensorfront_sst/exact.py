"""`exact`: the true front of a small network."""

import math
from typing import Any

import numpy as np
from pydantic import PositiveInt

from sensorfront.api import Algorithm, OptionError, Problem, Search, under
from sensorfront_sst.programme import SUMS, DynamicProgramme

_BATCH = 8192


class Exact(Algorithm):
    """Find the true front of a small network by dynamic programming.

    It has no design until it is done, so it refuses a network that takes longer than `seconds`.
    """

    exact = True

    max_states: PositiveInt = 2_000_000
    """Refuse a network that needs more partial designs kept, or 100 times as many tried."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        for name in objectives:
            if name not in SUMS:
                cause = f"exact cannot split {name} into sums over telescopes or regions."
                raise OptionError("name", f"{cause} Use nsga3.")

    def run(self, search: Search) -> None:
        goals = [(measure.name, measure.sign) for measure in search.measures]
        for name, (low, high) in search.limits.items():
            # A limit is a goal too, or a design that keeps it could lose to one that breaks it.
            if np.isfinite(low):
                goals.append((name, -1))
            if np.isfinite(high):
                goals.append((name, 1))
        # A run that is resumed has been solved in time once already.
        seconds = math.inf if search.budget.past.batches else search.budget.seconds_left
        with under("algorithm"):
            self.check(search.problem, [name for name, _ in goals])
            programme = DynamicProgramme(search.problem, goals, self.max_states, seconds)
            networks = programme.solve()
        search.facts["states"] = programme.most_kept
        if not len(networks):  # the empty network shows the user what cannot be met
            search.evaluate(search.space.low[None], repair=False)
        for start in range(0, len(networks), _BATCH):
            steps, modes = np.divmod(networks.picks[start : start + _BATCH], 2)
            search.evaluate(np.hstack([search.problem.rules.shares(steps), modes]), repair=False)
