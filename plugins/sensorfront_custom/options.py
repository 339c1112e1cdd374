"""The `[problem]` table of a `custom` study."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from sensorfront.api import Goal, Kind, OptionError, Options, ProblemOptions

Name = Annotated[str, Field(min_length=1)]


class Variable(Options):
    """A variable, or several alike under one name."""

    name: Name
    """What designs call it."""
    type: Kind = "real"
    """real, integer, binary or choice."""
    low: float | list[float] | None = None
    """The least value of a real or integer variable, or one for each of `count`."""
    high: float | list[float] | None = None
    """The greatest value."""
    count: PositiveInt | None = None
    """Makes it a list of this many."""
    choices: Annotated[list[str | bool | int | float], Field(min_length=1)] | None = None
    """The values of a choice. The function is given the chosen one's position, from 0."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        needed = {"binary": (), "choice": ("choices",)}.get(self.type, ("low", "high"))
        for key in ("low", "high", "choices"):
            value = getattr(self, key)
            if key in needed and value is None:
                raise OptionError(key, f"is missing. A {self.type} variable needs it.")
            if key not in needed and value is not None:
                raise OptionError(key, f"means nothing for a {self.type} variable. Remove it.")
            if key != "choices" and isinstance(value, list) and len(value) != self.count:
                raise OptionError(key, f"has {len(value)} values. Set count to that.")
        if self.choices and len(set(self.choices)) < len(self.choices):
            raise OptionError("choices", "has a value twice. Remove one.")
        return self


class Output(Options):
    """An objective that the function computes."""

    name: Name
    """What results call it."""
    goal: Goal = "min"
    """min or max."""
    unit: str = ""
    """Shown in the report."""


class CustomOptions(ProblemOptions):
    """A function, what it takes and what it returns."""

    function: str | Callable[..., Any] | None = None
    """`FILE.py:FUNCTION`, or a callable. It may be absent when an evaluator service has it."""
    files: list[Name] = []
    """The files, folders and patterns that the function or a command with templates reads.

    It runs beside a copy of them.
    """
    variables: list[Variable] = Field(min_length=1)
    """The function's columns, in order."""
    objectives: list[Output] = Field(min_length=1)
    """The first values that the function returns."""
    constraints: list[Name] = []
    """The values that it returns after them, each met when at most 0."""
    takes: Literal["batch", "row", "design"] = "batch"
    """What the function is given: a matrix of designs, one row, or one design as a dictionary."""

    @model_validator(mode="after")
    def _files_have_a_home(self) -> Self:
        if self.files and callable(self.function):
            cause = (
                'go beside a function in a file. Set function = "FILE.py:FUNCTION", or remove them.'
            )
            raise OptionError("files", cause)
        return self
