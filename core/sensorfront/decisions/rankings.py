"""Steps that score and order designs."""

from collections.abc import Sequence

from sensorfront.decisions.decision import Candidates, Decision


class GreyRelational(Decision):
    """Rank by the grey relational coefficient: nearness to the best value of every objective."""

    objectives: list[str] | None = None
    """The objectives to judge by; the searched ones if absent."""

    def named_objectives(self) -> Sequence[str]:
        return self.objectives or ()

    def apply(self, candidates: Candidates) -> Candidates:
        shortfall = 1 - candidates.merits(self.objectives)
        return candidates.ranked((1 / (1 + shortfall)).mean(axis=1))
