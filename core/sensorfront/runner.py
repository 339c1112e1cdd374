"""From a study to a result, and to a run folder if one is wanted."""

import os
import platform
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.errors import InputError, RunError
from sensorfront.evaluation.evaluator import Evaluator, open_evaluator
from sensorfront.evaluation.rating import EngineRater
from sensorfront.inputs import Inputs
from sensorfront.options import in_file, parse
from sensorfront.registry import Registry
from sensorfront.result import Result
from sensorfront.search.loop import Progress, SearchLoop
from sensorfront.store import folder as run_folder
from sensorfront.store.journal import FORMAT_VERSION, Journal
from sensorfront.store.replay import JournalledEvaluator
from sensorfront.study import Study, StudyTables
from sensorfront.studyfile import StudyFile, StudySource, read_study


def run(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    evaluator: str = "local",
    workers: int | None = None,
    settings: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search a study for its front.

    Args:
        study: A TOML file, `example:NAME`, or a dictionary of the same shape.
        out: A new run folder. With None, nothing is written.
        seed: Decides the result, whatever the evaluator.
        evaluator: `local`, `grpc://HOST:PORT[,HOST:PORT...]`, `ray` or a Ray cluster's address.
        workers: How many evaluations may run side by side.
        settings: `KEY=VALUE` changes to the study, as `--set` takes them.
        on_progress: Called about ten times a second.

    Raises:
        InputError: The study or one of its files is wrong. Nothing has been evaluated.
        RunError: The run could not finish.
    """
    registry = discover()
    file = read_study(study, registry)
    file.apply(settings, registry)
    if out is not None:
        run_folder.check_unused(Path(out))
    with prepare(file, registry, seed=seed, evaluator=evaluator, workers=workers) as (ready, pool):
        if out is None:
            return search(ready, pool, on_progress)
        run_folder.create(Path(out))
        with Journal(Path(out) / run_folder.JOURNAL) as journal:
            try:
                return search_into(journal, file, ready, pool, on_progress)
            except Exception:
                if journal.is_empty():  # nothing to resume, so leave the folder free
                    journal.path.unlink()
                    with suppress(OSError):
                        Path(out).rmdir()
                raise


def resume(
    folder: str | os.PathLike[str],
    *,
    evaluator: str = "local",
    workers: int | None = None,
    settings: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Finish a run that was stopped, or extend its budget. The arguments are those of `run`."""
    path = Path(folder) / run_folder.JOURNAL
    if not path.is_file():
        raise InputError(f"{folder}: is no run folder, as it has no {path.name}. Check the path.")
    registry = discover()
    with Journal(path) as journal:
        facts, stored = journal.facts(), journal.inputs()
        for _, origin, content in stored:
            if origin and os.path.isfile(origin) and Path(origin).read_bytes() != content:
                cause = "has changed since the run began. Restore it, or start a new run."
                raise InputError(f"{origin}: {cause}")
        file = StudyFile(facts["name"], Path(facts["folder"]), facts["study"])
        file.apply(settings, registry)
        files = {name: content for name, _, content in stored}
        with prepare(
            file, registry, seed=facts["seed"], evaluator=evaluator, workers=workers, files=files
        ) as (ready, pool):
            return search_into(journal, file, ready, pool, on_progress)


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
) -> Iterator[tuple[Study, Evaluator[Any]]]:
    """Validate a study, and hold its evaluator open."""
    check_seed(seed)
    with in_file(file.name):
        tables = parse(StudyTables, file.data)

        def connect(address: str, workers: int | None = None) -> Evaluator[Any]:
            return open_evaluator(address, registry, options=tables.evaluator, workers=workers)

        with connect(evaluator, workers) as pool:
            inputs = Inputs(seed=int(seed), folder=file.folder, files=files, typed=file.typed)
            inputs.rater = EngineRater(inputs, registry, pool, connect)
            yield Study(tables, inputs, registry), pool


def search(
    study: Study,
    evaluator: Evaluator[Any],
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search, and write nothing."""
    started, loop = time.perf_counter(), SearchLoop(study, evaluator, on_progress)
    loop.run()
    return loop.result(_record(study, evaluator, "finished", started))


def search_into(
    journal: Journal,
    file: StudyFile,
    study: Study,
    evaluator: Evaluator[Any],
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search with a journal, and fill its folder, even with the front so far if stopped."""
    origin = {"name": file.name, "folder": str(file.folder.absolute())}
    journal.save({**origin, "study": study.resolved(), "seed": study.inputs.seed}, study.inputs)
    journalled = JournalledEvaluator(evaluator, journal)
    started, loop = time.perf_counter(), SearchLoop(study, journalled, on_progress)

    def finish(status: str) -> Result:
        journal.flush()
        record = {**_record(study, evaluator, status, started), "replayed": journalled.replayed}
        result = loop.result(record)
        run_folder.write_result(journal.path.parent, result)
        return result

    try:
        loop.run()
    except (KeyboardInterrupt, RunError) as stop:
        if loop.tally.evaluations:
            finish("failed" if isinstance(stop, RunError) else "interrupted")
        raise
    return finish("finished")


def _record(study: Study, evaluator: Evaluator[Any], status: str, started: float) -> dict[str, Any]:
    registry = study.registry
    used = [
        registry.find("problem", study.problem_name),
        registry.find("algorithm", study.algorithm_name, study.problem_name),
        *(
            registry.find("operator", choice.name, study.problem_name)
            for chosen in study.operators.values()
            for choice in chosen
        ),
        *(e for e in registry.entries("objective") if e.problem == study.problem_name),
    ]
    return {
        "format": FORMAT_VERSION,
        "status": status,
        "study": study.resolved(),
        "seed": study.inputs.seed,
        "evaluator": evaluator.address,
        "versions": {**VERSIONS, **{entry.plugin.package: entry.plugin.version for entry in used}},
        "objectives": [asdict(measure) for measure in study.scoring.measures],
        "seconds": round(time.perf_counter() - started, 3),
    }


VERSIONS = {
    "python": platform.python_version(),
    **{package: metadata.version(package) for package in ("sensorfront", "numpy", "numba")},
}
