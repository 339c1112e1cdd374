"""A result, with what the core needs to choose from it, draw it and write it down."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sensorfront.base.errors import InputError
from sensorfront.base.options import parse, under
from sensorfront.decisions.decision import Candidates
from sensorfront.decisions.shortlist import Choice, Shortlister, ShortlistTable
from sensorfront.evaluation.further import Value, row_of
from sensorfront.model.problem import Design, Problem, Rows
from sensorfront.registry import Registry
from sensorfront.results.evaluation_table import EvaluationTable
from sensorfront.results.plot import draw_best_so_far, draw_front, new_axes
from sensorfront.results.result import Result
from sensorfront.results.stored_run import StoredRun


@dataclass(eq=False, repr=False, kw_only=True)
class RunResult(Result):
    """The core's `Result`. Nothing that it adds is public."""

    decode: Callable[[int], Design]
    """Gives the design of one row."""
    problem: Callable[[], Problem[Any]]
    """Gives the problem. For a loaded run, it is built anew from the stored inputs."""
    registry: Registry
    convergence: Callable[[], Rows]
    """Gives the quality of the front after each of several numbers of evaluations."""

    def design(self, row: int) -> Design:
        return self.decode(range(len(self))[row])

    @property
    def shortlist(self) -> Candidates:
        chosen, fresh = self.choice.candidates, self.record.get("fresh")
        if not fresh:
            return chosen
        values = chosen.values.copy()
        for position, row in enumerate(chosen.rows.tolist()):
            if figures := fresh.get(str(row + 1)):
                values[position] = [figures["objectives"][m.name] for m in self.measures]
        return replace(chosen, values=values)

    def outputs_of(self, row: int, *, fresh: bool = False) -> dict[str, Value]:
        """A row's further outputs: the search's or, if asked and it has them, the fresh ones."""
        figures = self.record.get("fresh", {}).get(str(row + 1)) if fresh else None
        return dict(figures["outputs"]) if figures else row_of(self.further_outputs, row)

    def plot(self, x: str | None = None, y: str | None = None, *, ax: Any = None) -> Any:
        others = [name for name in self.objective_names if name not in (x, y)]
        names = [name or (others.pop(0) if others else "") for name in (x, y)]
        units = {m.name: f"{m.name} ({m.unit})" for m in self.measures if m.unit}
        axes = new_axes() if ax is None else ax
        if all(names):
            columns = [(units.get(name, name), self.column(name)) for name in (*names, *others[:1])]
            draw_front(axes, columns, self.shortlist.rows)
        else:
            only = self.objective_names[0]
            draw_best_so_far(axes, units.get(only, only), self.convergence())
        return axes

    def history(self) -> Any:
        if self.folder is None:
            raise InputError("history: evaluations are kept in the run folder. Run with `out=...`.")
        return EvaluationTable(StoredRun(self.folder, self.registry)).to_frame()

    @property
    def is_unwritten(self) -> bool:
        """Whether it was read from the journal of a run that is running or was killed."""
        return self.record["status"] in ("running", "killed")

    def choose(
        self,
        steps: Sequence[str | Mapping[str, Any]],
        *,
        size: int = 10,
        at_step: int | None = None,
    ) -> Candidates:
        shortlister = self.shortlister_for({"steps": list(steps), "size": size, "at_step": at_step})
        choice = shortlister.choose(self.values, self.steps)
        if choice.why_empty:
            raise InputError(f"shortlist: {choice.why_empty}")
        return choice.candidates

    @property
    def problem_name(self) -> str:
        """The name of the study's problem."""
        return str(self.record["study"]["problem"]["name"])

    @cached_property
    def shortlister(self) -> Shortlister:
        """The study's shortlist steps, or those last given to `sensorfront shortlist`."""
        return self.shortlister_for(self.record.get("shortlist", self.record["study"]["shortlist"]))

    @cached_property
    def choice(self) -> Choice:
        """The shortlist, and how it came about."""
        return self.shortlister.choose(self.values, self.steps)

    def shortlister_for(self, table: Mapping[str, Any]) -> Shortlister:
        """Check a `[shortlist]` table against this run."""
        with under("shortlist"):
            parsed = parse(ShortlistTable, table)
            parsed.check_step(dynamic=self.steps is not None)
            return Shortlister(parsed, None, self.measures, self.problem_name, self.registry)
