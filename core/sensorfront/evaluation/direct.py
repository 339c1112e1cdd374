"""A task without a study, for code that runs a search of its own on our evaluators."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sensorfront.evaluation.task import ProblemTask, Task, instantiate
from sensorfront.inputs import Inputs
from sensorfront.registry import Registry


def open_task(table: Mapping[str, Any], registry: Registry) -> Task:
    """The objectives, then the constraints, of the problem that a `[problem]` table describes."""
    options = {key: value for key, value in table.items() if key != "name"}
    problem = instantiate("problem", table["name"], options, Inputs(folder=Path()), registry)
    outputs = [*problem.chosen_objectives(), *problem.constraints]
    return ProblemTask(table["name"], problem, outputs, registry)
