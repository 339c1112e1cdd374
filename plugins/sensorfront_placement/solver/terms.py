"""What every part of the solver is told: what a design may spend, and how hard to try."""

import math
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensorfront.api import Mask, Vector

TOLERANCE = 1e-9
"""A design is proved if no other is better by more than this share of its value."""


@dataclass(frozen=True, eq=False)
class Allowance:
    """The most that a design may have."""

    sensors: int
    money: float
    """A whole number, in the unit of `price`."""
    price: Vector
    """Of each site, in whole numbers."""

    def admits(self, chosen: Mask) -> bool:
        """Whether a design keeps to it."""
        return bool(chosen.sum() <= self.sensors and self.price[chosen].sum() <= self.money)

    def after(self, bought: Mask) -> Self:
        """What is left once some sites have been paid for."""
        money = self.money - float(self.price[bought].sum())
        return replace(self, sensors=self.sensors - int(bought.sum()), money=money)


@dataclass(frozen=True, eq=False)
class Effort:
    """How far to take the search at one budget."""

    rng: np.random.Generator
    prove: bool = False
    """Whether to go on to HiGHS, after swaps and the Lagrangian bound."""
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    most_nodes: int | None = None
    """A limit on HiGHS that, unlike the deadline, gives the same result on every run."""

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, share: float) -> Self:
        """The same, with only a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds)
