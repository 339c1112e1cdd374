"""Runs engines for the problems that ask for ratings."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from sensorfront.arrays import Matrix
from sensorfront.errors import RunError
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.task import EngineTask, instantiate
from sensorfront.inputs import Inputs
from sensorfront.registry import Registry


class EngineRater:
    """The `Rater` of a run."""

    def __init__(
        self,
        inputs: Inputs,
        registry: Registry,
        evaluator: Evaluator[Any],
        connect: Callable[[str], Evaluator[Any]],
    ) -> None:
        self._inputs = inputs
        self._registry = registry
        self._evaluator = evaluator
        self._connect = connect

    def __call__(
        self,
        engine: str,
        options: Mapping[str, Any],
        rows: Sequence[Mapping[str, Any]],
        outputs: Sequence[str] | None,
        at: str | None,
    ) -> dict[str, Matrix]:
        made = instantiate("engine", engine, options, self._inputs, self._registry)
        task = EngineTask(engine, made, rows, outputs)
        values = np.empty((len(rows), task.width))
        with self._connect(at) if at else nullcontext(self._evaluator) as evaluator:
            for part in evaluator.evaluate(task, np.arange(float(len(rows)))[:, None]):
                for position, error in part.errors.items():
                    row = int(part.rows[position])
                    subject = rows[row].get("name", f"row {row + 1}")
                    raise RunError(f"the engine {at or engine} failed on {subject}: {error}")
                values[part.rows] = part.values
        edges = np.cumsum(list(task.outputs.values()))[:-1]
        return dict(zip(task.outputs, np.hsplit(values, edges), strict=True))
