"""The studies and designs that the tests share."""

from sensorfront.api import Inputs, parse
from sensorfront_clustered import objectives
from sensorfront_clustered.model import ClusteredProblem
from sensorfront_clustered.options import ClusteredOptions


def problem(**options):
    return ClusteredProblem(parse(ClusteredOptions, options), Inputs())


def any_rows(made, count, rng):
    """Rows within the bounds, most of which are not valid designs."""
    low, high = made.space.low, made.space.high
    return rng.integers(low, high + 1, (count, len(low))).astype(float)


def scores(made, rows):
    """The plugin's objectives, as a dictionary for each row."""
    batch = made.batch(rows)
    columns = {name: getattr(objectives, name).function(batch) for name in made.shown_objectives}
    return [{name: columns[name][row] for name in columns} for row in range(len(rows))]


SMALL = [
    {"x": 1, "y": 1, "mode": "head"},
    {"x": 4, "y": 5, "mode": "high", "head": 0},
    {"x": 8, "y": 8, "mode": "low", "head": None},
]


def changed(at, **changes):
    return {"nodes": [node | changes if n == at else node for n, node in enumerate(SMALL)]}
