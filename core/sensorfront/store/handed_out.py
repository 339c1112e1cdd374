"""The designs that `ask` has handed out, and what `tell` has said of them."""

from dataclasses import replace

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.evaluator import Part
from sensorfront.evaluation.task import Task
from sensorfront.search.budget import Checkpoint
from sensorfront.store.journal import Journal

HANDED_OUT = "handed_out"
"""The fact that lists their rows. A design's id is its position there, counted from 1."""


class HandedOut:
    """Results are stored as any run's evaluations are, so the folder reads as an ordinary one."""

    def __init__(self, journal: Journal, task: Task) -> None:
        self._journal, self._task = journal, task
        rows = journal.facts().get(HANDED_OUT, [])
        self.designs: Matrix = np.array(rows, np.float64).reshape(-1, task.columns)
        self.results: dict[int, Part] = {}
        """The result of each design that has one, by its position."""
        positions = {design.tobytes(): at for at, design in enumerate(self.designs)}
        for block in journal.blocks(task.digest):
            for row, design in enumerate(block.designs):
                self.results[positions[design.tobytes()]] = block.part.take([row])

    @property
    def pending(self) -> list[int]:
        """The positions of the designs that have no result yet."""
        return [at for at in range(len(self.designs)) if at not in self.results]

    def add(self, designs: Matrix) -> list[int]:
        """Hand out more designs, and give their positions."""
        first, self.designs = len(self.designs), np.concatenate([self.designs, designs])
        self._journal.save({HANDED_OUT: self.designs.tolist()})
        return list(range(first, len(self.designs)))

    def record(self, results: dict[int, Part]) -> None:
        """Store new results, all in one write."""
        self.results |= results
        told = Checkpoint(evaluations=len(self.results), ended=True)
        self._journal.follow(f"1 0 {self._task.digest}", lambda: told)
        calls = [
            (self.designs[[at]], replace(part, rows=np.array([0]))) for at, part in results.items()
        ]
        self._journal.write_now(self._task.digest, calls)
