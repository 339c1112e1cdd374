"""What a plugin declares to add a problem or an objective."""

import copy
import hashlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sensorfront.base.arrays import Matrix, Vector
from sensorfront.base.options import Options
from sensorfront.geography.feature import CountGrid, Feature
from sensorfront.geography.geography import Geography
from sensorfront.inputs import Inputs
from sensorfront.model.space import Space

Goal: TypeAlias = Literal["min", "max"]
"""Whether an objective is minimised or maximised."""
Design: TypeAlias = dict[str, Any]
"""A design as a person reads it, and as `designs.jsonl` holds it: JSON data."""
Rows: TypeAlias = list[dict[str, Any]]
"""A table, as a dictionary for each row."""

_Problem = TypeVar("_Problem", bound="Problem[Any]")
_Options = TypeVar("_Options", bound="ProblemOptions")


class ProblemOptions(Options):
    """The `[problem]` table of a study, without its `name`. Subclass it to declare options."""

    objectives: list[Any] | None = None
    """The names of the objectives to search; the problem's defaults if absent."""


class Batch(Generic[_Problem]):
    """The designs that are being evaluated together: the argument of every objective.

    An objective reads them through `readable` or, faster, as numbers through `block` or `designs`.
    It finds the study's settings in `problem.options`. `len(batch)` is the number of designs.

    For work that several objectives share, subclass this with a `functools.cached_property`, and
    return the subclass from `Problem.batch`.

    Args:
        problem: The problem that the designs belong to.
        designs: A row for each design.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import LoadedStudy
        >>> problem = LoadedStudy({"problem": {"name": "zdt1", "variables": 2}}).problem
        >>> batch = problem.batch(np.array([[0.25, 0.5], [1.0, 0.0]]))
        >>> len(batch), batch.problem.options.variables
        (2, 2)
        >>> batch.readable
        [{'x': [0.25, 0.5]}, {'x': [1.0, 0.0]}]
        >>> batch.block("x")[:, 0].tolist()
        [0.25, 1.0]
    """

    repeat: int = 0
    """Which of the study's `repeats` this is, from 0. `rng` differs with it."""

    def __init__(self, problem: _Problem, designs: Matrix) -> None:
        self.problem: _Problem = problem
        """The `Problem` that the designs belong to; for a dynamic one, its current stage.

        `problem.options` has each key of the study's `[problem]` table as an attribute, with
        defaults filled in. `problem.geography` converts a design's positions to x and y, if the
        problem has places.
        """
        self.designs: Matrix = designs
        """A row for each design, with the columns of `problem.space`. Do not change it."""

    def __len__(self) -> int:
        return len(self.designs)

    def block(self, name: str) -> Matrix:
        """Get the values of one block of variables.

        Args:
            name: The name of a block of `problem.space`.

        Returns:
            A view of `designs`, with a row for each design and a column for each variable.

        Raises:
            KeyError: No block has that name.
        """
        return self.designs[:, self.problem.space.columns(name)]

    @cached_property
    def readable(self) -> list[Design]:
        """Each design as `Problem.decode` gives it, and as `designs.jsonl` holds it."""
        return [self.problem.decode(row) for row in self.designs]

    def rng(self, row: int) -> np.random.Generator:
        """Make a random generator for a noisy objective.

        It depends only on the run's seed and the design, so a design gets the same noise in any
        batch and on any worker.

        Args:
            row: The design's position in the batch.

        Returns:
            A new generator, which starts the same sequence at every call.
        """
        digest = hashlib.blake2b(self.designs[row].tobytes(), digest_size=16).digest()
        entropy = [self.problem.inputs.seed, int.from_bytes(digest)]
        return np.random.default_rng([*entropy, self.repeat] if self.repeat else entropy)


@dataclass(frozen=True)
class Objective:
    """A function that gives each design of a `Batch` one value. Make it with `@objective`.

    A design's value must not depend on the others in its batch.

    Raises:
        ValueError: `goal` is neither "min" nor "max".
    """

    function: Callable[[Any], ArrayLike]
    """Takes the problem's `Batch`, and returns a value for each design, in `unit`."""
    goal: Goal
    """Whether it is minimised or maximised. The function never negates its values."""
    unit: str = ""
    """The unit of its values, for tables and plots."""
    description: str = ""
    """What it measures. `sensorfront plugins` shows the first line."""

    def __post_init__(self) -> None:
        if self.goal not in ("min", "max"):
            raise ValueError(f"goal is {self.goal!r}, not 'min' or 'max'")


