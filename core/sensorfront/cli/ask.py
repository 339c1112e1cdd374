"""`sensorfront ask`."""

from pathlib import Path
from typing import Annotated

import typer

from sensorfront.cli.parameters import SeedOption, SetOption, StudyArgument
from sensorfront.cli.terminal import print_csv
from sensorfront.runs.ask import hand_out


def ask(
    study: StudyArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder, new or from before.")],
    count: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many designs; the algorithm's batch if absent."),
    ] = None,
    pending: Annotated[
        bool, typer.Option("--pending", help="List the designs that still have no result.")
    ] = False,
    seed: SeedOption = 0,
    settings: SetOption = None,
) -> None:
    """Print the next designs to try, as CSV with empty columns for their results."""
    asked = hand_out(study, out, count, seed, settings or (), pending=pending)
    print_csv(asked.header, asked.rows)
