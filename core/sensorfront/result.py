"""What a run gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from sensorfront.arrays import Indices, Matrix, Vector
from sensorfront.decisions.decision import Candidates
from sensorfront.decisions.shortlist import Choice, Shortlister, ShortlistTable
from sensorfront.errors import InputError, suggest
from sensorfront.options import parse, under
from sensorfront.problem import Design, Problem, Rows
from sensorfront.registry import Registry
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
    problem: Callable[[], Problem[Any]]
    """Gives the problem. For a loaded run, it is built anew from the stored inputs."""
    registry: Registry
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """The problem's further tables, by file name."""
    population: Matrix | None = None
    """The objectives of the algorithm's last population, if it has one."""
    convergence: Callable[[], Rows] = list
    """Gives the quality of the front after each of several numbers of evaluations."""
    folder: Path | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Result: {len(self)} designs, by {', '.join(self.objective_names)}>"

    def _repr_html_(self) -> str:
        """The report, in a frame that keeps its styles and scripts out of the notebook."""
        from sensorfront.report.page import render_report

        page = escape(render_report(self, designs=min(len(self), 500)))
        return (
            '<iframe title="sensorfront report" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:80vh;border:0" srcdoc="{page}"></iframe>'
        )

    @property
    def problem_name(self) -> str:
        """The name of the study's problem."""
        return str(self.record["study"]["problem"]["name"])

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
    def shortlister(self) -> Shortlister:
        """The study's shortlist steps, or those last given to `sensorfront shortlist`."""
        return self.shortlister_for(self.record.get("shortlist", self.record["study"]["shortlist"]))

    @cached_property
    def choice(self) -> Choice:
        """The shortlist, and how it came about."""
        return self.shortlister.choose(self.values, self.steps)

    @property
    def shortlist(self) -> Candidates:
        """The few designs worth a person's time, best first: their `rows` and `scores`."""
        return self.choice.candidates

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
        shortlister = self.shortlister_for({"steps": list(steps), "size": size, "at_step": at_step})
        choice = shortlister.choose(self.values, self.steps)
        if choice.why_empty:
            raise InputError(f"shortlist: {choice.why_empty}")
        return choice.candidates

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

    def shortlister_for(self, table: Mapping[str, Any]) -> Shortlister:
        """Check a `[shortlist]` table against this run."""
        with under("shortlist"):
            parsed = parse(ShortlistTable, table)
            parsed.check_step(dynamic=self.steps is not None)
            return Shortlister(parsed, None, self.measures, self.problem_name, self.registry)
