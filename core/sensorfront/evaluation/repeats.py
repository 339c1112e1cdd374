"""Scores each design of a noisy model several times, and gives the mean and its standard error."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.evaluator import Evaluator, EvaluatorWrapper, Part
from sensorfront.evaluation.further import Value, as_columns, row_of
from sensorfront.evaluation.in_flight import CallsInFlight
from sensorfront.evaluation.task import Task

STANDARD_ERROR = "{}_stderr"
"""The further output that holds the standard error of an output's mean."""


class RepeatingEvaluator(EvaluatorWrapper):
    """Asks for the `repeats` of each design, which are numbered so that their seeds differ."""

    def __init__(self, inner: Evaluator[Any], repeats: range) -> None:
        super().__init__(inner)
        self._repeats = repeats

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        runs: dict[int, dict[int, Part]] = {}
        for repeat, part in self._parts(task, designs):
            for position, row in enumerate(part.rows.tolist()):
                runs.setdefault(row, {})[repeat] = part.take([position])
                if len(runs[row]) == len(self._repeats):
                    in_order = [run for _, run in sorted(runs.pop(row).items())]
                    yield mean_of(in_order, list(task.outputs))

    def _parts(self, task: Task, designs: Matrix) -> Iterator[tuple[int, Part]]:
        """Side by side if there are workers for it, and else one repeat after another."""
        calls, waiting = CallsInFlight(), list(self._repeats)
        while waiting or calls.rows:
            capacity = self.inner.capacity(task)
            if waiting and capacity == 1 and not calls.rows:
                repeat = waiting.pop(0)
                for part in self.inner.evaluate(task.for_repeat(repeat), designs):
                    yield repeat, part
            elif waiting and capacity > 1 and calls.rows < 2 * capacity:
                repeat = waiting.pop(0)
                calls.send(repeat, self.inner, task.for_repeat(repeat), designs)
            else:
                yield from calls.collect(1)


def mean_of(runs: list[Part], outputs: list[str]) -> Part:
    """One design's result from its runs. If any failed, the design has failed."""
    first, values = runs[0], np.concatenate([run.values for run in runs])
    seconds = sum(run.seconds for run in runs)
    for run in runs:
        if not np.isfinite(run.values).all():
            return Part(first.rows, run.values, seconds, run.errors, folders=run.folders)
    further: dict[str, Value] = {}
    for name, column in as_columns([row_of(run.further, 0) for run in runs]).items():
        numbers = [value for value in column if isinstance(value, float)]
        if len(numbers) == len(runs):
            further[name] = _mean(np.array(numbers)).item()
        else:  # a text, such as a caution, counts whichever run gave it
            further[name] = next((v for v in column if v and isinstance(v, str)), column[0])
    if len(runs) > 1:
        errors = (values - values[0]).std(axis=0, ddof=1) / np.sqrt(len(runs))
        further |= dict(zip(map(STANDARD_ERROR.format, outputs), errors.tolist(), strict=True))
    means = _mean(values)[None]
    return Part(first.rows, means, seconds, further=as_columns([further]), folders=first.folders)


def _mean(values: Matrix) -> Matrix:
    """About the first row, so that the mean of equal numbers is exactly that number."""
    return np.asarray(values[0] + (values - values[0]).mean(axis=0))
