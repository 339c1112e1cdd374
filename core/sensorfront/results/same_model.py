"""Whether another run's evaluations came from the model that a study has."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

from sensorfront.base.errors import listing
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.inputs.fingerprint import fingerprint
from sensorfront.inputs.model_version import meaning_of, same_model
from sensorfront.results.stored_run import StoredRun
from sensorfront.search.known import KNOWN_FILE
from sensorfront.store.model_check import callables_of, changed_programs, changed_since
from sensorfront.study.resolved import Study

_NOT_THE_MODEL = {"objectives", "constraints", "variables", "files", "function", "repair"}
"""The keys of a user's own problem that say what is searched, or that are compared otherwise."""


def model_difference(earlier: StoredRun, study: Study, evaluator: Evaluator[Any]) -> str:
    """How the two models differ, or nothing. What cannot be known is noted."""
    before = earlier.study
    if before.problem_name != study.problem_name:
        return f"its problem is {before.problem_name}"
    old, new = (_options(one) for one in (before, study))
    if keys := [key for key in {**old, **new} if old.get(key) != new.get(key)]:
        return f"problem.{keys[0]} differs"
    if programs := changed_programs(earlier.facts, study):
        return f"the program {listing(programs)} has changed"
    return (
        _rows_differ(before, study)
        or _callables_differ(earlier, study)
        or _code_differs(earlier, study, evaluator)
    )


def _options(study: Study) -> dict[str, Any]:
    """The problem's options, with each file's content in place of its name."""

    def by_content(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: by_content(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(by_content, value))
        is_file = isinstance(value, str) and value in study.inputs.files
        return _digest(value, study.inputs.files[value]) if is_file else value

    skipped = _NOT_THE_MODEL if study.inputs.wants_function else {"objectives"}
    options = study.resolved()["problem"]
    return {key: by_content(value) for key, value in options.items() if key not in skipped}


def _rows_differ(before: Study, study: Study) -> str:
    """A function of rows goes by position: a variable's in the row, and a choice's in its list."""
    old, new = (one.resolved()["problem"] for one in (before, study))
    if new.get("takes") not in ("batch", "row") or not study.inputs.functions:
        return ""
    for one, other in zip(old["variables"], new["variables"], strict=False):
        if one["name"] != other["name"]:
            return f"its function was given {one['name']} where this one is given {other['name']}"
        pairs = zip(one.get("choices", ()), other.get("choices", ()), strict=False)
        if any(first != second for first, second in pairs):
            return f"the choices of {one['name']} were in another order, which the function sees"
    return ""


def _callables_differ(earlier: StoredRun, study: Study) -> str:
    stored, functions = earlier.facts.get("callables", {}), callables_of(study.inputs)
    was_callable = str(earlier.facts["study"]["problem"].get("function")).startswith("<")
    if functions.keys() != stored.keys() and (stored or not was_callable or not functions):
        return f"its function was {listing(stored) or 'no Python callable'}"
    for name, function in functions.items():
        if name not in stored:
            return "it kept no record of its function"
        if changed := changed_since(stored[name], fingerprint(function)):
            return f"{listing(changed, most=3)} has changed"
    return ""


def _code_differs(earlier: StoredRun, study: Study, evaluator: Evaluator[Any]) -> str:
    """Compare versions, which hold wherever a model ran, and failing that the files themselves."""
    answered = list(earlier.facts.get("models", {}).values())
    stated = [*study.own_model_versions(), *evaluator.model_versions()]

    def is_ours(version: str) -> bool:
        return any(same_model(version, other) for other in stated)

    versions = [*earlier.facts.get("own_models", ()), *answered]
    commands_agree = _commands(earlier.study) == _commands(study)
    both_have_commands = _commands(earlier.study) and _commands(study)
    if both_have_commands and not commands_agree:
        return "its sources have other commands"
    if versions and all(map(is_ours, versions)):
        return ""
    if stated and (others := [version for version in answered if not is_ours(version)]):
        return f"it was scored by {others[0]}, and this study has {listing(stated)}"
    old_files, new_files = _files(earlier.study), _files(study)
    for digest in old_files.keys() ^ new_files.keys():
        return f"{old_files.get(digest) or new_files[digest]} differs"
    if not commands_agree:
        return "its sources have other commands"
    if pattern := _other_reading(earlier.study, study):
        return f"read.{pattern} differs"
    is_outside = any(source.at != "local" and not source.read for source in study.tables.sources)
    if is_outside or (
        study.inputs.wants_function and not (study.inputs.functions or study.simulations)
    ):
        study.inputs.note(
            f"there is no telling whether {earlier.folder} was scored by the same model, as a "
            "server or a command states no version. Its evaluations are taken."
        )
    return ""


def _commands(study: Study) -> list[list[str]]:
    """Each command, wherever its files lie, and the function that reads its output."""
    return [
        [*map(os.path.basename, source.command), source.stdin or ""]
        for source in study.tables.sources
        if source.command
    ]


def _other_reading(before: Study, study: Study) -> str:
    """The first output that both studies read, in different ways."""

    def readings(one: Study) -> Mapping[str, Any]:
        found: dict[str, Any] = {}
        for read in (source.read for source in one.tables.sources if source.read):
            found |= read if isinstance(read, dict) else {"function": read.rpartition(":")[2]}
        return found

    old, new = readings(before), readings(study)
    return next((name for name in old if new.get(name, old[name]) != old[name]), "")


def _files(study: Study) -> dict[str, str]:
    """The names of the model's files and its function, by their digests."""
    start = study.algorithm.start
    others = (
        {KNOWN_FILE, start, f"{start}/designs.jsonl"} if isinstance(start, str) else {KNOWN_FILE}
    )
    files = {
        _digest(name, content): name
        for name, content in study.inputs.files.items()
        if name not in others and not name.startswith("<files ")
    }
    function = study.resolved()["problem"].get("function")
    if isinstance(function, str) and ".py:" in function:
        files[function.rpartition(":")[2]] = "the function's name"
    return files


def _digest(name: str, content: bytes) -> str:
    return hashlib.sha256(meaning_of(name, content)).hexdigest()
