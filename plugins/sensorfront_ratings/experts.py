"""The `experts` engine: one rating from weighted criteria (Armiński et al., Assumption 3)."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sensorfront.api import (
    Column,
    Engine,
    InputError,
    Inputs,
    Matrix,
    OptionError,
    Options,
    TableSource,
    under,
)


class Criterion(Options):
    """One column of scores."""

    weight: float = Field(ge=0)
    """How much it counts, beside the other weights."""
    worst: float = 1
    """The worst score on its scale. It is above `best` where less is better."""
    best: float = 6
    """The best score on its scale."""

    @model_validator(mode="after")
    def _is_a_scale(self) -> "Criterion":
        if self.worst == self.best:
            raise ValueError("has the same worst and best. Give the two ends of its scale.")
        return self


def _as_table(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"weight": value}


class ExpertsOptions(Options):
    """What the experts judged, and how much each criterion counts."""

    criteria: dict[str, Annotated[Criterion, BeforeValidator(_as_table)]]
    """For each column of scores, its weight, or a table of weight, worst and best."""
    scores: TableSource
    """A table with name and each criterion. A telescope may have a row for each expert."""


class Experts(Engine[ExpertsOptions]):
    """Rate telescopes by the weighted mean of experts' scores."""

    options_model = ExpertsOptions
    outputs = {"performance": 1}

    def __init__(self, options: ExpertsOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        if not any(criterion.weight for criterion in options.criteria.values()):
            raise OptionError("criteria", "has no weight above 0. Give one, like quality = 2.")
        if "name" in options.criteria:
            raise OptionError("criteria.name", "is the telescope's name. Call the criterion else.")
        columns = [Column("name", "text", aliases=("id", "sensor", "telescope"))]
        for name, criterion in options.criteria.items():
            low, high = sorted((criterion.worst, criterion.best))
            columns.append(Column(name, default=np.nan, low=low, high=high))
        with under("scores"):
            self._table = inputs.table(options.scores, columns)
        for name in options.criteria:
            if not self._table.has(name):
                cause = f"is no column of {self._table.source}. Add the column, or mend the name."
                raise OptionError(f"criteria.{name}", cause)
        self._names = np.array(self._table.texts("name"))

    def check(self, rows: Sequence[Mapping[str, Any]]) -> None:
        self.rate(rows)

    def rate(self, rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Matrix]:
        return {"performance": np.array([self._rating(str(row["name"])) for row in rows])}

    def _rating(self, telescope: str) -> float:
        merit = weights = 0.0
        for name, criterion in self.options.criteria.items():
            scores = self._table.numbers(name)[self._names == telescope]
            if np.isnan(scores).all():
                raise InputError(f"{self._table.source}: {telescope!r} has no {name}. Add a score.")
            score = (np.nanmean(scores) - criterion.worst) / (criterion.best - criterion.worst)
            merit += criterion.weight * score
            weights += criterion.weight
        rating = round(1 + 5 * merit / weights, 9)  # from 1 to 6, without floating-point noise
        return float(np.floor(rating + 0.5))  # halves go up, where `round` would go to even
