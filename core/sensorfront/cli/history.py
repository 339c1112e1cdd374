"""`sensorfront history`."""

import csv
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from sensorfront.base.files import check_writable, csv_cell, write_text
from sensorfront.cli.parameters import FolderArgument
from sensorfront.results.reading import evaluation_table


class _Line:
    """Makes a CSV writer give back each line, in place of writing it."""

    def write(self, line: str) -> str:
        return line.removesuffix("\r\n") + "\n"


def history(
    folder: FolderArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv file; standard output if absent.")
    ] = None,
) -> None:
    """Print every evaluation of a run as CSV, with its outputs, error and seconds."""
    table, writer = evaluation_table(folder), csv.writer(_Line())
    rows = (row for rows in ([table.header], table.rows()) for row in rows)
    lines = (writer.writerow(map(csv_cell, row)) for row in rows)
    if out is not None:
        check_writable(out, ".csv")
        write_text(out, lines)
        return
    try:
        sys.stdout.buffer.writelines(line.encode(errors="backslashreplace") for line in lines)
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # as under `head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
