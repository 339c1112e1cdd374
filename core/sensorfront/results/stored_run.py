"""A run as its journal has it, whether it is finished, running or was killed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import InputError
from sensorfront.base.options import in_file, parse
from sensorfront.evaluation.evaluator import EvaluatorOptions, Part
from sensorfront.evaluation.local import LocalEvaluator
from sensorfront.evaluation.repeats import mean_of
from sensorfront.inputs import Inputs
from sensorfront.registry import Registry
from sensorfront.search.cache import DesignIndex
from sensorfront.search.findings import Findings
from sensorfront.search.history import History
from sensorfront.store.blocks import StoredBlock, task_key
from sensorfront.store.reader import JournalReader
from sensorfront.study.resolved import Study, StudyTables


class StoredRun:
    """A view of the journal as it was when this was made. None of the study's code is run."""

    def __init__(self, folder: Path, registry: Registry) -> None:
        self.folder = folder
        self.reader = JournalReader(folder)
        self.facts = self.reader.facts()
        self.last_block = self.reader.last_block()
        self._registry = registry

    @property
    def has_begun(self) -> bool:
        """Whether the study was accepted, so that its inputs are stored."""
        return "accepted" in self.facts

    @cached_property
    def study(self) -> Study:
        """The study, built as a server builds a problem: with no path and no code."""
        if not self.has_begun:
            raise InputError(
                f"{self.folder}: has no result yet, as its search has not begun. "
                f"Wait for it, or run `sensorfront resume {self.folder}`."
            )
        inputs = Inputs(seed=self.facts["seed"], files=self.reader.files(), function=absent)
        with in_file(str(self.folder)):
            return Study(parse(StudyTables, self.facts["study"]), inputs, self._registry)

    def runs_of_model(self) -> Iterator[tuple[int, int, StoredBlock]]:
        """Yield the search's evaluations as they finished, each block with its step and repeat."""
        tasks = {
            task_key(digest, repeat): (step, repeat)
            for digest, step in self.reader.steps().items()
            for repeat in range(self.study.algorithm.repeats)
        }
        seen: defaultdict[str, DesignIndex] = defaultdict(DesignIndex)
        for task, block in self.reader.blocks(tasks, self.last_block):
            if self.study.tables.sources:  # the first release stored a lone source's answers twice
                _, new = seen[task].number(block.designs, most_new=len(block.designs))
                if not len(new):
                    continue
                part = replace(block.part.take(new.tolist()), rows=np.arange(len(new)))
                block = StoredBlock(block.designs[new], part, block.seconds[new])
            yield *tasks[task], block

    def scored_designs(self) -> Iterator[tuple[int, Matrix, Part]]:
        """Yield designs with their step and their scores, which with repeats are means."""
        repeats, outputs = self.study.algorithm.repeats, self.study.scoring.outputs
        runs: dict[tuple[int, bytes], dict[int, Part]] = {}
        for step, repeat, block in self.runs_of_model():
            if repeats == 1:
                yield step, block.designs, block.part
                continue
            for row, design in enumerate(block.designs):
                key = step, design.tobytes()
                runs.setdefault(key, {})[repeat] = block.part.take([row])
                if len(runs[key]) == repeats:
                    mean = mean_of([run for _, run in sorted(runs.pop(key).items())], outputs)
                    mean.rows[:] = 0
                    yield step, design[None], mean

    def findings(self) -> Findings:
        """The front of all that is stored."""
        study, unused = self.study, LocalEvaluator("local", EvaluatorOptions())
        findings, task = Findings(study.scoring), study.task(study.problem)
        histories = {1: History(task, study.scoring, unused, findings.counts)}
        if known := study.known():
            histories[1].add_known(known)
        for step, designs, part in self.scored_designs():
            if step not in histories:
                histories[step] = History(task, study.scoring, unused, findings.counts)
            histories[step].add_stored(designs, part)
        for step in range(1, max(histories) + 1):
            empty = History(task, study.scoring, unused, findings.counts)
            findings.add_stage(histories.get(step, empty))
        return findings


def absent(*_: Any, **__: Any) -> NoReturn:
    """Stands for the function of a study that has been read back."""
    raise InputError("a loaded run does not have its study's function. Run the study to use it.")
