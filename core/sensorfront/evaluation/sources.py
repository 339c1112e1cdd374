"""A study whose objectives come from several places."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import OptionError, RunError
from sensorfront.base.options import Options
from sensorfront.evaluation.evaluator import Evaluator, EvaluatorOptions, Part
from sensorfront.evaluation.in_flight import CallsInFlight
from sensorfront.evaluation.task import ProblemTask, Task
from sensorfront.model.plugins import PluginLookup
from sensorfront.model.problem import Goal, Problem

Name = Annotated[str, Field(min_length=1)]


class NewObjective(Options):
    """An objective that a source adds to the problem."""

    name: Name
    """What the source and the results call it."""
    goal: Goal = "min"
    """min or max."""
    unit: str = ""
    """Shown in the report."""


class Source(EvaluatorOptions):
    """A `[[sources]]` table. It also takes the keys of `[evaluator]`, for this source alone."""

    at: str | None = None
    """`grpc://HOST:PORT,HOST:PORT...` or `local`."""
    command: Annotated[list[str], Field(min_length=1)] | None = None
    """In place of `at`: a program and its arguments, run in the study's folder with no shell."""
    workers: PositiveInt | None = None
    """How many copies of the command run side by side; `--workers`, or 1, if absent."""
    objectives: list[NewObjective | str] = []
    """A table adds an objective to the search, and a name takes over one of the problem's."""
    constraints: list[Name] = []
    """New ones, met when at most 0, or the problem's. With neither list, it computes the rest."""

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        if (self.at is None) == (self.command is None):
            raise ValueError('needs either at = "grpc://HOST:PORT" or command = ["PROGRAM"].')
        if self.at is not None and self.at != "local" and "://" not in self.at:
            raise OptionError("at", f"is {self.at!r}. Give grpc://HOST:PORT or local.")
        return self

    @property
    def outputs(self) -> list[str]:
        """The names that it lists."""
        return [o if isinstance(o, str) else o.name for o in self.objectives] + self.constraints

    def evaluator_options(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        """The study's `[evaluator]` table, with this source's own keys in it."""
        own = {key: getattr(self, key) for key in self.model_fields_set}
        known = {*EvaluatorOptions.model_fields, *(["command"] if self.command else [])}
        return {key: value for key, value in {**shared, **own}.items() if key in known}


class OutsideTask(ProblemTask):
    """Outputs of which the problem lacks some, so that only a source can compute them."""

    def __init__(
        self, name: str, problem: Problem[Any], outputs: Sequence[str], registry: PluginLookup
    ) -> None:
        super().__init__(name, problem, [], registry)
        self.outputs = dict.fromkeys(outputs, 1)

    @cached_property
    def plugins(self) -> Mapping[str, tuple[str, str]]:
        return {}

    def score(self, designs: Matrix) -> Matrix:
        raise RunError(f"{', '.join(self.outputs)}: only the study's sources can compute these.")


@dataclass(frozen=True)
class Route:
    """The share of a task that goes to one place."""

    source: int | None
    """Its position among the sources; None for the run's evaluator."""
    task: ProblemTask
    columns: list[int]


class MixedTask(OutsideTask):
    """All the outputs of a study that has sources."""

    def __init__(
        self,
        name: str,
        problem: Problem[Any],
        outputs: Sequence[str],
        registry: PluginLookup,
        sources: Sequence[Source],
        added: Sequence[str],
    ) -> None:
        super().__init__(name, problem, outputs, registry)
        owners = {output: at for at, source in enumerate(sources) for output in source.outputs}
        rest = next((at for at, source in enumerate(sources) if not source.outputs), None)
        self.routes: list[Route] = []
        for owner in (None, *range(len(sources))):
            if names := [output for output in outputs if owners.get(output, rest) == owner]:
                maker = OutsideTask if set(names) & set(added) else ProblemTask
                task = maker(name, problem, names, registry)
                task.calls_function &= owner == rest
                self.routes.append(Route(owner, task, [outputs.index(n) for n in names]))


class MixedEvaluator(Evaluator[Any]):
    """Has every source work on a batch at once, and joins their answers."""

    def __init__(self, main: Evaluator[Any], sources: Sequence[Evaluator[Any]]) -> None:
        super().__init__(main.address, main.options, workers=main.workers)
        self._main = main
        self._sources = sources

    def wrapped(self, wrap: Callable[[Evaluator[Any]], Evaluator[Any]]) -> "MixedEvaluator":
        """The same mix, with each place inside a wrapper."""
        return MixedEvaluator(wrap(self._main), [wrap(source) for source in self._sources])

    def _place(self, route: Route) -> Evaluator[Any]:
        return self._main if route.source is None else self._sources[route.source]

    def capacity(self, task: Task) -> int:
        if not isinstance(task, MixedTask):
            return self._main.capacity(task)
        return max(self._place(route).capacity(route.task) for route in task.routes)

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        if not isinstance(task, MixedTask):
            yield from self._main.evaluate(task, designs)
            return
        values = np.empty((len(designs), task.width))
        lacking = np.full(len(designs), len(task.routes))
        errors: dict[int, dict[int, str]] = {}
        for route, part in self._parts(task.routes, designs):
            values[part.rows[:, None], route.columns] = part.values
            for position, text in part.errors.items():
                errors.setdefault(int(part.rows[position]), {})[route.columns[0]] = text
            lacking[part.rows] -= 1
            if len(done := part.rows[lacking[part.rows] == 0]):
                failed = ((at, errors.get(row)) for at, row in enumerate(done.tolist()))
                reasons = {at: texts[min(texts)] for at, texts in failed if texts}
                yield Part(done, values[done], part.seconds, reasons)

    def _parts(self, routes: Sequence[Route], designs: Matrix) -> Iterator[tuple[Route, Part]]:
        first, calls = routes[0], CallsInFlight()
        for route in routes[1:]:
            calls.send(route, self._place(route), route.task, designs)
        for part in self._place(first).evaluate(first.task, designs):
            yield from itertools.chain([(first, part)], calls.collect(0))
        while calls.rows:
            yield from calls.collect(1)
