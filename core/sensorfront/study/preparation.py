"""From a study file to a checked study with its evaluator open."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.errors import InputError, OptionError
from sensorfront.base.options import in_file, parse
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.rating import EngineRater
from sensorfront.evaluation.sources import MixedEvaluator
from sensorfront.inputs import Inputs
from sensorfront.registry import Registry
from sensorfront.study.evaluators import make_evaluator
from sensorfront.study.file import StudyFile
from sensorfront.study.resolved import Study, StudyTables


def discover() -> Registry:
    """Find the plugins, and warn of any faulty one."""
    registry = Registry.discover()
    registry.warn()
    return registry


def check_seed(seed: int) -> None:
    """Refuse a seed that the journal and the wire could not hold."""
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 1 << 63:
        raise InputError(f"seed: is {seed!r}. Give a whole number from 0 to 2**63 - 1.")


@contextmanager
def prepare(
    file: StudyFile,
    registry: Registry,
    *,
    seed: int = 0,
    evaluator: str = "local",
    workers: int | None = None,
    files: Mapping[str, bytes] | None = None,
    paths: Mapping[str, Path] | None = None,
) -> Iterator[tuple[Study, Evaluator[Any]]]:
    """Validate a study, and hold its evaluator open. `files` stand in for those at `paths`."""
    check_seed(seed)
    inputs = Inputs(seed=int(seed), folder=file.folder, files=files, typed=file.typed)
    inputs.paths.update(paths or {})
    with in_file(file.name), ExitStack() as opened:
        tables = parse(StudyTables, file.data)
        connect = partial(
            make_evaluator, registry=registry, options=tables.evaluator, folder=file.folder
        )
        pool = opened.enter_context(connect(evaluator, workers=workers))
        inputs.rater = EngineRater(inputs, registry, pool, connect)
        sources = []
        for at, source in enumerate(tables.sources):
            copies = source.workers or (workers if source.command else None)
            options = source.evaluator_options(tables.evaluator)
            try:
                made = connect(source.at or "command", options=options, workers=copies)
            except OptionError as error:
                key = error.key.removeprefix("evaluator")
                raise OptionError(f"sources[{at}]{key}", error.cause) from error
            except InputError as error:
                cause = str(error).removeprefix("--evaluator ")
                raise OptionError(f"sources[{at}].at", cause) from error
            if not made.can_be_a_source:
                cause = f"cannot be {source.at}. Give that as the run's --evaluator."
                raise OptionError(f"sources[{at}].at", cause)
            sources.append(opened.enter_context(made))
        yield Study(tables, inputs, registry), MixedEvaluator(pool, sources) if sources else pool
