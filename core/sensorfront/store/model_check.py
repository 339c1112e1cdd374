"""Before a run goes on: is its model still the one that gave the stored scores?

Files are compared when the study is read, and a server's or a command's version when it answers.
That leaves Python callables, the installed programs that read input decks, and the models
of which nothing can be known.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sensorfront.base.errors import InputError, SensorfrontError, listing
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.task import Task
from sensorfront.inputs import Inputs
from sensorfront.inputs.fingerprint import CODE, UNKNOWN, changed_parts, fingerprint
from sensorfront.inputs.model_version import same_model
from sensorfront.search.verification import Scored, score_again, spread_of
from sensorfront.store.journal import Journal
from sensorfront.study.resolved import Study

_FEWEST_TRIALS, _MOST_TRIALS, _TRIAL_SECONDS = 3, 100, 1.0
_PYTHON = ".".join(map(str, sys.version_info[:2]))
_IF_CHANGED = "If it has, start a new run, since this one would mix two models."

log = logging.getLogger("sensorfront")


def check_model(journal: Journal, study: Study, evaluator: Evaluator[Any]) -> None:
    """Refuse a model that has changed since the journal's evaluations, or say what is unknown.

    Raises:
        InputError: Its code has changed, or a value has and stored designs now score otherwise.
    """
    if journal.is_empty():
        return
    facts = journal.facts()
    if _outside_models(study) > len(facts.get("models", {})):
        log.warning(
            "a server or a command of this run has no model version, so there is no telling "
            f"whether its model has changed. {_IF_CHANGED}"
        )
    if programs := changed_programs(facts, study):
        cause = f"the program {listing(programs)} has changed since the run began"
        _try_stored_designs("command", cause, journal, study, evaluator)
    for name, function in callables_of(study.inputs).items():
        stored = facts.get("callables", {}).get(name)
        if stored is None:
            log.warning(f"the run kept no record that tells if {name} has changed. {_IF_CHANGED}")
        elif changed := _compare(name, stored, fingerprint(function)):
            cause = f"{listing(changed, most=3)} of {name} has changed since the run began"
            _try_stored_designs("problem.function", cause, journal, study, evaluator)


@contextmanager
def recording_model(journal: Journal, inputs: Inputs) -> Iterator[None]:
    """Store each callable's fingerprint and, after the search, the parts that it changes itself."""
    functions, earlier = callables_of(inputs), journal.facts().get("callables", {})
    records: dict[str, Any] = {
        name: {
            "python": _PYTHON,
            "parts": fingerprint(function),
            "state": earlier.get(name, {}).get("state", []),
        }
        for name, function in functions.items()
    }
    if records:
        journal.save({"callables": records})
    try:
        yield
    finally:
        for name, record in records.items():
            state = changed_parts(record["parts"], fingerprint(functions[name]))
            record["state"] = sorted({*record["state"], *state})
        if records:
            with suppress(SensorfrontError):  # the search's own error says more
                journal.save({"callables": records})


def changed_programs(facts: Mapping[str, Any], study: Study) -> list[str]:
    """The installed programs of a study that are not those in a journal's facts."""
    before = facts.get("programs", {})
    now = study.installed_programs() if before else {}
    return [name for name in now if name in before and not same_model(now[name], before[name])]


def callables_of(inputs: Inputs) -> dict[str, Callable[..., Any]]:
    """The user's functions that did not come from a file."""
    return {name: found for name, found in inputs.functions.items() if name not in inputs.code}


def _outside_models(study: Study) -> int:
    """How many of a study's models only a server or a command has."""
    sources = [source for source in study.tables.sources if source.at != "local"]
    if sources:
        return sum(not source.read for source in sources)
    return int(study.inputs.wants_function and not study.inputs.functions)


def _compare(name: str, stored: Mapping[str, Any], now: Mapping[str, str]) -> list[str]:
    """The values that have changed. Changed code is refused, and the rest is noted."""
    before = stored["parts"]
    changed = changed_parts(before, now)
    if stored["python"] == _PYTHON:  # another Python compiles the same source otherwise
        for part in changed:
            if before.get(part, "").startswith(CODE) and now.get(part, "").startswith(CODE):
                raise InputError(
                    f"problem.function: the code of {part} has changed since the run began. "
                    "Restore it, or start a new run."
                )
    untold = [part for part in changed if part in stored["state"]]
    untold += [part for part, digest in now.items() if digest == UNKNOWN]
    if untold:
        log.warning(
            f"{name} uses {listing(untold, most=3)}, which cannot be compared with the start of "
            f"the run, so there is no telling whether the model has changed. {_IF_CHANGED}"
        )
    return changed_since(stored, now)


def changed_since(stored: Mapping[str, Any], now: Mapping[str, str]) -> list[str]:
    """The parts of a callable that differ from its record, other than its state.

    A counter, a log or a cache changes as the function runs, so its value says nothing.
    """
    inside_state = tuple(part + mark for part in stored["state"] for mark in ".[")
    return [
        part
        for part in changed_parts(stored["parts"], now)
        if part not in stored["state"] and not part.startswith(inside_state)
    ]


def _try_stored_designs(
    key: str, cause: str, journal: Journal, study: Study, evaluator: Evaluator[Any]
) -> None:
    """A change may be to the model, or just to a log's path, a start time or a program's build."""
    refusal = "Restore it, or start a new run."
    if study.problem.dynamic:
        raise InputError(f"{key}: {cause}. {refusal}")
    task = study.task(study.problem)
    designs, outputs = _stored_sample(journal, task)
    spread, deadline, tried = spread_of(outputs), time.monotonic() + _TRIAL_SECONDS, 0
    for design, values in zip(designs, outputs, strict=True):
        if tried >= _FEWEST_TRIALS and time.monotonic() > deadline:
            break
        if difference := score_again(Scored(task, design, values), evaluator, spread):
            raise InputError(f"{key}: {cause}: a stored design {difference} {refusal}")
        tried += 1
    log.warning(
        f"{cause}. {tried} stored designs still get the same scores, so the run goes on. "
        "If the change affects other designs, start a new run."
    )


def _stored_sample(journal: Journal, task: Task) -> tuple[Any, Any]:
    """Some stored designs that did not fail, from all over the run, and their outputs."""
    rng = np.random.default_rng(0)
    blocks = [np.empty((0, task.columns + task.width))]
    for designs, outputs, _ in journal.evaluations(task.digest):
        good = np.hstack([designs, outputs])[np.isfinite(outputs).all(axis=1)]
        blocks.append(rng.permutation(good)[:_MOST_TRIALS])
    sample = rng.permutation(np.concatenate(blocks))[:_MOST_TRIALS]
    return sample[:, : task.columns], sample[:, task.columns :]
