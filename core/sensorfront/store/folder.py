"""The files of a run folder."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sensorfront.errors import InputError
from sensorfront.report.page import render_report
from sensorfront.result import Result
from sensorfront.store.files import plain_number, write_csv, write_text

JOURNAL = "run.db"
FILES = ("front.csv", "designs.jsonl", "shortlist.csv", "report.html", "run.json", JOURNAL)


def check_unused(folder: Path) -> None:
    """Refuse a folder that holds a run, or any file that a run would write."""
    if taken := [name for name in FILES if (folder / name).exists()]:
        more = f", or continue it with `sensorfront resume {folder}`" * (JOURNAL in taken)
        raise InputError(
            f"{folder}: already holds a run ({taken[0]}). Choose another folder{more}."
        )


def create(folder: Path) -> None:
    """Make a folder for a new run."""
    check_unused(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / JOURNAL).touch(exist_ok=False)
    except OSError as error:
        cause = f"cannot be made a run folder ({error.strerror}). Choose another."
        raise InputError(f"{folder}: {cause}") from None


def write_result(folder: Path, result: Result) -> None:
    """Write every file but the journal."""
    result.folder = folder
    header, rows = _front_table(result)
    write_csv(folder / "front.csv", header, rows)
    write_text(folder / "designs.jsonl", _design_lines(result))
    for name, table in result.tables.items():
        columns = list({key: None for row in table for key in row})
        write_csv(folder / name, columns, ([row.get(key) for key in columns] for row in table))
    write_text(folder / "run.json", json.dumps(result.record, indent=2, ensure_ascii=False) + "\n")
    chosen = zip(result.shortlist.rows.tolist(), result.shortlist.scores.tolist(), strict=True)
    write_csv(folder / "shortlist.csv", [*header, "score"], ([*rows[r], s] for r, s in chosen))
    write_text(folder / "report.html", render_report(result))


def _front_table(result: Result) -> tuple[list[str], list[list[Any]]]:
    header = ["id", *(measure.name for measure in result.measures)]
    rows = [[number, *values] for number, values in enumerate(result.values.tolist(), 1)]
    if result.steps is not None:
        header.append("step")
        for row, step in zip(rows, result.steps.tolist(), strict=True):
            row.append(step)
    return header, rows


def _design_lines(result: Result) -> Iterator[str]:
    names = [measure.name for measure in result.measures]
    for row, values in enumerate(result.values.tolist()):
        line = {
            "id": row + 1,
            **({} if result.steps is None else {"step": int(result.steps[row])}),
            "objectives": dict(zip(names, map(plain_number, values), strict=True)),
            "design": result.design(row),
        }
        yield json.dumps(line, ensure_ascii=False) + "\n"
