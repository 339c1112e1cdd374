"""The two-objective problems of Zitzler, Deb and Thiele (2000): f2 = g h(f1, g)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from sensorfront.api import Block, Inputs, Matrix, ProblemOptions, Space, Vector
from sensorfront_testproblems.formula import Formula


class ZdtOptions(ProblemOptions):
    """The size of a ZDT problem."""

    variables: int | None = Field(default=None, ge=2)
    """The number of variables; 30, or 10 for zdt4 and zdt6, if absent."""


class Zdt1(Formula[ZdtOptions]):
    """A test problem with a convex front."""

    options_model = ZdtOptions
    usual_variables = 30
    tail_bounds = (0.0, 1.0)

    def __init__(self, options: ZdtOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        tail = (options.variables or self.usual_variables) - 1
        low, high = self.tail_bounds
        self.space = Space(Block.real("x", [0, *[low] * tail], [1, *[high] * tail]))

    def formula(self, x: Matrix) -> Sequence[Vector]:
        f1, g = self.f1(x[:, 0]), self.g(x[:, 1:])
        return f1, g * self.h(f1, g)

    def f1(self, x1: Vector) -> Vector:
        return x1

    def g(self, tail: Matrix) -> Vector:
        return np.asarray(1 + 9 / tail.shape[1] * tail.sum(axis=1))

    def h(self, f1: Vector, g: Vector) -> Vector:
        return np.asarray(1 - np.sqrt(f1 / g))


class Zdt2(Zdt1):
    """A test problem with a concave front."""

    def h(self, f1: Vector, g: Vector) -> Vector:
        return 1 - (f1 / g) ** 2


class Zdt3(Zdt1):
    """A test problem with a front in five pieces."""

    def h(self, f1: Vector, g: Vector) -> Vector:
        return np.asarray(super().h(f1, g) - f1 / g * np.sin(10 * np.pi * f1))


class Zdt4(Zdt1):
    """A test problem with many local fronts."""

    usual_variables = 10
    tail_bounds = (-5.0, 5.0)

    def g(self, tail: Matrix) -> Vector:
        return np.asarray(1 + (10 + tail**2 - 10 * np.cos(4 * np.pi * tail)).sum(axis=1))


class Zdt6(Zdt2):
    """A test problem whose designs crowd at one end of the front."""

    usual_variables = 10

    def f1(self, x1: Vector) -> Vector:
        return np.asarray(1 - np.exp(-4 * x1) * np.sin(6 * np.pi * x1) ** 6)

    def g(self, tail: Matrix) -> Vector:
        return np.asarray(1 + 9 * tail.mean(axis=1) ** 0.25)
