"""What a progress callback is told."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    step: int | None
    """The step of a dynamic problem."""
    share: float
    """Of this step's budget, from 0 to 1."""
    evaluations: int
    cache_hits: int
    failures: int
