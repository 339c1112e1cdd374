"""What a plugin declares to rate the rows of a table, here or on an evaluator service."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from sensorfront.base.arrays import Matrix
from sensorfront.base.options import Options
from sensorfront.inputs import Inputs

_Options = TypeVar("_Options", bound=Options)


class Engine(ABC, Generic[_Options]):
    """A costly function from a row of plain data to numbers. `Inputs.rate` calls on it."""

    options_model: ClassVar[type[Options]] = Options
    whole_table: ClassVar[bool] = False
    """Whether the rows share most of the work, so that `rate` should get them all in one call."""

    outputs: Mapping[str, int]
    """The name of each output, and how many numbers it has for one row."""

    def __init__(self, options: _Options, inputs: Inputs) -> None:
        self.options = options
        self.inputs = inputs

    def check(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Raise an `InputError` for a row that cannot be rated.

        This and `__init__` run in the user's process on every evaluator, so notes belong in them.
        """

    @abstractmethod
    def rate(self, rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Matrix]:
        """Return every output, with a row for each of `rows` that depends on no other."""
