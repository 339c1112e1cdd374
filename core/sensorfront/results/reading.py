"""Reads a run folder back."""

import functools
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from sensorfront.base.errors import InputError, SensorfrontError, describe_exception
from sensorfront.evaluation.task import instantiate
from sensorfront.inputs import Inputs
from sensorfront.model.measure import Measure
from sensorfront.model.problem import Design, Problem
from sensorfront.registry import Registry
from sensorfront.results.run_result import RunResult
from sensorfront.results.writing import describe_inputs
from sensorfront.store.folder import JOURNAL, TABLES
from sensorfront.store.journal import FORMAT_VERSION, Journal

_RECORDED = ("status", "seed", "versions", "evaluations", "failures", "seconds", "front_size")
_UNLOCKED_READINGS = 10


def read_result(folder: Path, kind: type[RunResult] = RunResult) -> RunResult:
    """Read the result in a run folder, as an instance of `kind`."""
    registry = Registry.discover()
    record, measures = _read_record(folder)
    with _reading(folder / "designs.jsonl") as content:
        lines = [line for line in content.splitlines() if line.strip()]
        heads = [_without_design(line) for line in lines]
        if [head["id"] for head in heads] != list(range(1, record["front_size"] + 1)):
            raise ValueError(f"it should hold designs 1 to {record['front_size']}, in order")
        rows = [[head["objectives"][measure.name] for measure in measures] for head in heads]
        values = np.array(rows, np.float64).reshape(-1, len(measures))
        if not np.isfinite(values).all():
            raise ValueError("an objective is not a number")
        dynamic = any("step" in entry for entry in [*heads[:1], *record["searches"][:1]])
        steps = np.array([head["step"] for head in heads], np.int64) if dynamic else None
    tables = {}
    if (folder / TABLES).exists():
        with _reading(folder / TABLES) as content:
            tables = dict(json.loads(content))

    def design(row: int) -> Design:
        with _parsing(folder / "designs.jsonl"):
            return dict(json.loads(lines[row])["design"])

    return kind(
        measures=measures,
        values=values,
        steps=steps,
        record=record,
        decode=design,
        problem=functools.cache(lambda: _rebuild(folder, record, registry)),
        registry=registry,
        tables=tables,
        convergence=lambda: list(record.get("convergence", ())),
        folder=folder,
    )


def open_journal(folder: Path) -> Journal:
    """A run's journal, to be read and left as it is."""
    if not os.path.isfile(folder / JOURNAL):
        raise InputError(f"{folder}: has no {JOURNAL}, which holds the study's files. Restore it.")
    return Journal(folder / JOURNAL, read_only=True)


def _read_record(folder: Path) -> tuple[dict[str, Any], list[Measure]]:
    path = folder / "run.json"
    if not os.path.isfile(path):
        if os.path.isfile(folder / JOURNAL):
            raise InputError(f"{folder}: has no result yet. Run `sensorfront resume {folder}`.")
        raise InputError(f"{folder}: is no run folder, as it has no {path.name}. Check the path.")
    with _reading(path) as content:
        record = json.loads(content)
        if record["format"] > FORMAT_VERSION:
            cause = f"has format {record['format']}, and this version reads up to {FORMAT_VERSION}"
            raise InputError(f"{path}: {cause}. Upgrade sensorfront.")
        missing = {*_RECORDED, "searches"} - record.keys()
        missing |= {"problem", "algorithm", "shortlist"} - record["study"].keys()
        if missing:
            raise KeyError(min(missing))
        return record, [Measure(**measure) for measure in record["objectives"]]


def _without_design(line: bytes) -> Any:
    """Parse a line but for its design, which is most of it."""
    head, found, rest = line.partition(b'}, "design": ')
    return json.loads(head + b"}}" if found and rest.endswith(b"}}") else line)


def _rebuild(folder: Path, record: dict[str, Any], registry: Registry) -> Problem[Any]:
    """Build the problem as a server does: from stored inputs, with no path and no code."""
    files = _stored_files(folder, record.get("inputs", {}))
    options = dict(record["study"]["problem"])
    name, inputs = options.pop("name"), Inputs(seed=record["seed"], files=files, function=_absent)
    problem: Problem[Any] = instantiate("problem", name, options, inputs, registry)
    return problem


def _stored_files(folder: Path, listed: dict[str, Any]) -> dict[str, bytes]:
    """A run's input files, even while a resumed run holds its journal."""
    try:
        with open_journal(folder) as journal:
            return {name: content for name, _, content in journal.inputs()}
    except InputError:
        # That run never changes its inputs, but a reading without a lock may meet half a write.
        for _ in range(_UNLOCKED_READINGS if os.path.isfile(folder / JOURNAL) else 0):
            with suppress(SensorfrontError), Journal(folder / JOURNAL, unlocked=True) as journal:
                files = {name: content for name, _, content in journal.inputs()}
                if describe_inputs(files) == listed:
                    return files
            time.sleep(0.05)
        raise


def _absent(*_: object) -> NoReturn:
    raise InputError("a loaded run does not have its study's function. Run the study to use it.")


@contextmanager
def _reading(path: Path) -> Iterator[bytes]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {_fix(path)}") from None
    with _parsing(path):
        yield content


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is damaged ({describe_exception(error)}). {_fix(path)}"
        ) from None


def _fix(path: Path) -> str:
    return f"`sensorfront resume {path.parent}` writes it anew."
