"""Writes a result into its run folder."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices
from sensorfront.base.files import as_json, plain_number, write_csv, write_table, write_text
from sensorfront.results.run_result import RunResult
from sensorfront.store.folder import TABLES


def write_front(folder: Path, result: RunResult) -> None:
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


def write_record(folder: Path, result: RunResult) -> None:
    """Write `run.json`."""
    write_text(folder / "run.json", as_json(result.record, indent=2) + "\n")


def write_shortlist(folder: Path, result: RunResult) -> None:
    """Write `shortlist.csv`."""
    header, rows = _front_table(result, result.shortlist.rows)
    scored = zip(rows, result.shortlist.scores.round(12).tolist(), strict=True)
    write_csv(folder / "shortlist.csv", [*header, "score"], ([*row, s] for row, s in scored))


def _front_table(result: RunResult, rows: Indices) -> tuple[list[str], list[list[Any]]]:
    header = ["id", *(measure.name for measure in result.measures)]
    columns = [rows + 1, result.values[rows]]
    if result.steps is not None:
        header.append("step")
        columns.append(result.steps[rows])
    return header, np.column_stack(columns).tolist()


def _design_lines(result: RunResult) -> Iterator[str]:
    names = [measure.name for measure in result.measures]
    for row, values in enumerate(result.values.tolist()):
        line = {
            "id": row + 1,
            **({} if result.steps is None else {"step": int(result.steps[row])}),
            "objectives": dict(zip(names, map(plain_number, values), strict=True)),
            "design": result.design(row),
        }
        yield as_json(line) + "\n"
