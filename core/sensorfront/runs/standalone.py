"""Evaluators and tasks outside a run, for servers and for code with a search of its own."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.rating import ask
from sensorfront.evaluation.sources import MixedTask
from sensorfront.evaluation.task import Context, EngineTask, ProblemTask, Task, instantiate, rebuild
from sensorfront.inputs import Inputs
from sensorfront.model.engine import Engine
from sensorfront.registry import Registry
from sensorfront.search.variation import Variation
from sensorfront.study.evaluators import make_evaluator
from sensorfront.study.file import StudySource, read_study
from sensorfront.study.preparation import discover, prepare


class TaskHost:
    """A server's side of a task. `function` is the user's function that it serves, if any."""

    def __init__(self, function: Callable[..., Any] | None = None) -> None:
        self._function = function
        self._registry = Registry.discover()

    @property
    def plugins(self) -> Mapping[str, tuple[str, str]]:
        """The package and the version of every problem, objective and engine that it has."""
        kinds = ("problem", "objective", "engine")
        entries = (entry for kind in kinds for entry in self._registry.entries(kind))
        return {entry.label: (entry.plugin.package, entry.plugin.version) for entry in entries}

    def task(self, context: Context, outputs: Sequence[str]) -> Task:
        """Make a task from a context alone. No path is opened, and no code that it names is run."""
        return rebuild(context, outputs, self._registry, self._function)


def open_evaluator(
    address: str,
    *,
    options: Mapping[str, Any] | None = None,
    workers: int | None = None,
    folder: Path = Path(),
) -> Evaluator[Any]:
    """The evaluator at an address such as `--evaluator` takes. Use it in a `with` block.

    `options` are those of an `[evaluator]` table, and paths in them are relative to `folder`.
    """
    registry = Registry.discover()
    return make_evaluator(address, registry, options=options, workers=workers, folder=folder)


def open_task(problem: Mapping[str, Any]) -> Task:
    """The objectives, then the constraints, of the problem that a `[problem]` table describes."""
    name, registry = problem["name"], Registry.discover()
    options = {key: value for key, value in problem.items() if key != "name"}
    made = instantiate("problem", name, options, Inputs(folder=Path()), registry)
    return ProblemTask(name, made, [*made.chosen_objectives(), *made.constraints], registry)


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


def rate_rows(
    evaluator: Evaluator[Any],
    name: str,
    engine: Engine[Any],
    rows: Sequence[Mapping[str, Any]],
    *,
    on_progress: Callable[[int], None] | None = None,
) -> dict[str, Matrix]:
    """Every output of an engine, which is registered as `name`. Progress counts finished rows.

    Raises:
        RunError: A row failed. The message gives its `name`, or else its number.
    """
    task = EngineTask(name, engine, rows, None, Registry.discover())
    return ask(evaluator, task, len(rows), name, on_progress)
