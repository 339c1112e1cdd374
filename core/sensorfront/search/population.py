"""Scored designs, as an algorithm sees them."""

from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False, slots=True)
class Population:
    """Evaluated designs, as an algorithm sees them. `len(population)` counts them.

    A design that failed, or that came after the budget's end, has infinite objectives and an
    infinite violation. All other values are finite.
    """

    designs: Matrix
    """A row for each design, as it was evaluated: after any repair."""
    objectives: Matrix
    """A column for each searched objective. All are minimised: a maximised one is negated."""
    violation: Vector
    """The total by which the constraints are broken; 0 for a feasible design."""
    ids: Indices
    """A number for each design, equal for equal designs; -1 if it came after the budget's end."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Indices) -> "Population":
        """Select designs.

        Args:
            rows: Their positions, as integers, which may repeat.

        Returns:
            A new population of those designs, in that order.
        """
        return Population(
            self.designs.take(rows, axis=0),
            self.objectives.take(rows, axis=0),
            self.violation[rows],
            self.ids[rows],
        )

    def join(self, *others: "Population") -> "Population":
        """Concatenate populations.

        Args:
            *others: The populations to append.

        Returns:
            A new population: this one's designs, and then the others'. Duplicates stay.
        """
        parts = (self, *others)
        fields = [(part.designs, part.objectives, part.violation, part.ids) for part in parts]
        return Population(*map(np.concatenate, zip(*fields, strict=True)))
