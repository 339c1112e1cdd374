"""What a run gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.base.arrays import Indices, Matrix, Vector
from sensorfront.base.errors import InputError, suggest
from sensorfront.decisions.decision import Candidates
from sensorfront.model.measure import Measure
from sensorfront.model.problem import Design, Rows


@dataclass(eq=False, repr=False, kw_only=True)
class Result(ABC):
    """The front of a run. Row `i` has the id `i + 1` in the run folder's files."""

    measures: Sequence[Measure]
    """The searched objectives, then those that are only shown."""
    values: Matrix
    """Natural values, with a row for each design on the front and a column for each measure."""
    steps: Indices | None
    """The step of each row, for a dynamic problem."""
    record: dict[str, Any]
    """What `run.json` holds: the resolved study, the seed, versions, counts and notes."""
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """The problem's further tables, by file name."""
    population: Matrix | None = None
    """The objectives of the algorithm's last population, if it has one."""
    folder: Path | None = None
    """The run folder, if it has one."""

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Result: {len(self)} designs, by {', '.join(self.objective_names)}>"

    @property
    def objective_names(self) -> list[str]:
        """The names of the columns of `objectives`."""
        return [measure.name for measure in self.measures if measure.searched]

    @property
    def objectives(self) -> Matrix:
        """The searched objectives in natural values, with a row for each design on the front."""
        return self.values[:, : len(self.objective_names)]

    @cached_property
    def designs(self) -> list[Design]:
        """The design of every row."""
        return [self.design(row) for row in range(len(self))]

    @abstractmethod
    def design(self, row: int) -> Design:
        """The design of one row."""

    @property
    @abstractmethod
    def shortlist(self) -> Candidates:
        """The few designs worth a person's time, best first: their `rows` and `scores`."""

    @abstractmethod
    def choose(
        self,
        steps: Sequence[str | Mapping[str, Any]],
        *,
        size: int = 10,
        at_step: int | None = None,
    ) -> Candidates:
        """Make another shortlist. The arguments are the keys of a study's `[shortlist]`.

        Raises:
            InputError: A step is wrong, or leaves no design.
        """

    def column(self, name: str) -> Vector:
        """The values of one objective, searched or only shown."""
        names = [measure.name for measure in self.measures]
        if name not in names:
            raise InputError(f"{name!r} is no objective of this run. {suggest(name, names)}")
        return self.values[:, names.index(name)]

    def to_frame(self, *, designs: bool = False) -> Any:
        """The front as a pandas `DataFrame`, indexed by id, and if asked with a `design` column."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas. Run `pip install pandas`.") from None
        index = pandas.Index(np.arange(1, len(self) + 1), name="id")
        frame = pandas.DataFrame(self.values, index, [m.name for m in self.measures], copy=True)
        if self.steps is not None:
            frame["step"] = self.steps
        if designs:
            frame.insert(frame.shape[1], "design", self.designs, allow_duplicates=True)
        return frame
