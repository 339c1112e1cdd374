"""What a run gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sensorfront.arrays import Indices, Matrix, Vector
from sensorfront.decisions.decision import Candidates
from sensorfront.decisions.shortlist import Shortlister
from sensorfront.errors import InputError, suggest
from sensorfront.problem import Design, Rows
from sensorfront.search.scoring import Measure


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """The front of a run. Row `i` has the id `i + 1` in the run folder's files."""

    measures: Sequence[Measure]
    """The searched objectives, then those that are only shown."""
    values: Matrix
    """Natural values, with a row for each design on the front and a column for each measure."""
    steps: Indices | None
    """The step of each row, for a dynamic problem."""
    record: dict[str, Any]
    """What `run.json` holds: the resolved study, the seed, versions, counts and notes."""
    design: Callable[[int], Design]
    """Gives the design of one row."""
    shortlister: Shortlister
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """The problem's further tables, by file name."""
    population: Matrix | None = None
    """The objectives of the algorithm's last population, if it has one."""
    folder: Path | None = None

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

    @cached_property
    def shortlist(self) -> Candidates:
        """The few designs worth a person's time, best first: their `rows` and `scores`."""
        return self.shortlister.apply(self.values)

    def column(self, name: str) -> Vector:
        """The values of one objective, searched or only shown."""
        names = [measure.name for measure in self.measures]
        if name not in names:
            raise InputError(f"{name!r} is no objective of this run. {suggest(name, names)}")
        return self.values[:, names.index(name)]
