"""The parameters that both commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def file_option(meaning: str) -> Any:
    return typer.Option(metavar="FILE", help=meaning)


def number_option(meaning: str, least: int = 1, most: int = 1_000_000_000) -> Any:
    return typer.Option(metavar="N", min=least, max=most, help=meaning)


TokenOption = Annotated[
    Path | None, file_option("Holds the bearer token; else SENSORFRONT_TOKEN may.")
]
