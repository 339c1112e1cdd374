"""Reads a run folder back, for a user."""

import os
from pathlib import Path

from sensorfront.report.notebook import NotebookResult
from sensorfront.results.reading import read_result
from sensorfront.results.result import Result


def load(folder: str | os.PathLike[str]) -> Result:
    """Read the result in a run folder. Nothing is evaluated, and none of the study's code is run.

    Raises:
        InputError: The folder holds no result, or a damaged one.
    """
    return read_result(Path(folder), NotebookResult)
