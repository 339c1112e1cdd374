"""What the tests of the five sensor problems share."""

import io
import json
from contextlib import redirect_stdout

from sensorfront.api import Variables
from sensorfront.cli import evaluate as evaluate_command
from sensorfront.cli import export as export_command


def variables(problem):
    """What an operator on whole rows is given."""
    space = problem.space
    return Variables(problem, space.low, space.high, space.discrete, space.step)


def printed(command, *arguments, **options):
    """Run a command in this process, and return its standard output."""
    with redirect_stdout(io.StringIO()) as output:
        command(*arguments, **options)
    return output.getvalue()


def evaluate(study, design, *settings):
    """The verdict of `sensorfront evaluate`."""
    return json.loads(printed(evaluate_command.evaluate, str(study), design, settings=settings))


def export(folder, design=None):
    """The features in the GeoJSON that `sensorfront export` writes."""
    printed(export_command.export, folder, design, [folder / "design.geojson"])
    return json.loads((folder / "design.geojson").read_text("utf-8"))["features"]
