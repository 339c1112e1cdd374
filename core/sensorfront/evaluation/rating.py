"""Runs engines for the problems that ask for ratings."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector
from sensorfront.base.errors import InputError, OptionError, RunError, SensorfrontError, listing
from sensorfront.base.json_data import options_as_data
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.task import PIECES, EngineTask, instantiate
from sensorfront.inputs import Inputs
from sensorfront.inputs.model_version import same_model
from sensorfront.model.plugins import PluginLookup


class RatingStore(Protocol):
    """Keeps each row's rating, under a hash of everything that the rating depends on."""

    def recall(self, keys: Sequence[str], reuse: Sequence[str]) -> Mapping[str, Vector]:
        """The ratings that this run has already, or one of the run folders in `reuse`."""

    def keep(self, ratings: Mapping[str, Vector]) -> None:
        """Write down ratings that have just finished."""


class EngineRater:
    """The `Rater` of a run."""

    def __init__(
        self,
        inputs: Inputs,
        registry: PluginLookup,
        evaluator: Evaluator[Any],
        connect: Callable[..., Evaluator[Any]],
        store: RatingStore | None = None,
    ) -> None:
        self._inputs = inputs
        self._registry = registry
        self._evaluator = evaluator
        self._connect = connect
        self._store = store

    def __call__(
        self,
        engine: str,
        options: Mapping[str, Any],
        rows: Sequence[Mapping[str, Any]],
        needed: Sequence[str] | None,
        at: str | Sequence[str] | None,
        reuse: Sequence[str],
    ) -> dict[str, Matrix]:
        inputs, first_read = self._inputs, len(self._inputs.reads)
        with _functions_apart(inputs):
            made = instantiate("engine", engine, options, inputs, self._registry)
            made.check(rows)
            files = {name: _hash(inputs.files[name]) for name in inputs.reads[first_read:]}
            # A file counts by its content, so that a study in another folder finds its ratings.
            settings = _with_hashes(options_as_data(made.options), files)
            model = [engine, settings, sorted(files.values()), made.version()]

            def task(outputs: Sequence[str] | None) -> EngineTask:
                return EngineTask(engine, made, rows, outputs, self._registry)

            task(needed)  # refuses an output that the engine does not have
            if at is not None:
                with self._service(at) as service:
                    who = at if isinstance(at, str) else " ".join(at)
                    outputs = self._offered(service, task, needed, who)
                    model.append(service.model_versions() or who)
                    return _split(
                        self._rate(service, task(outputs), who, model, reuse), task(outputs)
                    )
            who = str(options.get("function", engine))
            if made.pieces(rows) is None:
                return _split(
                    self._rate(self._evaluator, task(None), who, model, reuse), task(None)
                )
            pieces = self._rate(self._evaluator, task([PIECES]), who, [*model, rows], reuse)
            return _split(task(None).columns_of(made.join(rows, pieces), len(rows)), task(None))

    def _service(self, at: str | Sequence[str]) -> Evaluator[Any]:
        try:
            if isinstance(at, str):
                return self._connect(at)
            options = {
                **self._evaluator.options.model_dump(exclude_unset=True),
                "command": list(at),
            }
            return self._connect("command", options=options, workers=self._evaluator.workers)
        except InputError as error:  # the address is the study's, not the command line's
            cause = error.cause if isinstance(error, OptionError) else str(error)
            raise OptionError("", cause.removeprefix("--evaluator ")) from error

    def _offered(
        self,
        service: Evaluator[Any],
        task: Callable[[Sequence[str] | None], EngineTask],
        needed: Sequence[str] | None,
        who: str,
    ) -> list[str]:
        """A service need not declare its outputs, so the optional ones are tried on one row."""
        every = task(None).outputs
        outputs = list(needed or every)
        if optional := [name for name in every if name not in outputs]:
            ask(service, task(outputs), 1, who)
            if _gives(service, task([*outputs, *optional])):
                return [*outputs, *optional]
            for name in optional:
                if _gives(service, task([*outputs, name])):
                    outputs.append(name)
        if lacking := [name for name in optional if name not in outputs]:
            self._inputs.note(f"the engine {who} does not give {listing(lacking)}.")
        return outputs

    def _rate(
        self,
        evaluator: Evaluator[Any],
        task: EngineTask,
        who: str,
        model: list[Any],
        reuse: Sequence[str],
    ) -> Matrix:
        """Take what the store has, and have the evaluator rate the rest."""
        prefix = _hash(json.dumps([model, task.outputs], sort_keys=True).encode())
        keys = [_hash(json.dumps([prefix, row], sort_keys=True).encode()) for row in task.items]
        known = self._store.recall(keys, reuse) if self._store else {}
        values = np.empty((len(keys), task.width))
        for at, key in enumerate(keys):
            if key in known:
                values[at] = known[key]
        unknown = np.flatnonzero([key not in known for key in keys])
        for rows, rated in _finished(evaluator, task, unknown, who):
            values[rows] = rated
            if self._store:
                self._store.keep({keys[row]: values[row] for row in rows})
        return values


@contextmanager
def _functions_apart(inputs: Inputs) -> Iterator[None]:
    """An engine's function rates rows. It must not pass for the one that scores the designs."""
    outer = inputs.wants_function, inputs.functions, inputs.code
    inputs.wants_function, inputs.functions, inputs.code = False, {}, {}
    try:
        yield
    finally:
        inputs.wants_function, inputs.functions, inputs.code = outer


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _with_hashes(value: Any, files: Mapping[str, str]) -> Any:
    """Options in which each file's name has given way to its hash."""
    if isinstance(value, dict):
        return {key: _with_hashes(item, files) for key, item in value.items()}
    if isinstance(value, str) and value.rpartition(":")[0].endswith(".py"):
        return value.rpartition(":")[2]  # the engine's version covers a function's file
    return files.get(value, value) if isinstance(value, str) else value


def _gives(service: Evaluator[Any], task: EngineTask) -> bool:
    try:
        ask(service, task, 1, service.address)
    except SensorfrontError:
        return False
    return True


def _finished(
    evaluator: Evaluator[Any], task: EngineTask, rows: Indices, who: str
) -> Iterator[tuple[Indices, Matrix]]:
    """Rows and their values, as they finish. The first that fails for good ends it."""
    if not len(rows):
        return
    version = ""
    for part in evaluator.evaluate(task, rows[:, None].astype(np.float64)):
        version = version or part.model_version
        if part.model_version and not same_model(version, part.model_version):
            raise RunError(f"the engine {who} has changed from {version} to {part.model_version}.")
        good = [at for at in range(len(part.rows)) if at not in part.errors]
        yield rows[part.rows[good]], part.values[good]
        for position, error in part.errors.items():
            row = int(rows[part.rows[position]])
            subject = task.items[row].get("name", f"row {row + 1}")
            raise RunError(f"the engine {who} failed on {subject}: {error}")


def _split(values: Matrix, task: EngineTask) -> dict[str, Matrix]:
    edges = np.cumsum(list(task.outputs.values()))[:-1]
    return dict(zip(task.outputs, map(np.ascontiguousarray, np.hsplit(values, edges)), strict=True))


def ask(
    evaluator: Evaluator[Any],
    task: EngineTask,
    count: int,
    who: str,
    on_progress: Callable[[int], None] | None = None,
) -> dict[str, Matrix]:
    """Each output for the first `count` rows."""
    values, done = np.empty((count, task.width)), 0
    for rows, rated in _finished(evaluator, task, np.arange(count), who):
        values[rows] = rated
        if on_progress:
            on_progress(done := done + len(rows))
    return _split(values, task)
