"""Our evaluators, for an existing Platypus script."""

import random
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import platypus

from sensorfront.api import InputError, Matrix, RunError
from sensorfront.evaluators import Task, open_evaluator, open_task
from sensorfront_platypus.variables import Layout

__all__ = ["PoolEvaluator", "as_function"]


def as_function(problem: Any) -> Callable[[Matrix], Matrix]:
    """A `platypus.Problem` as a function that `sensorfront serve FILE.py:FUNCTION` can serve."""
    return Layout(problem).evaluate


class PoolEvaluator(platypus.Evaluator):  # type: ignore[misc]
    """A Platypus `evaluator=` that scores solutions at an address such as `--evaluator` takes.

    Use it in a `with` block. `options` are those of a study's `[evaluator]` table.
    """

    def __init__(self, address: str, *, workers: int | None = None, **options: Any) -> None:
        super().__init__()
        self._pool = open_evaluator(address, options=options, workers=workers)
        self._layout: Layout | None = None

    def evaluate_all(self, jobs: Iterable[Any], **_: Any) -> list[Any]:
        """Score the solutions of the jobs, in place."""
        jobs = list(jobs)
        if not all(hasattr(job, "solution") for job in jobs):
            raise InputError("PoolEvaluator only scores solutions. Pass it to the algorithm.")
        if jobs:
            state = random.getstate()  # Platypus draws from it, and so does Ray as it starts
            try:
                self._score([job.solution for job in jobs])
            finally:
                random.setstate(state)
        return jobs

    def close(self) -> None:
        """Stop the workers, or let go of the servers."""
        self._pool.close()

    def _score(self, solutions: list[Any]) -> None:
        problem = solutions[0].problem
        if self._layout is None:
            self._layout = Layout(problem)
            self._task = _task(self._layout)
        elif self._layout.problem is not problem:
            raise InputError("a PoolEvaluator serves one problem. Make another for the next.")
        layout = self._layout
        designs = [
            layout.row(
                [kind.decode(x) for kind, x in zip(layout.types, s.variables[:], strict=True)]
            )
            for s in solutions
        ]
        for part in self._pool.evaluate(self._task, np.array(designs)):
            for position, error in part.errors.items():
                raise RunError(f"{solutions[part.rows[position]].variables} failed: {error}")
            for row, values in zip(part.rows, part.values.tolist(), strict=True):
                _fill(solutions[row], values)


def _task(layout: Layout) -> Task:
    """The problem as a `custom` one, which any server of a function understands."""
    variables = []
    for block in layout.space.blocks.values():
        bounds = {} if block.kind == "binary" else {"low": block.low[0], "high": block.high[0]}
        count = {"count": len(block)} if len(block) > 1 else {}
        variables.append({"name": block.name, "type": block.kind, **bounds, **count})
    table = {
        "name": "custom",
        "function": layout.evaluate,
        "variables": variables,
        "objectives": [{"name": f"f{at + 1}"} for at in range(layout.problem.nobjs)],
        "constraints": [f"c{at + 1}" for at in range(layout.problem.nconstrs)],
    }
    return open_task(table)


def _fill(solution: Any, values: list[float]) -> None:
    """Leave a solution as `platypus.Problem.__call__` would."""
    problem = solution.problem
    pairs = zip(problem.types[:], solution.variables[:], strict=True)
    for at, (kind, variable) in enumerate(pairs):
        solution.variables[at] = kind.encode(kind.decode(variable))
    solution.objectives[:] = values[: problem.nobjs]
    solution.constraints[:] = values[problem.nobjs :]
    rules = zip(problem.constraints[:], values[problem.nobjs :], strict=True)
    solution.constraint_violation = sum(abs(rule(value)) for rule, value in rules)
    solution.feasible, solution.evaluated = solution.constraint_violation == 0, True
