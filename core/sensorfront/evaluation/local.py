"""Scoring in this process."""

import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.base.errors import RunError, SensorfrontError, TryAgain, describe_exception
from sensorfront.evaluation.batching import BatchSizer
from sensorfront.evaluation.evaluator import Evaluator, EvaluatorOptions, Part
from sensorfront.evaluation.task import Task

_LONGEST_PAUSE_SECONDS = 3.0


def score_part(task: Task, designs: Matrix, rows: Indices) -> Part:
    """Score `designs`, which are the `rows` of a batch. An exception fails only its own design."""
    started = time.perf_counter()
    errors: dict[int, str] = {}
    transient: set[int] = set()

    def fail(position: int, error: BaseException) -> None:
        errors[position] = describe_exception(error)
        if isinstance(error, TryAgain):
            transient.add(position)

    values = _score_or_split(task, designs, 0, fail)
    return Part(rows, values, time.perf_counter() - started, errors, transient)


def _score_or_split(
    task: Task, designs: Matrix, offset: int, fail: Callable[[int, BaseException], None]
) -> Matrix:
    try:
        return task.score(designs.copy())  # a user's function may write to its argument
    except SensorfrontError:
        raise
    except (Exception, SystemExit) as error:
        if len(designs) <= 1:
            fail(offset, error)
            return np.full((len(designs), task.width), np.nan)
    half = len(designs) // 2
    first = _score_or_split(task, designs[:half], offset, fail)
    return np.vstack([first, _score_or_split(task, designs[half:], offset + half, fail)])


class LocalEvaluator(Evaluator[EvaluatorOptions]):
    """Scores designs in this process or, with --workers, in several on this computer."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._sizers: dict[tuple[str, ...], BatchSizer] = {}

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        kind = tuple(task.outputs)
        if kind not in self._sizers:
            self._sizers[kind] = BatchSizer(self.options.batch)
        sizer, start = self._sizers[kind], 0
        while start < len(designs):
            stop = min(start + sizer.size(), len(designs))
            part = score_part(task, designs[start:stop], np.arange(start, stop))
            sizer.measure(stop - start, part.seconds)
            start = stop
            if not part.transient:
                yield part
                continue
            done = [at for at in range(len(part.rows)) if at not in part.transient]
            errors = {new: part.errors[old] for new, old in enumerate(done) if old in part.errors}
            if done:
                yield Part(part.rows[done], part.values[done], part.seconds, errors)
            for at in sorted(part.transient):
                yield self._insist(task, designs, part.rows[at : at + 1])

    def _insist(self, task: Task, designs: Matrix, row: Indices) -> Part:
        deadline, pause = time.monotonic() + self.options.wait, 0.025
        for failures in itertools.count(1):
            time.sleep(pause := min(2 * pause, _LONGEST_PAUSE_SECONDS))
            part = score_part(task, designs[row], row)
            if not part.transient:
                return part
            if time.monotonic() > deadline and failures >= self.options.attempts:
                break
        raise RunError(
            f"nothing could be evaluated for {self.options.wait:g} s (evaluator.wait). "
            f"The last error: {part.errors[0]}"
        )
