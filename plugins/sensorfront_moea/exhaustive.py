"""Every design of a small space."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import PositiveInt

from sensorfront.api import Algorithm, Matrix, OptionError, Problem, Search, Space

_BATCH = 8192


class Exhaustive(Algorithm):
    """Score every design, which gives the true front of a small space."""

    exact = True

    max_designs: PositiveInt = 1 << 22
    """Refuse a space with more designs than this."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        size = problem.space.size
        if not np.isfinite(problem.space.levels).all():
            raise OptionError("name", "exhaustive cannot list real variables. Use nsga2 or nsga3.")
        if size > self.max_designs:
            raise OptionError(
                "name",
                f"exhaustive would score {size:.3g} designs, and max_designs is "
                f"{self.max_designs:,}. Raise that, or use nsga2 or nsga3.",
            )

    def run(self, search: Search) -> None:
        for designs in every_design(search.space):
            if search.budget.seconds_left <= 0:
                search.note("exhaustive ran out of time, so the front is not proved complete.")
                return
            search.evaluate(designs, repair=False)


def every_design(space: Space) -> Iterator[Matrix]:
    """All the designs of a space, in batches."""
    levels, size = space.levels.astype(np.int64), int(space.size)
    strides = np.cumprod(levels) // levels
    for start in range(0, size, _BATCH):
        numbers = np.arange(start, min(start + _BATCH, size))
        yield space.low + numbers[:, None] // strides % levels * space.step
