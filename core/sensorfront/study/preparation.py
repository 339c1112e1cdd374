"""From a study file to a checked study with its evaluator open."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.errors import InputError, OptionError
from sensorfront.base.options import in_file, parse, under
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.rating import EngineRater, RatingStore
from sensorfront.evaluation.sources import MixedEvaluator, Source
from sensorfront.inputs import Inputs
from sensorfront.registry import Registry
from sensorfront.study.evaluators import make_evaluator
from sensorfront.study.file import StudyFile
from sensorfront.study.resolved import Study, StudyTables
from sensorfront.study.simulations import check_installed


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
    ratings: Callable[[Inputs], RatingStore] | None = None,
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
        # The run's evaluator goes to the first file-driven program, which is the costly part.
        chosen = next((at for at, source in enumerate(tables.sources) if source.read), None)
        main = opened.enter_context(
            connect(evaluator if chosen is None else "local", workers=workers)
        )
        inputs.rater = EngineRater(
            inputs, registry, main, connect, ratings(inputs) if ratings else None
        )
        sources = []
        for at, source in enumerate(tables.sources):
            where = evaluator if at == chosen else "local"
            with under(f"sources[{at}]"):
                made = _connect_source(source, where, workers, tables.evaluator, connect)
            sources.append(opened.enter_context(made))
        study = Study(tables, inputs, registry)
        study.load_simulations()
        for at, simulation in study.simulations.items():
            if at != chosen or evaluator == "local":
                with under(f"sources[{at}]"):
                    check_installed(simulation)
        yield study, MixedEvaluator(main, sources, evaluator) if sources else main


def _connect_source(
    source: Source,
    evaluator: str,
    workers: int | None,
    shared_options: Mapping[str, Any],
    connect: Callable[..., Evaluator[Any]],
) -> Evaluator[Any]:
    """The evaluator of one source. A file-driven program runs on `evaluator`."""
    address, copies = (
        source.at or "command",
        source.workers or (workers if source.command else None),
    )
    if source.read and evaluator == "local":
        address, copies = "local", copies or 1
    elif source.read:
        address, copies = evaluator, workers
    try:
        made = connect(address, options=source.evaluator_options(shared_options), workers=copies)
    except OptionError as error:
        raise OptionError(error.key.removeprefix("evaluator").lstrip("."), error.cause) from error
    except InputError as error:
        if source.read:
            raise
        raise OptionError("at", str(error).removeprefix("--evaluator ")) from error
    if source.at and not made.can_be_a_source:
        raise OptionError("at", f"cannot be {source.at}. Give that as the run's --evaluator.")
    return made
