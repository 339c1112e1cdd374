"""The commands of `tracking`. The problem is imported only when one of them runs."""

import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sensorfront.api import InputError, Rows, write_table
from sensorfront.evaluators import open_evaluator

Count = Annotated[int, typer.Option("--trials", metavar="N", min=1, help="How many trials.")]
Seed = Annotated[
    int, typer.Option(metavar="N", min=0, max=1 << 62, help="The first trial's; the rest count up.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the tables.")]
Where = Annotated[
    str, typer.Option(metavar="WHERE", help="local, grpc://HOST:PORT,HOST:PORT..., or ray.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many trials may run side by side.")
]
_PROGRESS_SECONDS = 5.0


def trials(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file, or example:NAME.")],
    out: Out = Path("runs/tracking-trials"),
    count: Count = 51,
    seed: Seed = 0,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study. Repeatable."),
    ] = None,
    evaluator: Where = "local",
    workers: Workers = None,
) -> None:
    """Repeat a tracking study, for its mean squared error and median attainment surfaces."""
    from sensorfront_tracking.model import load_tracking
    from sensorfront_tracking.trials import run_trials

    loaded, problem = load_tracking(study, settings=settings or ())
    with open_evaluator(
        evaluator,
        options=loaded.tables["evaluator"],
        workers=workers,
        folder=problem.inputs.folder or Path(),
    ) as pool:
        _make_output_folder(out, ("steps.csv", "trials.csv", "attainment.csv"))
        seeds = range(seed, seed + count)
        outcome = run_trials(loaded, seeds, pool, on_progress=_progress("trials", count))
    write_table(out / "steps.csv", outcome.by_step())
    write_table(out / "trials.csv", outcome.by_trial())
    write_table(out / "attainment.csv", outcome.attainment())
    _print(f"Means over {count} trials", outcome.by_step())
    print(f"Mean squared error {outcome.squared_error.mean():.4g}. Tables: {out}")
    means, errors = (
        np.array([row[name] for row in outcome.by_step()]) for name in ("mse", "mse_standard_error")
    )
    if remark := problem.promise.remark_on_trials(means, errors):
        print(remark)


def paper(
    out: Out = Path("runs/tracking-paper"),
    experiments: Annotated[
        list[int] | None,
        typer.Option("--experiment", metavar="N", min=1, max=3, help="Only this one. Repeatable."),
    ] = None,
    count: Count = 51,
    steps: Annotated[int, typer.Option(metavar="N", min=1, help="The steps of a trial.")] = 15,
    seed: Seed = 0,
    evaluator: Where = "local",
    workers: Workers = None,
) -> None:
    """Repeat the three experiments of Padhye et al. on sensor selection for tracking."""
    from sensorfront_tracking.paper import Experiments

    numbers = sorted(set(experiments or (1, 2, 3)))
    with open_evaluator(evaluator, workers=workers) as pool:
        _make_output_folder(out, (f"experiment{number}*.csv" for number in numbers))
        seeds = range(seed, seed + count)
        runner = Experiments(seeds, steps, pool, lambda label: _progress(label, count))
        for number in numbers:
            tables = runner.experiment(number)
            for suffix, rows in tables.items():
                write_table(out / f"experiment{number}{suffix}.csv", rows)
            _print(f"Experiment {number}, {count} trials", tables[""])
    print(f"Tables: {out}")


def _make_output_folder(folder: Path, patterns: Iterable[str]) -> None:
    """Make the folder, unless it holds results that would be overwritten."""
    existing = [path.name for pattern in patterns for path in folder.glob(pattern)]
    if existing:
        raise InputError(f"{folder}: already holds results ({existing[0]}). Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Choose another.") from None


def _progress(label: str, count: int) -> Callable[[int], None]:
    last_report = time.monotonic()

    def report(done: int) -> None:
        nonlocal last_report
        if done == count or time.monotonic() - last_report > _PROGRESS_SECONDS:
            last_report = time.monotonic()
            print(f"{label}: {done} of {count}", file=sys.stderr, flush=True)

    return report


def _print(title: str, rows: Rows) -> None:
    lines = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(title)
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
    print(flush=True)


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}".replace("nan", "")
