"""The problems of Deb, Thiele, Laumanns and Zitzler (2002), for any number of objectives."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sensorfront.api import Block, Inputs, Matrix, OptionError, ProblemOptions, Space, Vector
from sensorfront_testproblems.formula import Formula


class DtlzOptions(ProblemOptions):
    """The size of a DTLZ problem."""

    objectives: int = Field(default=3, ge=2, le=100)  # type: ignore[assignment]
    """The number of objectives."""
    variables: int | None = None
    """The number of variables; the paper's for that many objectives if absent."""


class _Dtlz(Formula[DtlzOptions]):
    """The first variables place a point along the front, and the rest set its distance g."""

    options_model = DtlzOptions
    distance_variables = 10

    def __init__(self, options: DtlzOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        self.objective_count = options.objectives
        count = options.variables
        if count is None:
            count = options.objectives - 1 + self.distance_variables
        if count < options.objectives:
            raise OptionError("variables", f"is {count}. Give at least {options.objectives}.")
        self.space = Space(Block.real("x", 0, 1, count=count))

    def chosen_objectives(self) -> Sequence[str]:
        return list(self.own_objectives())

    def split(self, x: Matrix) -> tuple[Matrix, Matrix]:
        return x[:, : self.objective_count - 1], x[:, self.objective_count - 1 :]


def _multimodal_g(distance: Matrix) -> Vector:
    offset = distance - 0.5
    return np.asarray(100 * (1 + offset**2 - np.cos(20 * np.pi * offset)).sum(axis=1))


def _quadratic_g(distance: Matrix) -> Vector:
    return np.asarray(((distance - 0.5) ** 2).sum(axis=1))


def _nested_products(scale: Vector, kept: Matrix, given: Matrix) -> list[Vector]:
    """The last objective takes `given` of the scale and leaves `kept`, and so on to the first."""
    objectives = []
    for column in range(kept.shape[1]):
        objectives.append(scale * given[:, column])
        scale = scale * kept[:, column]
    return [scale, *reversed(objectives)]


def _sphere(position: Matrix, g: Vector) -> list[Vector]:
    angles = position * (np.pi / 2)
    return _nested_products(1 + g, np.cos(angles), np.sin(angles))


class Dtlz1(_Dtlz):
    """A test problem with a flat front and many local ones."""

    distance_variables = 5

    def formula(self, x: Matrix) -> Sequence[Vector]:
        position, distance = self.split(x)
        return _nested_products((1 + _multimodal_g(distance)) / 2, position, 1 - position)


class Dtlz2(_Dtlz):
    """A test problem with a spherical front."""

    def formula(self, x: Matrix) -> Sequence[Vector]:
        position, distance = self.split(x)
        return _sphere(position, _quadratic_g(distance))


class Dtlz3(_Dtlz):
    """A test problem with a spherical front and many local ones."""

    def formula(self, x: Matrix) -> Sequence[Vector]:
        position, distance = self.split(x)
        return _sphere(position, _multimodal_g(distance))


class Dtlz4(_Dtlz):
    """A test problem whose designs crowd at the edges of a spherical front."""

    def formula(self, x: Matrix) -> Sequence[Vector]:
        position, distance = self.split(x)
        return _sphere(position**100, _quadratic_g(distance))


class Dtlz7(_Dtlz):
    """A test problem with a front in many pieces."""

    distance_variables = 20

    def formula(self, x: Matrix) -> Sequence[Vector]:
        position, distance = self.split(x)
        ripples = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1)
        return [*position.T, (2 + 9 * distance.mean(axis=1)) * self.objective_count - ripples]
