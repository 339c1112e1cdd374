"""How `run` and `resume` end."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from sensorfront.cli.terminal import print_table, printable, say
from sensorfront.report.numbers import digits_to_tell_apart, format_number
from sensorfront.results.result import Result


@contextmanager
def resumable() -> Iterator[None]:
    """Say how to go on after an interruption."""
    try:
        yield
    except KeyboardInterrupt as stop:
        say(" ".join(["Interrupted.", *getattr(stop, "__notes__", ())]))
        raise


def print_summary(result: Result, folder: Path) -> None:
    """Print the shortlist, or the nearest designs if none is feasible, and where the report is."""
    record = result.record
    if len(result):
        print_shortlist(result)
    for verdict in record["nearest"][:3]:
        broken = ", ".join(f"{name} by {by:.4g}" for name, by in verdict["violations"].items())
        say(f"Nearest: breaks {broken}: {json.dumps(verdict['design'], ensure_ascii=False)[:400]}")
    if record["failures"]:
        first = next(iter(record["errors"]))
        say(f"{record['failures']:,} designs failed. The first error: {first}")
    print(
        f"{len(result):,} designs on the front, from {record['evaluations']:,} evaluations "
        f"in {record['seconds']:.1f} s."
    )
    print(printable(f"Report: {folder / 'report.html'}"))
    if not len(result):
        raise typer.Exit(1)


def print_shortlist(result: Result) -> None:
    """Print the shortlist as a table."""
    shortlist = result.shortlist
    if not len(shortlist):
        return
    header = ["id", *(f"{measure.name} ({measure.goal})" for measure in result.measures), "score"]
    digits = [digits_to_tell_apart(column) for column in shortlist.values.T.tolist()]
    rows = (
        [str(row + 1), *map(format_number, values, digits), "" if math.isnan(s) else f"{s:.3f}"]
        for row, values, s in zip(shortlist.rows, shortlist.values, shortlist.scores, strict=True)
    )
    step = "" if result.steps is None else f" at step {result.steps[shortlist.rows[0]]}"
    print_table(f"Shortlist{step}, best first", header, rows, numeric=True)
