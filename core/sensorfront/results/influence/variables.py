"""The variables of a user's own problem, as the analysis treats them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from sensorfront.base.arrays import Matrix
from sensorfront.model.problem import Problem
from sensorfront.study.design_columns import flat_cells

_HIGHEST_DEGREE = 8
_FEW_LEVELS = 32
"""A number with more values than this is treated as continuous."""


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

    def extremes(self, problem: Problem[Any], designs: Matrix) -> list[float]:
        """The least and the greatest value of a number, as the user knows them."""
        values = designs[:, self.columns.start]
        ends = (problem.decode(designs[row]) for row in (values.argmin(), values.argmax()))
        return [dict(flat_cells(design))[self.name] for design in ends]

    def values(self, designs: Matrix) -> Matrix:
        """Its columns of some designs."""
        return designs[:, self.columns]

    def features(self, tried: Matrix, values: Matrix) -> Matrix:
        """Functions of some `values` to build a model from, scaled to those `tried`."""
        different = np.unique(tried)
        if self.range:
            scaled = 2 * (values[:, 0] - different[0]) / np.ptp(different) - 1
            return legvander(scaled, min(len(different) - 1, _HIGHEST_DEGREE))[:, 1:]
        both = np.concatenate([tried, values])
        if self.type == "permutation":
            both = both.argsort(axis=1)  # the place of each item
        elif self.type == "choice":
            both = both == different
        known, features = np.split(both.astype(np.float64), [len(tried)])
        return np.asarray((features - known.mean(axis=0))[:, np.ptp(known, axis=0) > 0])

    def position(self, tried: Matrix) -> Matrix:
        """Coordinates in which the most different of these values are about 1 apart."""
        features = tried if self.range else self.features(tried, tried)
        return np.asarray(
            (features - features[0]) / np.ptp(features, axis=0) / features.shape[1] ** 0.5
        )

    def draw(self, tried: Matrix, count: int, rng: np.random.Generator) -> Matrix:
        """Values that are spread evenly among those `tried`, wherever the search dwelt."""
        shares = (rng.permutation(count)[:, None] + 0.5) / count
        if self.range and self.range.levels > _FEW_LEVELS:
            return np.asarray(tried.min() + shares * np.ptp(tried))
        different = np.unique(tried, axis=0)
        if not self.range:
            return different[(shares[:, 0] * len(different)).astype(np.int64)]
        levels = different[:, 0]
        margin = np.diff(levels).min() / 2  # gives the ends their share
        wanted = levels[0] - margin + shares * (np.ptp(levels) + 2 * margin)
        return np.asarray(levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, wanted)])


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
