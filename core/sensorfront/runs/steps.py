"""The steps from a checked study to its result: search, shortlist, verify, write."""

import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.report.notebook import NotebookResult
from sensorfront.results.run_result import RunResult
from sensorfront.runs.destination import Destination, InMemory
from sensorfront.search.findings import Findings
from sensorfront.search.loop import SearchLoop
from sensorfront.search.progress import Progress
from sensorfront.search.verification import spread_of, verify
from sensorfront.store.journal import FORMAT_VERSION
from sensorfront.study.resolved import Study
from sensorfront.study.versions import versions_used


def carry_out(
    study: Study, destination: Destination, on_progress: Callable[[Progress], None] | None = None
) -> RunResult:
    """Take a study through every step. Whatever stops it, the front so far is kept."""
    started = time.perf_counter() - destination.seconds_spent
    loop = SearchLoop(
        study.search_plan(),
        destination.search_evaluator,
        on_progress,
        destination.journal,
        path_may_differ=destination.path_may_differ,
    )

    def result_so_far(status: str) -> RunResult:
        record = {"status": status, "seconds": round(time.perf_counter() - started, 3)}
        return _as_result(loop.findings, study, {**record, **destination.record()})

    try:
        with destination.recording():
            loop.run()
            result = result_so_far("finished")
            if study.wants_verification:
                in_doubt = bool(study.inputs.doubts)
                _verify(result, loop.findings, destination.verifying_evaluator, in_doubt=in_doubt)
    except BaseException as stop:
        status = "interrupted" if isinstance(stop, KeyboardInterrupt) else "failed"
        destination.rescue(stop, loop.findings.counts.evaluations, lambda: result_so_far(status))
        raise
    destination.write(result)
    return result


def search(
    study: Study, evaluator: Evaluator[Any], on_progress: Callable[[Progress], None] | None = None
) -> RunResult:
    """Carry out a study, and write nothing."""
    return carry_out(study, InMemory(evaluator), on_progress)


def _as_result(findings: Findings, study: Study, facts: dict[str, Any]) -> RunResult:
    """A result, which makes its shortlist when that is first asked for."""
    record = {
        "format": FORMAT_VERSION,
        "status": facts["status"],
        "verified": None,
        "study": study.resolved(),
        "seed": study.inputs.seed,
        "versions": versions_used(study),
        "objectives": [asdict(measure) for measure in study.scoring.measures],
        **facts,
        **findings.record(),
        "notes": study.inputs.notes,
    }
    return NotebookResult(
        measures=study.scoring.measures,
        values=findings.values(),
        steps=findings.steps() if study.problem.dynamic else None,
        record=record,
        decode=findings.design,
        problem=lambda: study.problem,
        registry=study.registry,
        tables=study.problem.tables(),
        population=findings.population,
        convergence=findings.convergence,
    )


def _verify(
    result: RunResult, findings: Findings, evaluator: Evaluator[Any], *, in_doubt: bool
) -> None:
    """Score the shortlist again and, if there is a reason for doubt, more of the front."""
    if not len(result):
        return
    rows = result.shortlist.rows.tolist() or [0]
    if in_doubt:
        rows += np.random.default_rng(0).permutation(len(result)).tolist()
    result.record |= verify(
        ((row + 1, findings.scored(row)) for row in dict.fromkeys(rows)),
        evaluator,
        spread=spread_of(findings.last_outputs),
        evaluations=result.record["evaluations"],
        seconds=result.record["seconds"],
        in_doubt=in_doubt,
    )
