"""A chain of decisions, and the shortlist that it leaves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import PositiveInt

from sensorfront.arrays import Matrix
from sensorfront.decisions.decision import Candidates, Decision
from sensorfront.errors import OptionError, suggest
from sensorfront.evaluation.task import options_as_data
from sensorfront.options import NamedList, Options, under
from sensorfront.registry import Registry
from sensorfront.search.scoring import Measure

DEFAULT_STEPS = ({"name": "grc"},)


class ShortlistTable(Options):
    """The `[shortlist]` table of a study."""

    steps: NamedList | None = None
    """Filters and rankings, applied in order. Each problem has a default."""
    size: PositiveInt = 10
    """The most designs to list."""


class Shortlister:
    """The checked steps of a shortlist."""

    def __init__(
        self,
        table: ShortlistTable,
        default: Sequence[Mapping[str, Any]] | None,
        measures: Sequence[Measure],
        problem_name: str,
        registry: Registry,
    ) -> None:
        self._size = table.size
        self._measures = measures
        self._steps: list[tuple[str, Decision]] = []
        names = [measure.name for measure in measures]
        for position, spec in enumerate(table.steps or default or DEFAULT_STEPS):
            with under(f"steps[{position}]"):
                decision = registry.build("decision", spec, problem_name)
                for name in decision.named_objectives():
                    if name not in names:
                        fix = suggest(name, names)
                        raise OptionError("", f"{name!r} is no objective of this study. {fix}")
            self._steps.append((spec["name"], decision))

    def resolved(self) -> dict[str, Any]:
        """The table with every default written out."""
        steps = [{"name": name, **options_as_data(decision)} for name, decision in self._steps]
        return {"steps": steps, "size": self._size}

    def apply(self, values: Matrix) -> Candidates:
        """Choose among the rows of a front."""
        count = len(values)
        candidates = Candidates(self._measures, values, np.arange(count), np.full(count, np.nan))
        for _, decision in self._steps:
            if len(candidates):
                candidates = decision.apply(candidates)
        return candidates.take(np.arange(min(len(candidates), self._size)))
