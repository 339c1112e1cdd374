"""Resuming is replaying: the search runs again from its seed, and the journal answers."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.evaluator import Evaluator, Part
from sensorfront.evaluation.task import Task
from sensorfront.search.cache import DesignIndex
from sensorfront.store.journal import Journal


class _Answers:
    """What the journal held for one task when the task began."""

    def __init__(self, task: Task, journal: Journal, key: str) -> None:
        self.task = task
        self.index = DesignIndex()
        self.errors: dict[int, str] = {}
        blocks = [np.empty((0, task.width))]
        for designs, outputs, errors in journal.evaluations(key):
            numbers, new = self.index.number(designs, most_new=len(designs))
            self.errors |= {int(numbers[row]): text for row, text in errors.items()}
            blocks.append(outputs[new])
        self.outputs = np.concatenate(blocks)


class JournalledEvaluator(Evaluator[Any]):
    """Answers from the journal where it can, and writes down whatever else is evaluated.

    With a `purpose`, its evaluations are kept apart from the search's.
    """

    def __init__(self, inner: Evaluator[Any], journal: Journal, purpose: str = "") -> None:
        super().__init__(inner.address, inner.options, workers=inner.workers)
        self.replayed = 0
        self._purpose = purpose
        self._inner = inner
        self._journal = journal
        self._answers: _Answers | None = None
        self._lock = threading.Lock()

    def capacity(self, task: Task) -> int:
        return self._inner.capacity(task)

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        key = f"{task.digest} {self._purpose}".rstrip()
        with self._lock:
            if self._answers is None or self._answers.task is not task:
                self._answers = _Answers(task, self._journal, key)
            answers, unknown = self._answers, np.arange(len(designs))
        if answers.index.count:
            numbers, _ = answers.index.number(designs, most_new=0)
            known, unknown = np.flatnonzero(numbers >= 0), np.flatnonzero(numbers < 0)
            found = enumerate(numbers[known].tolist() if answers.errors else ())
            errors = {
                at: answers.errors[number] for at, number in found if number in answers.errors
            }
            if len(known):
                self.replayed += len(known)
                yield Part(known, answers.outputs[numbers[known]], 0.0, errors)
        if len(unknown):
            for part in self._inner.evaluate(task, designs[unknown]):
                if part.model_version:
                    self._journal.pin_model(", ".join(task.outputs), part.model_version)
                rows = unknown[part.rows]
                self._journal.append(key, designs[rows], part)
                yield replace(part, rows=rows)
