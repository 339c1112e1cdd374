"""What a plugin declares to add a problem or an objective."""

import copy
import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.base.options import Options
from sensorfront.geography.feature import Feature
from sensorfront.geography.geography import Geography
from sensorfront.inputs import Inputs
from sensorfront.model.space import Space

Goal: TypeAlias = Literal["min", "max"]
Design: TypeAlias = dict[str, Any]
"""A design as a person reads it: plain JSON data."""
Rows: TypeAlias = list[dict[str, Any]]
"""A table, as a dictionary for each row."""

_Problem = TypeVar("_Problem", bound="Problem[Any]")
_Options = TypeVar("_Options", bound="ProblemOptions")


class ProblemOptions(Options):
    """The `[problem]` table of a study, less its `name`."""

    objectives: list[Any] | None = None
    """The names of the objectives to search; the problem's defaults if absent."""


class Batch(Generic[_Problem]):
    """Designs being scored. A subclass holds what objectives share, as cached properties."""

    def __init__(self, problem: _Problem, designs: Matrix) -> None:
        self.problem = problem
        self.designs = designs

    def __len__(self) -> int:
        return len(self.designs)

    def block(self, name: str) -> Matrix:
        """The columns of one block of the space."""
        return self.designs[:, self.problem.space.columns(name)]

    @cached_property
    def readable(self) -> list[Design]:
        """The designs as a person reads them."""
        return [self.problem.decode(row) for row in self.designs]

    def rng(self, row: int) -> np.random.Generator:
        """A generator for a noisy objective, decided by the run's seed and the design alone."""
        digest = hashlib.blake2b(self.designs[row].tobytes(), digest_size=16).digest()
        return np.random.default_rng([self.problem.inputs.seed, int.from_bytes(digest)])


@dataclass(frozen=True)
class Objective:
    """A function from a problem's batch to one natural value for each design.

    A design's value must not depend on the others in its batch.
    """

    function: Callable[[Any], ArrayLike]
    goal: Goal
    unit: str = ""
    description: str = ""

    def __post_init__(self) -> None:
        if self.goal not in ("min", "max"):
            raise ValueError(f"goal is {self.goal!r}, not 'min' or 'max'")


def objective(*, goal: Goal, unit: str = "") -> Callable[[Callable[[Any], ArrayLike]], Objective]:
    """Make an `Objective` of a function. Its docstring describes it to users."""
    return lambda function: Objective(function, goal, unit, inspect.getdoc(function) or "")


@dataclass(frozen=True, eq=False)
class Front:
    """The feasible, non-dominated, distinct designs of one stage, with their natural values."""

    designs: Matrix
    values: Mapping[str, Vector]

    def __len__(self) -> int:
        return len(self.designs)


class Problem(ABC, Generic[_Options]):
    """Validated options, a space, constraints, and a way from a row to a design and back.

    An evaluator service builds its own copy from the same options and inputs, so a problem
    reads files only through `inputs`.
    """

    options_model: ClassVar[type[ProblemOptions]] = ProblemOptions
    dynamic: ClassVar[bool] = False
    """Whether the problem is a sequence of stages, which its results number as steps from 1."""

    space: Space
    constraints: Sequence[str] = ()
    """The names of the columns of `violations`."""
    default_objectives: Sequence[str] = ()
    shown_objectives: Sequence[str] = ()
    """Objectives that results show even when the study does not search them."""
    default_algorithm: Mapping[str, Any] = {}
    """An `[algorithm]` table. Without a name, NSGA-II serves two objectives and NSGA-III more."""
    default_operators: Mapping[str, Any] = {}
    """An `[operators]` table. Blocks that it leaves out get the defaults of their kind."""
    state: Mapping[str, Matrix] = {}
    """What sets this stage apart from the others, such as a particle cloud."""
    geography: Geography | None = None
    """The plane in which `features` lie, for a problem that reads places."""

    def __init__(self, options: _Options, inputs: Inputs) -> None:
        self.options = options
        self.inputs = inputs

    @abstractmethod
    def decode(self, row: Vector) -> Design:
        """Turn a row into a design that a person can read."""

    @abstractmethod
    def encode(self, design: Design) -> Vector:
        """Turn a design into a row, even an infeasible one, or raise an `OptionError`."""

    def batch(self, designs: Matrix) -> Batch[Any]:
        """Wrap designs for the objectives and `violations`."""
        return Batch(self, designs)

    def violations(self, batch: Any) -> Matrix:
        """A column for each constraint, which is met where the value is at most 0."""
        return np.empty((len(batch), 0))

    def penalty(self, designs: Matrix, violations: Matrix) -> Vector:
        """What `constraint_handling = "penalty"` adds to every minimised objective."""
        return np.asarray(np.maximum(violations, 0).sum(axis=1))

    def canonical(self, designs: Matrix) -> Matrix:
        """Give rows that mean the same design the same values, in place or in a copy.

        The cache tells designs apart by their rows.
        """
        return designs

    def chosen_objectives(self) -> Sequence[str]:
        """The names of the objectives to search."""
        chosen = self.options.objectives
        return self.default_objectives if chosen is None else chosen

    def own_objectives(self) -> Mapping[str, Objective]:
        """Objectives that depend on the options, and so cannot be registered beforehand."""
        return {}

    def check_objective(self, name: str) -> None:
        """Raise an `OptionError` if these options leave the objective without a meaning."""

    def default_shortlist(self, objectives: Sequence[str]) -> Sequence[Mapping[str, Any]] | None:
        """The `steps` of the `[shortlist]`, given the objectives at hand; None for the core's."""
        return None

    def stages(self) -> Generator[Self, Front, None]:
        """Yield each stage, made with `at`, and receive its front. A static problem is its own."""
        yield self

    def at(self, state: Mapping[str, Matrix]) -> Self:
        """Return this problem at one stage. An evaluator is sent `state` and calls this too."""
        stage = copy.copy(self)
        stage.state = state
        return stage

    def features(self, design: Design, tables: Mapping[str, Rows]) -> Sequence[Feature]:
        """A design as points, lines and areas in the plane of `geography`, for `export`.

        `tables` is what the method of that name gave at the end of the run, as JSON data.
        """
        return ()

    def tables(self) -> Mapping[str, Rows]:
        """Further CSV files for the run folder, by file name. Asked for after the last stage."""
        return {}
