"""Two-objective problems with constraints."""

from collections.abc import Sequence

import numpy as np

from sensorfront.api import Block, Matrix, ProblemOptions, Space, Vector
from sensorfront_testproblems.formula import Formula


class Bnh(Formula[ProblemOptions]):
    """Binh and Korn's test problem, with two constraints."""

    space = Space(Block.real("x", 0, [5, 3]))
    constraints = ("c1", "c2")

    def formula(self, x: Matrix) -> Sequence[Vector]:
        x1, x2 = x.T
        return (
            4 * x1**2 + 4 * x2**2,
            (x1 - 5) ** 2 + (x2 - 5) ** 2,
            (x1 - 5) ** 2 + x2**2 - 25,
            7.7 - (x1 - 8) ** 2 - (x2 + 3) ** 2,
        )


class Tnk(Formula[ProblemOptions]):
    """Tanaka's test problem, whose front lies in pieces along a constraint."""

    space = Space(Block.real("x", 0, np.pi, count=2))
    constraints = ("c1", "c2")

    def formula(self, x: Matrix) -> Sequence[Vector]:
        x1, x2 = x.T
        return (
            x1,
            x2,
            1 + 0.1 * np.cos(16 * np.arctan2(x1, x2)) - x1**2 - x2**2,
            (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5,
        )


class Osy(Formula[ProblemOptions]):
    """Osyczka and Kundu's test problem, with six constraints."""

    space = Space(Block.real("x", [0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10]))
    constraints = ("c1", "c2", "c3", "c4", "c5", "c6")

    def formula(self, x: Matrix) -> Sequence[Vector]:
        x1, x2, x3, x4, x5, x6 = x.T
        return (
            -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2),
            (x**2).sum(axis=1),
            2 - x1 - x2,
            x1 + x2 - 6,
            x2 - x1 - 2,
            x1 - 3 * x2 - 2,
            (x3 - 3) ** 2 + x4 - 4,
            4 - (x5 - 3) ** 2 - x6,
        )
