"""The variables of a user's own problem, as the analysis treats them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from sensorfront.base.arrays import Indices, Matrix
from sensorfront.model.problem import Problem
from sensorfront.study.design_columns import flat_cells

_HIGHEST_DEGREE = 8


@dataclass(frozen=True)
class Range:
    """The bounds of a number."""

    low: float
    """As a design's row holds it, which may be as a logarithm or a count of steps."""
    high: float
    declared: tuple[float, float]
    """The same bounds, as the user knows them."""
    levels: float
    """How many values it can take; infinite for a real number."""


@dataclass(frozen=True, eq=False)
class Variable:
    """What can change by itself: a number, a choice, or a whole subset or permutation."""

    name: str
    type: str
    columns: slice
    """Its place in a design's row."""
    range: Range | None = None
    """Only numbers have one."""

    def tried(self, problem: Problem[Any], designs: Matrix) -> list[float]:
        """The least and the greatest value of a number, as the user knows them."""
        values = designs[:, self.columns.start]
        ends = (problem.decode(designs[row]) for row in (values.argmin(), values.argmax()))
        return [dict(flat_cells(design))[self.name] for design in ends]

    def features(self, designs: Matrix) -> Matrix:
        """Functions of this variable to build a model from, the simplest first."""
        values = designs[:, self.columns]
        tried = np.unique(values)
        if self.range:
            scaled = 2 * (values[:, 0] - tried[0]) / (np.ptp(tried) or 1) - 1
            return legvander(scaled, min(len(tried) - 1, _HIGHEST_DEGREE))[:, 1:]
        if self.type == "permutation":
            features = values.argsort(axis=1).astype(np.float64)  # the place of each item
        elif self.type == "choice":
            features = (values == tried).astype(np.float64)
        else:
            features = values
        features = features[:, np.ptp(features, axis=0) > 0]
        return np.asarray(features - features.mean(axis=0))

    def position(self, designs: Matrix) -> Matrix:
        """Coordinates in which its most different values are about 1 apart."""
        features = self.features(designs)[:, : 1 if self.range else None]
        spans = np.ptp(features, axis=0)
        return np.asarray(features / spans / np.sqrt(features.shape[1]))

    def draw(self, designs: Matrix, count: int, rng: np.random.Generator) -> Indices:
        """Rows whose values of this variable are spread evenly, wherever the search dwelt."""
        tried, rows = np.unique(designs[:, self.columns], axis=0, return_index=True)
        shares = (rng.permutation(count) + 0.5) / count
        if not self.range:
            return rows[(shares * len(rows)).astype(np.int64)]
        values = tried[:, 0]
        margin = np.diff(values).min() / 2 if len(values) > 1 else 0  # gives the ends their share
        wanted = values[0] - margin + shares * (np.ptp(values) + 2 * margin)
        return rows[np.searchsorted((values[1:] + values[:-1]) / 2, wanted)]


def variables_of(problem: Problem[Any]) -> list[Variable]:
    """The variables that a study declares, less the fixed ones. Each item of a list is one."""
    space, variables = problem.space, []
    ends = problem.canonical(np.array([space.low, space.high]))
    lowest, highest = map(problem.decode, ends)
    for declared in problem.options.variables:
        name, columns = declared.name, space.columns(declared.name)
        if declared.type in ("subset", "permutation"):
            variables.append(Variable(name, declared.type, columns))
            continue
        for item, column in enumerate(range(columns.start, columns.stop)):
            low, high = ends[:, column].tolist()
            if low == high:
                continue
            bounds, title, span = (lowest[name], highest[name]), name, None
            if declared.count:
                bounds, title = (bounds[0][item], bounds[1][item]), f"{name}[{item}]"
            if declared.type in ("real", "integer"):
                is_whole_log = declared.log and declared.type == "integer"
                levels = bounds[1] - bounds[0] + 1 if is_whole_log else space.levels[column]
                span = Range(low, high, bounds, float(levels))
            variables.append(Variable(title, declared.type, slice(column, column + 1), span))
    return variables
