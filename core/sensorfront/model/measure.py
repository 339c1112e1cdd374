"""An objective, as results describe it."""

from dataclasses import dataclass

from sensorfront.model.problem import Goal


@dataclass(frozen=True)
class Measure:
    """An objective, as results describe it."""

    name: str
    goal: Goal
    unit: str = ""
    description: str = ""
    searched: bool = True
    """False for one that is only shown or limited."""

    @property
    def sign(self) -> float:
        """The factor that makes smaller better."""
        return 1.0 if self.goal == "min" else -1.0
