"""`sensorfront init`."""

from pathlib import Path
from typing import Annotated

import typer

from sensorfront.base.errors import InputError
from sensorfront.study.file import find_example
from sensorfront.study.preparation import discover


def init(
    example: Annotated[
        str,
        typer.Argument(
            metavar="EXAMPLE", help="Such as sst or layout. `sensorfront plugins` lists all."
        ),
    ],
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="DIR", help="Where to write; the working folder if absent."),
    ] = None,
) -> None:
    """Write an example's study and data, ready to edit."""
    source, folder = find_example(example, discover()), folder or Path()
    study = source.read_text("utf-8")
    # An example's data files are those beside it whose names its study mentions.
    files = {"study.toml": source} | {
        path.name: path
        for path in sorted(source.parent.iterdir())
        if path.is_file() and path.suffix != ".toml" and path.name in study
    }
    for name in files:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists already. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in files.items():
            (folder / name).write_bytes(path.read_bytes())
            print(f"Wrote {folder / name}")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another."
        ) from None
    print(f"Next: sensorfront run {folder / 'study.toml'}")
