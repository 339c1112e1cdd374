"""Scored designs, as an algorithm sees them."""

from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False, slots=True)
class Population:
    """Designs with their scores. Every objective is minimised here.

    A design that failed, or that came after the budget's end, has infinite objectives and an
    infinite violation. All other values are finite.
    """

    designs: Matrix
    objectives: Matrix
    violation: Vector
    """The total by which the constraints are broken; 0 for a feasible design."""
    ids: Indices
    """Equal for equal designs; -1 after the budget's end."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Indices) -> "Population":
        """The population of these rows."""
        return Population(
            self.designs.take(rows, axis=0),
            self.objectives.take(rows, axis=0),
            self.violation[rows],
            self.ids[rows],
        )

    def join(self, *others: "Population") -> "Population":
        """This population, followed by others."""
        parts = (self, *others)
        return Population(
            np.concatenate([part.designs for part in parts]),
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.violation for part in parts]),
            np.concatenate([part.ids for part in parts]),
        )