def objective(*, goal: Goal, unit: str = "") -> Callable[[Callable[[Any], ArrayLike]], Objective]:
    """Turn a function into an `Objective`, to be added in the `register_objectives` hook.

    The function takes a `Batch`, and returns one number for each design, which must not depend on
    the other designs. NaN or infinity marks a design as failed. The function's docstring becomes
    the description that users see.

    Args:
        goal: "min" or "max". Return values as they are, and do not negate them.
        unit: The unit of the values, for tables and plots.

    Returns:
        The decorator.

    Example:
        >>> from sensorfront import hookimpl, testing
        >>> from sensorfront.api import objective
        >>> @objective(goal="min", unit="FTE")
        ... def heaviest_load(batch):
        ...     "The most that is asked of one owner."
        ...     return [
        ...         max((sensor["share"] for sensor in design["sensors"]), default=0)
        ...         for design in batch.readable
        ...     ]
        >>> class Hooks:  # in a plugin, a module
        ...     @hookimpl
        ...     def register_objectives(self, register):
        ...         register("heaviest_load", heaviest_load, problem="sst")
        >>> testing.check_objective("example:sst", "heaviest_load", plugin=Hooks())
    """
    return lambda function: Objective(function, goal, unit, inspect.getdoc(function) or "")


@dataclass(frozen=True, eq=False)
class Front:
    """The feasible, non-dominated, distinct designs of one stage. `len(front)` counts them."""

    designs: Matrix
    """A row for each design, with the columns of the problem's `space`."""
    values: Mapping[str, Vector]
    """The designs' values by objective, each in its own unit and never negated."""

    def __len__(self) -> int:
        return len(self.designs)


