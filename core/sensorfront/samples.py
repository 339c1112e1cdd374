"""Requests like those of a run, for testing an evaluator without one."""

import numpy as np

from sensorfront.arrays import Matrix
from sensorfront.evaluation.sources import MixedTask
from sensorfront.evaluation.task import Task
from sensorfront.runner import discover, prepare
from sensorfront.search.variation import Variation
from sensorfront.studyfile import StudySource, read_study


def sample_tasks(study: StudySource, count: int) -> tuple[list[tuple[str | None, Task]], Matrix]:
    """A study's tasks, each with its source's address if it has one, and some valid designs."""
    registry = discover()
    with prepare(read_study(study, registry), registry) as (ready, _):
        stage = next(ready.problem.stages())
        variation = Variation(ready.operators, stage, np.random.default_rng(0))
        designs = stage.canonical(variation.repair(variation.sample(count)))
        task = ready.task(stage)
    if not isinstance(task, MixedTask):
        return [(None, task)], designs
    sources = ready.tables.sources
    return [
        (None if r.source is None else sources[r.source].at, r.task) for r in task.routes
    ], designs
