"""The files of a run folder."""

import hashlib
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.arrays import Indices
from sensorfront.errors import InputError
from sensorfront.outcome import Outcome
from sensorfront.report.page import render_report
from sensorfront.store.files import as_json, plain_number, write_csv, write_table, write_text

JOURNAL = "run.db"
FILES = ("front.csv", "designs.jsonl", "shortlist.csv", "report.html", "run.json", JOURNAL)
TABLES = "tables.json"
"""The problem's further tables with their types, which CSV does not keep."""

log = logging.getLogger("sensorfront")


def check_unused(folder: Path) -> None:
    """Refuse a folder that holds a run, or any file that a run would write."""
    if taken := [name for name in FILES if (folder / name).exists()]:
        more = f", or continue it with `sensorfront resume {folder}`" * (JOURNAL in taken)
        raise InputError(
            f"{folder}: already holds a run ({taken[0]}). Choose another folder{more}."
        )


def write_front(folder: Path, result: Outcome) -> None:
    """Write what `load` reads: the front, its designs, the problem's tables and the record."""
    write_csv(folder / "front.csv", *_front_table(result, np.arange(len(result))))
    write_text(folder / "designs.jsonl", _design_lines(result))
    for name, table in result.tables.items():
        write_table(folder / name, table)
    if result.tables:
        write_text(folder / TABLES, as_json(result.tables) + "\n")
    result.record["inputs"] = describe_inputs(result.problem().inputs.files)
    result.record["convergence"] = result.convergence()
    write_record(folder, result)


def describe_inputs(files: Mapping[str, bytes]) -> dict[str, Any]:
    """The size and the hash of each input file, as `run.json` lists them."""
    return {
        name: {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in files.items()
    }


def write_result(folder: Path, result: Outcome) -> None:
    """Write every file but the journal."""
    result.folder = folder
    write_front(folder, result)
    if result.choice.why_empty:
        log.warning(f"the shortlist is empty: {result.choice.why_empty}")
    write_shortlist(folder, result)
    write_text(folder / "report.html", render_report(result))


def write_record(folder: Path, result: Outcome) -> None:
    """Write `run.json`."""
    write_text(folder / "run.json", as_json(result.record, indent=2) + "\n")


def write_shortlist(folder: Path, result: Outcome) -> None:
    """Write `shortlist.csv`."""
    header, rows = _front_table(result, result.shortlist.rows)
    scored = zip(rows, result.shortlist.scores.round(12).tolist(), strict=True)
    write_csv(folder / "shortlist.csv", [*header, "score"], ([*row, s] for row, s in scored))


def _front_table(result: Outcome, rows: Indices) -> tuple[list[str], list[list[Any]]]:
    header = ["id", *(measure.name for measure in result.measures)]
    columns = [rows + 1, result.values[rows]]
    if result.steps is not None:
        header.append("step")
        columns.append(result.steps[rows])
    return header, np.column_stack(columns).tolist()


def _design_lines(result: Outcome) -> Iterator[str]:
    names = [measure.name for measure in result.measures]
    for row, values in enumerate(result.values.tolist()):
        line = {
            "id": row + 1,
            **({} if result.steps is None else {"step": int(result.steps[row])}),
            "objectives": dict(zip(names, map(plain_number, values), strict=True)),
            "design": result.design(row),
        }
        yield as_json(line) + "\n"