class Problem(ABC, Generic[_Options]):
    """An optimisation problem: its options, variables and constraints.

    A subclass sets `space` in its constructor, implements `decode` and `encode`, and names its
    `default_objectives`. The rest is optional. Add it in the `register_problems` hook, and its
    objectives in `register_objectives`.

    Every worker builds its own copy from the same options and inputs, so a problem reads files
    only through `inputs`.

    Args:
        options: The validated `[problem]` table, an instance of `options_model`.
        inputs: The access to the study's files and seed.

    Example:
        >>> import numpy as np
        >>> from sensorfront import hookimpl, testing
        >>> from sensorfront.api import Block, Problem, ProblemOptions, Space, objective
        >>> class MastOptions(ProblemOptions):
        ...     tallest: float = 30.0
        >>> class Mast(Problem):
        ...     options_model = MastOptions
        ...     default_objectives = ("horizon", "steel")
        ...     constraints = ("clears_trees",)
        ...     def __init__(self, options, inputs):
        ...         super().__init__(options, inputs)
        ...         self.space = Space(Block.real("height", 2, options.tallest))
        ...     def decode(self, row):
        ...         return {"height": float(row[0])}
        ...     def encode(self, design):
        ...         return np.array([design["height"]], float)
        ...     def violations(self, batch):
        ...         return 8 - batch.block("height")
        >>> @objective(goal="max", unit="km")
        ... def horizon(batch):
        ...     return 3.57 * np.sqrt(batch.block("height")[:, 0])
        >>> @objective(goal="min", unit="kg")
        ... def steel(batch):
        ...     return 4 * batch.block("height")[:, 0] ** 2
        >>> class Hooks:  # in a plugin, a module
        ...     @hookimpl
        ...     def register_problems(self, register):
        ...         register("mast", Mast)
        ...     @hookimpl
        ...     def register_objectives(self, register):
        ...         register("horizon", horizon, problem="mast")
        ...         register("steel", steel, problem="mast")
        >>> testing.check_problem({"problem": {"name": "mast", "tallest": 20}}, plugin=Hooks())
    """

    options_model: ClassVar[type[ProblemOptions]] = ProblemOptions
    """The class that declares the keys of the `[problem]` table."""
    dynamic: ClassVar[bool] = False
    """Whether the problem is a sequence of stages, which its results number as steps from 1."""
    is_users_own: ClassVar[bool] = False
    """Whether it wraps a user's model, which may be costly. The default then fits the budget."""

    space: Space
    """The variables. A subclass must set this, usually in its constructor."""
    constraints: Sequence[str] = ()
    """The names of the constraints, one for each column of `violations`."""
    default_objectives: Sequence[str] = ()
    """The names of the objectives to search where the study names none."""
    shown_objectives: Sequence[str] = ()
    """Objectives that results show even when the study does not search them."""
    reported_objectives: Sequence[str] = ()
    """Objectives that results show too, but that are computed only for the front, in this process.

    They cost the search nothing, and no server, table or earlier run has to supply them. A `Result`
    has them as further outputs. A shortlist can judge by one, and a study may search or limit it.
    In a dynamic problem they count as `shown_objectives`.
    """
    objective_units: Mapping[str, str] = {}
    """The units that depend on the user's files, such as a currency, by the objective's name."""
    default_algorithm: Mapping[str, Any] = {}
    """An `[algorithm]` table. Without a name, NSGA-II serves two objectives and NSGA-III more."""
    default_operators: Mapping[str, Any] = {}
    """An `[operators]` table. Blocks that it leaves out get the defaults of their kind."""
    state: Mapping[str, Matrix] = {}
    """The arrays that define the current stage of a dynamic problem, such as a particle cloud."""
    has_estimates: bool = False
    """Whether `batch` gives only estimates, so that the front is scored anew by `precise_batch`."""
    geography: Geography | None = None
    """The `Geography` that read the problem's places; None for a problem that has none."""

    def __init__(self, options: _Options, inputs: Inputs) -> None:
        self.options = options
        """The validated `[problem]` table, with an attribute for each key."""
        self.inputs = inputs
        """The access to the study's files and seed."""

    @abstractmethod
    def decode(self, row: Vector) -> Design:
        """Turn a row of numbers into a design that a person can read.

        Args:
            row: One value for each column of `space`. It must be left unchanged.

        Returns:
            JSON data, with Python's own numbers and lists in place of NumPy's, and without NaN.
        """

    @abstractmethod
    def encode(self, design: Design) -> Vector:
        """Turn a design into a row of numbers: the inverse of `decode`.

        It must accept infeasible designs, so that a user can learn which constraints they break.

        Args:
            design: A design, which a user may have written.

        Returns:
            One value for each column of `space`.

        Raises:
            OptionError: The design cannot be expressed as a row. The key is one within the design.
        """

    def batch(self, designs: Matrix) -> Batch[Any]:
        """Wrap designs for the objectives and `violations`. Override it to return a subclass.

        Args:
            designs: A row for each design.

        Returns:
            The one batch that all objectives get for these designs.
        """
        return Batch(self, designs)

    def precise_batch(self, designs: Matrix) -> Batch[Any]:
        """Wrap designs so that they are scored precisely. It is used if `has_estimates` is set.

        Args:
            designs: A row for each design that is about to be reported.

        Returns:
            A batch for the same objectives, which may take far longer; by default the usual one.
        """
        return self.batch(designs)

    def violations(self, batch: Any) -> Matrix:
        """Compute the constraints. A problem that names `constraints` must override this.

        Args:
            batch: What the method `batch` returned.

        Returns:
            A row for each design and a column for each constraint, which is met at 0 or below.
        """
        return np.empty((len(batch), 0))

    def penalty(self, designs: Matrix, violations: Matrix) -> Vector:
        """Compute what `constraint_handling = "penalty"` adds to every minimised objective.

        Args:
            designs: A row for each infeasible design.
            violations: Their rows of `violations`.

        Returns:
            A penalty for each design; by default the sum of its positive violations.
        """
        return np.asarray(np.maximum(violations, 0).sum(axis=1))

    def canonical(self, designs: Matrix) -> Matrix:
        """Give all rows that mean the same design the same values, such as by sorting sensors.

        The cache compares rows, so this keeps one design from being evaluated twice. Applying it
        again must change nothing.

        Args:
            designs: A row for each design. It may be changed in place.

        Returns:
            A matrix of the same shape, within the bounds; by default `designs` itself.
        """
        return designs

    def chosen_objectives(self) -> Sequence[str]:
        """Name the objectives to search.

        Returns:
            The study's `objectives` option, or else `default_objectives`.
        """
        chosen = self.options.objectives
        return self.default_objectives if chosen is None else chosen

    def own_objectives(self) -> Mapping[str, Objective]:
        """Define objectives that depend on the options, and so cannot be registered beforehand.

        Returns:
            The objectives by name; by default none.
        """
        return {}

    def check_objective(self, name: str) -> None:
        """Refuse an objective that makes no sense with these options. By default, none is refused.

        Args:
            name: The name of a registered objective that the study uses.

        Raises:
            OptionError: The objective cannot be computed with these options.
        """

    def algorithm_for(
        self,
        objectives: Sequence[str],
        limits: Mapping[str, tuple[float, float]],
        outside: Collection[str],
    ) -> Mapping[str, Any]:
        """Give the default `[algorithm]` table, where that depends on what the study asks.

        Args:
            objectives: The names of the objectives to search.
            limits: The least and the greatest value allowed, for each objective that is limited.
            outside: The objectives and constraints that the study's sources compute.

        Returns:
            The table; by default `default_algorithm`.
        """
        return self.default_algorithm

    def default_shortlist(self, objectives: Sequence[str]) -> Sequence[Mapping[str, Any]] | None:
        """Give the steps of the shortlist, for a study that has none of its own.

        Args:
            objectives: The names of the run's objectives.

        Returns:
            Tables as in `steps` of `[shortlist]`, or None for the core's: `topsis`, `distinct`.
        """
        return None

    def stages(self) -> Generator[Self, Front, None]:
        """Generate the stages to search, one after another. A dynamic problem overrides this.

        Write `front = yield self.at(state)`: each `yield` returns the `Front` of its stage.

        Yields:
            The problem at each stage. A static problem yields itself, once.
        """
        yield self

    def at(self, state: Mapping[str, Matrix]) -> Self:
        """Make this problem at one stage. A worker is sent only `state`, and calls this too.

        Args:
            state: The arrays that define the stage.

        Returns:
            A shallow copy of the problem, with that `state`.
        """
        stage = copy.copy(self)
        stage.state = state
        return stage

    def cautions(
        self, design: Design, values: Mapping[str, float], tables: Mapping[str, Rows]
    ) -> Sequence[str]:
        """Say what a person should know before building a design, and its scores do not tell.

        The terminal and the report show these with the shortlist. As for a `Picture`, the problem
        may have been built anew, so read only its options and inputs, and the arguments.

        Args:
            design: The design, as `decode` gives it.
            values: Its value of each of the run's objectives, by name.
            tables: What the method `tables` returned at the end of the run.

        Returns:
            Whole sentences; by default none.
        """
        return ()

    def details(self, design: Design) -> Mapping[str, Any]:
        """Say where a design is weak, for `sensorfront evaluate`, which prints this as `details`.

        Args:
            design: The design as the user gave it, which `encode` has accepted.

        Returns:
            JSON data by name; by default none.
        """
        return {}

    def materials(self, design: Design) -> Rows:
        """List what to buy for a design. `sensorfront export` writes this beside its `features`.

        Args:
            design: The design, as `decode` gives it.

        Returns:
            A dictionary for each line of the bill, whose keys are its columns; by default none.
        """
        return []

    def features(self, design: Design, tables: Mapping[str, Rows]) -> Sequence[Feature]:
        """Describe a design as points, lines and areas, for `sensorfront export`.

        Args:
            design: The design, as `decode` gives it.
            tables: What the method `tables` returned at the end of the run, as JSON data.

        Returns:
            The features, in the plane of `geography`; by default none.
        """
        return ()

    def count_grid(self, design: Design) -> CountGrid | None:
        """Describe a design as a grid, such as of how many sensors see each cell, for export.

        Args:
            design: The design, as `decode` gives it.

        Returns:
            The grid, in the plane of `geography`; by default none.
        """
        return None

    def tables(self) -> Mapping[str, Rows]:
        """Give further tables to write into the run folder as CSV. Called after the last stage.

        Returns:
            The rows of each table, by its file's name; by default none.
        """
        return {}
