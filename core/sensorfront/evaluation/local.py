"""Scoring in this process."""

import time
from collections.abc import Iterator

import numpy as np

from sensorfront.arrays import Indices, Matrix
from sensorfront.errors import SensorfrontError, describe_exception
from sensorfront.evaluation.evaluator import Evaluator, Part
from sensorfront.evaluation.task import Task
from sensorfront.options import Options

PART_SECONDS = 0.5
"""The most work that one part should hold, since a crash loses the part in hand."""
_GROWTH = 128


def score_part(task: Task, designs: Matrix, rows: Indices) -> Part:
    """Score `designs`, which are the `rows` of a batch. An exception fails only its own design."""
    started = time.perf_counter()
    errors: dict[int, str] = {}
    values = _score_or_split(task, designs, 0, errors)
    return Part(rows, values, time.perf_counter() - started, errors)


def _score_or_split(task: Task, designs: Matrix, offset: int, errors: dict[int, str]) -> Matrix:
    try:
        return task.score(designs.copy())  # a user's function may write to its argument
    except SensorfrontError:
        raise
    except (Exception, SystemExit) as error:
        if len(designs) == 1:
            errors[offset] = describe_exception(error)
            return np.full((1, task.width), np.nan)
    half = len(designs) // 2
    first = _score_or_split(task, designs[:half], offset, errors)
    return np.vstack([first, _score_or_split(task, designs[half:], offset + half, errors)])


class LocalEvaluator(Evaluator[Options]):
    """Scores designs on this computer."""

    _size = 1

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        start = 0
        while start < len(designs):
            stop = min(start + self._size, len(designs))
            part = score_part(task, designs[start:stop], np.arange(start, stop))
            affordable = PART_SECONDS * (stop - start) / max(part.seconds, 1e-9)
            self._size = max(1, int(min(affordable, _GROWTH * self._size)))
            start = stop
            yield part
