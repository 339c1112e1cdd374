"""The studies and designs that the tests share."""

import numpy as np

from sensorfront.api import Inputs, parse
from sensorfront_layout.model import LayoutProblem
from sensorfront_layout.options import LayoutOptions

SQUARE = {
    "field": [-5, -5, 5, 5],
    "relays": [[5, 5]],
    "sensing_range": 2,
    "comm_range": 4,
    "max_sensors": 8,
    "missions": [{"kind": "area"}],
}


PERIMETER = {"kind": "perimeter", "centre": [0, 0], "radius": 3}


FACILITY = {
    "kind": "facility",
    "centre": [0, 0],
    "radius": 1,
    "roads": [[[0, 1], [0, 5]], [[0.8, -0.6], [3, -1], [5, -3.75]]],
    "discovery_scale": 3.0,
    "road_discovery": 0.6,
    "road_scale": 1.0,
}


def study(evaluations=2000, **options):
    problem = {"name": "layout", **SQUARE, **options}
    return {"problem": problem, "algorithm": {"evaluations": evaluations}}


def problem(folder=None, seed=0, **options):
    return LayoutProblem(parse(LayoutOptions, SQUARE | options), Inputs(folder=folder, seed=seed))


def design(points):
    return {"sensors": [{"x": float(x), "y": float(y)} for x, y in points]}


def positions(found):
    return np.array([list(sensor.values()) for sensor in found["sensors"]]).reshape(-1, 2)


def batch(model, *layouts):
    return model.batch(np.array([model.encode(design(points)) for points in layouts]))


def broken(model, points):
    amounts = model.violations(batch(model, points))[0]
    return {name: amount for name, amount in zip(model.constraints, amounts, strict=True) if amount}


def write_grid(path, heights, cell):
    """An ESRI ASCII grid with its corner at the origin. Row 0 of `heights` is the south."""
    rows, columns = heights.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize {cell}"
    np.savetxt(path, heights[::-1], "%.3f", header=header, comments="")
    return str(path)
