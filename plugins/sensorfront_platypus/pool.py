"""Our evaluators, for an existing Platypus script."""

import random
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import platypus

from sensorfront.api import InputError, Matrix, RunError
from sensorfront.evaluators import Task, open_evaluator, open_task
from sensorfront_platypus.variables import Encoding

__all__ = ["PoolEvaluator", "as_function"]


def as_function(problem: Any) -> Callable[[Matrix], Matrix]:
    """Wrap a Platypus problem as a function that `sensorfront serve FILE.py:FUNCTION` can serve.

    Args:
        problem: A `platypus.Problem` whose types are set.

    Returns:
        A function from a matrix with a row for each design, as `PoolEvaluator` sends it, to one
        with the objectives and then the raw values of the constraints.

    Raises:
        InputError: If a variable is not a Real, Integer, Binary, Permutation or Subset.

    Example:
        >>> import platypus
        >>> schaffer = platypus.Problem(1, 2, function=lambda x: [x[0] ** 2, (x[0] - 2) ** 2])
        >>> schaffer.types[:] = platypus.Real(-10, 10)
        >>> as_function(schaffer)(np.array([[3.0]])).tolist()
        [[9.0, 1.0]]
    """
    return Encoding(problem).evaluate


class PoolEvaluator(platypus.Evaluator):  # type: ignore[misc]
    """A Platypus `evaluator=` that scores solutions at an address such as `--evaluator` takes.

    Use it in a `with` block, which closes it. One evaluator serves one problem.

    Args:
        address: Where to score, such as `local`, `ray` or `grpc://HOST:PORT`.
        workers: The number of workers, as `--workers` gives it.
        **options: The keys of a study's `[evaluator]` table.

    Raises:
        InputError: If the address or an option is not valid.

    Example:
        >>> import platypus
        >>> with PoolEvaluator("local") as evaluator:
        ...     algorithm = platypus.NSGAII(platypus.ZDT1(), 20, evaluator=evaluator)
        ...     algorithm.run(40)
        >>> len(algorithm.result)
        20
    """

    def __init__(self, address: str, *, workers: int | None = None, **options: Any) -> None:
        super().__init__()
        self._pool = open_evaluator(address, options=options, workers=workers)
        self._encoding: Encoding | None = None

    def evaluate_all(self, jobs: Iterable[Any], **_: Any) -> list[Any]:
        """Score the solutions of the jobs, in place. Platypus's algorithms call this.

        Args:
            jobs: Platypus's jobs, each with a `solution`.
            **_: Platypus's options for logging, which are ignored.

        Returns:
            The same jobs, in the same order.

        Raises:
            InputError: If a job has no solution, as those of `platypus.experiment` have none, or
                the problem is not that of the first call.
            RunError: If a solution fails, or the workers cannot be reached.
        """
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
        if self._encoding is None:
            self._encoding = Encoding(problem)
            self._task = _task(self._encoding)
        elif self._encoding.problem is not problem:
            raise InputError("a PoolEvaluator serves one problem. Make another for the next.")
        encoding = self._encoding
        designs = [
            encoding.row(
                [kind.decode(x) for kind, x in zip(encoding.types, s.variables[:], strict=True)]
            )
            for s in solutions
        ]
        for part in self._pool.evaluate(self._task, np.array(designs)):
            if part.errors:
                position, error = next(iter(part.errors.items()))
                raise RunError(f"{solutions[part.rows[position]].variables} failed: {error}")
            for row, values in zip(part.rows, part.values.tolist(), strict=True):
                _fill(solutions[row], values)


def _task(encoding: Encoding) -> Task:
    """The problem as a `custom` one, which any server of a function understands."""
    variables = []
    for block in encoding.space.blocks.values():
        bounds = {} if block.kind == "binary" else {"low": block.low[0], "high": block.high[0]}
        count = {"count": len(block)} if len(block) > 1 else {}
        variables.append({"name": block.name, "type": block.kind, **bounds, **count})
    table = {
        "name": "custom",
        "function": encoding.evaluate,
        "variables": variables,
        "objectives": [{"name": f"f{at + 1}"} for at in range(encoding.problem.nobjs)],
        "constraints": [f"c{at + 1}" for at in range(encoding.problem.nconstrs)],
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
