"""The commands of `clustered`. The problem is imported only when one of them runs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sensorfront.api import Rows


def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write the four runs and comparison.csv.")
    ] = Path("runs/clustered-paper"),
    seed: Annotated[int, typer.Option(metavar="N", help="Decides the result.")] = 0,
    evaluations: Annotated[
        int, typer.Option(metavar="N", min=1, help="The budget of each model.")
    ] = 150_000,
    paper_operators: Annotated[
        bool, typer.Option("--paper-operators", help="Use the paper's operators, not the defaults.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of every study. Repeatable."),
    ] = None,
) -> None:
    """Repeat Ben Amor et al.'s comparison of seven objectives with one, two and three."""
    from sensorfront_clustered.paper import TABLE, compare

    rows = compare(
        out=out,
        seed=seed,
        evaluations=evaluations,
        paper_operators=paper_operators,
        settings=settings or (),
        on_start=lambda name: print(f"searching {name}", file=sys.stderr, flush=True),
    )
    for model in dict.fromkeys(row["model"] for row in rows):
        _print(model, [row for row in rows if row["model"] == model])
    print(f"Table: {out / TABLE}")


def _print(model: str, rows: Rows) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("design", box=None, pad_edge=False)
    figures = ("cost", "uncovered", "connectivity", "energy", "throughput")
    for name in ("id", "heads/high/low", *figures, "against the knee"):
        table.add_column(name, justify="right")
    for row in rows:
        table.add_row(
            row["design"],
            str(row["id"]),
            f"{row['heads']:g}/{row['high_nodes']:g}/{row['low_nodes']:g}",
            f"{row['cost']:g}",
            f"{row['uncovered']:.2%}",
            f"{row['connectivity']:.2f}",
            f"{row['energy']:.2f}",
            f"{row['throughput']:g}",
            f"{row['better']} better, {row['worse']} worse" if "better" in row else "",
        )
    print(f"The knee of {model}, and seven-objective designs beside it", flush=True)
    Console(width=200).print(table, "")
