"""From a study to a result, and to a run folder if one is wanted."""

import logging
import os
import shlex
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.errors import InputError, RunError, describe_exception
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.sources import MixedEvaluator
from sensorfront.model_check import check_model, recording_model
from sensorfront.outcome import Outcome
from sensorfront.preparation import check_seed, discover, prepare
from sensorfront.registry import Registry
from sensorfront.result import Result
from sensorfront.search.ledger import Hopeless
from sensorfront.search.loop import Progress, SearchLoop
from sensorfront.store import folder as run_folder
from sensorfront.store.journal import FORMAT_VERSION, Journal
from sensorfront.store.replay import JournalledEvaluator
from sensorfront.store.resumption import (
    begin,
    has_searched,
    note_changes,
    origin,
    rejoin,
    stored_study,
)
from sensorfront.study import Study
from sensorfront.studyfile import StudyFile, StudySource, read_study
from sensorfront.verification import spread_of, verify
from sensorfront.versions import processor, versions_used

log = logging.getLogger("sensorfront")


def run(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    evaluator: str = "local",
    workers: int | None = None,
    settings: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
    resume: bool = False,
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
        resume: If `out` holds a run of this study and seed, go on with it.

    Raises:
        InputError: The study or one of its files is wrong. Nothing has been evaluated.
        RunError: The run could not finish.

    Whatever stops a search, Ctrl-C too, has the front so far as its attribute `result`.
    """
    registry = discover()
    file = read_study(study, registry, settings)
    if out is None:
        if resume:
            raise InputError("resume: needs a run folder. Give one as `out`.")
        with prepare(file, registry, seed=seed, evaluator=evaluator, workers=workers) as prepared:
            return search(*prepared, on_progress)
    check_seed(seed)
    if resume and os.path.isfile(path := Path(out, run_folder.JOURNAL)):
        with Journal(path) as journal:
            rejoin(journal, file, int(seed))
            return _carry_out(journal, file, registry, evaluator, workers, on_progress)
    with begin(Path(out), file, int(seed)) as journal:
        return _carry_out(journal, file, registry, evaluator, workers, on_progress)


def resume(
    folder: str | os.PathLike[str],
    *,
    evaluator: str = "local",
    workers: int | None = None,
    settings: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
    function: Callable[..., Any] | None = None,
) -> Result:
    """Finish a run that was stopped, or extend its budget.

    The arguments are those of `run`. A study whose function was a callable needs it again, as
    `function`.
    """
    path = Path(folder) / run_folder.JOURNAL
    if not os.path.isfile(path):
        raise InputError(
            f"{folder}: is no run folder, as it has no {path.name}. "
            "Check the path, or start the run with `sensorfront run`."
        )
    registry = discover()
    with Journal(path) as journal:
        file = stored_study(journal, settings, function, registry)
        return _carry_out(journal, file, registry, evaluator, workers, on_progress)


def _carry_out(
    journal: Journal,
    file: StudyFile,
    registry: Registry,
    evaluator: str,
    workers: int | None,
    on_progress: Callable[[Progress], None] | None,
) -> Result:
    """Take a run from wherever its journal stands to its end."""
    stored = journal.inputs()
    try:
        with prepare(
            file,
            registry,
            seed=journal.facts()["seed"],
            evaluator=evaluator,
            workers=workers,
            files={name: content for name, _, content in stored},
            paths={name: Path(path) for name, path, _ in stored if path},
        ) as prepared:
            check_model(journal, *prepared)
            return search_into(journal, file, *prepared, on_progress)
    except (KeyboardInterrupt, RunError) as stop:
        if not isinstance(stop, Hopeless) and (
            has_searched(journal) or not isinstance(stop, RunError)
        ):
            words = ["sensorfront", "resume", str(journal.path.parent)]
            words += ["--evaluator", evaluator] * (evaluator != "local")
            words += ["--workers", str(workers)] * (workers is not None)
            stop.add_note(f"Continue with: {shlex.join(words)}")
        raise


def search(
    study: Study,
    evaluator: Evaluator[Any],
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search, and write nothing. An exception that stops it has the front so far as `result`."""
    started, loop = time.perf_counter(), SearchLoop(study, evaluator, on_progress)
    try:
        loop.run()
        result = loop.result(_record(study, evaluator, "finished", started))
        _verify(result, loop, study, evaluator)
    except BaseException as stop:
        if loop.tally.evaluations:
            with suppress(Exception):  # the first error says more
                _hand_over(stop, loop.result(_record(study, evaluator, _status(stop), started)))
        raise
    return result


def _hand_over(stop: BaseException, result: Outcome) -> None:
    """Keep the front of a run that has no folder within the user's reach."""
    vars(stop)["result"] = result
    if isinstance(stop, KeyboardInterrupt):  # which a script seldom catches
        folder = tempfile.mkdtemp(prefix="sensorfront-interrupted-")
        run_folder.write_front(Path(folder), result)
        stop.add_note(
            f"The front so far is this exception's `result`, and sensorfront.load({folder!r})."
        )


def search_into(
    journal: Journal,
    file: StudyFile,
    study: Study,
    evaluator: Evaluator[Any],
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search with a journal, and fill its folder, even with the front so far if stopped."""
    facts = {"study": study.resolved(), "seed": study.inputs.seed, "accepted": True}
    journal.save({**origin(file), **facts}, study.inputs)
    changed = note_changes(journal, {**versions_used(study), "processor": processor()})
    verifier = JournalledEvaluator(evaluator, journal, purpose="verification")
    if isinstance(evaluator, MixedEvaluator):  # one source's answers are kept while another works
        evaluator = evaluator.wrapped(lambda place: JournalledEvaluator(place, journal))
    journalled, folder = JournalledEvaluator(evaluator, journal), journal.path.parent
    started = time.perf_counter() - journal.seconds()
    loop = SearchLoop(study, journalled, on_progress, journal, may_stray=changed)

    def gather(status: str) -> Outcome:
        journal.flush()
        record = _record(study, evaluator, status, started)
        return loop.result({**record, "replayed": journalled.replayed})

    try:
        with recording_model(journal, study.inputs):
            loop.run()
            result = gather("finished")
            _verify(result, loop, study, verifier)
    except BaseException as stop:
        # A replay that was cut short knows less than the files that it would overwrite.
        known = journalled.replayed if (folder / "front.csv").exists() else 0
        if loop.tally.evaluations > known:
            try:
                result = vars(stop)["result"] = gather(_status(stop))
                run_folder.write_result(folder, result)
            except Exception as error:
                log.warning(f"the front so far was not written: {describe_exception(error)}")
        raise
    journal.flush()
    run_folder.write_result(folder, result)
    return result


def _verify(result: Outcome, loop: SearchLoop, study: Study, evaluator: Evaluator[Any]) -> None:
    """Score the shortlist again or, with a reason for doubt or no shortlist, more of the front."""
    wanted = study.tables.evaluator.get("verify") is not False
    if not (wanted and all(source.verify for source in study.tables.sources) and len(result)):
        return
    rows, in_doubt = result.shortlist.rows.tolist() or [0], bool(study.inputs.doubts)
    if in_doubt:
        rows += np.random.default_rng(0).permutation(len(result)).tolist()
    result.record |= verify(
        loop.scored(dict.fromkeys(rows)),
        evaluator,
        spread=spread_of(loop.outputs),
        evaluations=result.record["evaluations"],
        seconds=result.record["seconds"],
        in_doubt=in_doubt,
    )


def _status(stop: BaseException) -> str:
    return "interrupted" if isinstance(stop, KeyboardInterrupt) else "failed"


def _record(study: Study, evaluator: Evaluator[Any], status: str, started: float) -> dict[str, Any]:
    return {
        "format": FORMAT_VERSION,
        "status": status,
        "verified": None,
        "study": study.resolved(),
        "seed": study.inputs.seed,
        "evaluator": evaluator.address,
        "versions": versions_used(study),
        "objectives": [asdict(measure) for measure in study.scoring.measures],
        "seconds": round(time.perf_counter() - started, 3),
    }
