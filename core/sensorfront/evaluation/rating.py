"""Runs engines for the problems that ask for ratings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import InputError, OptionError, RunError, SensorfrontError, listing
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.task import EngineTask, instantiate
from sensorfront.inputs import Inputs
from sensorfront.model.plugins import PluginLookup


class EngineRater:
    """The `Rater` of a run."""

    def __init__(
        self,
        inputs: Inputs,
        registry: PluginLookup,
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
        needed: Sequence[str] | None,
        at: str | None,
    ) -> dict[str, Matrix]:
        made = instantiate("engine", engine, options, self._inputs, self._registry)
        made.check(rows)

        def task(outputs: Sequence[str] | None) -> EngineTask:
            return EngineTask(engine, made, rows, outputs, self._registry)

        task(needed)  # refuses an output that the engine does not have
        if at is None:
            return ask(self._evaluator, task(None), len(rows), engine)
        try:
            service = self._connect(at)
        except InputError as error:  # the address is the study's, not the command line's
            raise OptionError("", str(error).removeprefix("--evaluator ")) from error
        with service:
            outputs = list(needed or made.outputs)
            # A service need not declare its outputs, so the optional ones are tried on one row.
            if optional := [name for name in made.outputs if name not in outputs]:
                ask(service, task(outputs), 1, at)
                if _gives(service, task([*outputs, *optional])):
                    outputs += optional
                else:
                    for name in optional:
                        outputs += [name] * _gives(service, task([*outputs, name]))
            if lacking := [name for name in optional if name not in outputs]:
                self._inputs.note(f"the engine {at} does not give {listing(lacking)}.")
            return ask(service, task(outputs), len(rows), at)


def _gives(service: Evaluator[Any], task: EngineTask) -> bool:
    try:
        ask(service, task, 1, service.address)
    except SensorfrontError:
        return False
    return True


def ask(
    evaluator: Evaluator[Any],
    task: EngineTask,
    count: int,
    who: str,
    on_progress: Callable[[int], None] | None = None,
) -> dict[str, Matrix]:
    """Each output for the first `count` rows."""
    values, done = np.empty((count, task.width)), 0
    for part in evaluator.evaluate(task, np.arange(float(count))[:, None]):
        for position, error in part.errors.items():
            row = int(part.rows[position])
            subject = task.rows[row].get("name", f"row {row + 1}")
            raise RunError(f"the engine {who} failed on {subject}: {error}")
        values[part.rows] = part.values
        if on_progress:
            on_progress(done := done + len(part.rows))
    edges = np.cumsum(list(task.outputs.values()))[:-1]
    return dict(zip(task.outputs, map(np.ascontiguousarray, np.hsplit(values, edges)), strict=True))
