"""What a plugin declares to rate the rows of a table, here or on an evaluator service."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from sensorfront.base.arrays import Matrix
from sensorfront.base.options import Options
from sensorfront.inputs import Inputs

_Options = TypeVar("_Options", bound=Options)


class Engine(ABC, Generic[_Options]):
    """A costly function from a row of a table to numbers, such as a telescope's rating.

    A problem calls it through `Inputs.rate`, which spreads the rows over the run's evaluator and
    keeps the answer. A subclass sets `outputs` and implements `rate`, and is added in the
    `register_engines` hook.

    Args:
        options: The validated options, an instance of `options_model`.
        inputs: The access to the study's files.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import Engine, Inputs, Options
        >>> class Horizon(Engine):
        ...     outputs = {"km": 1}
        ...     def rate(self, rows):
        ...         return {"km": 3.57 * np.sqrt([[row["height"]] for row in rows])}
        >>> Horizon(Options(), Inputs()).rate([{"height": 4}, {"height": 16}])["km"].tolist()
        [[7.14], [14.28]]
    """

    options_model: ClassVar[type[Options]] = Options
    """The class that declares the engine's options."""
    whole_table: ClassVar[bool] = False
    """Whether the rows share most of the work, so that `rate` should get them all in one call."""

    outputs: Mapping[str, int]
    """The name of each output, and how many numbers it has for one row."""

    def __init__(self, options: _Options, inputs: Inputs) -> None:
        self.options = options
        """The validated options."""
        self.inputs = inputs
        """The access to the study's files."""

    def check(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Refuse rows that cannot be rated, before any work starts. By default, all are accepted.

        This and `__init__` run in the user's own process whatever the evaluator, so call
        `inputs.note` from them, and not from `rate`.

        Args:
            rows: Every row that is to be rated.

        Raises:
            InputError: A row cannot be rated.
        """

    @abstractmethod
    def rate(self, rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Matrix]:
        """Rate some rows. A row's result must not depend on the other rows.

        Args:
            rows: The rows, as JSON data. They may be any part of the table, unless `whole_table`.

        Returns:
            For each name in `outputs`, a matrix with a row for each of `rows`, as wide as declared.
        """

    def request(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Add to a row what is the same for all, just before it is rated. By default, nothing.

        Args:
            row: One row of the table.

        Returns:
            What `rate`, a command or a server is given for it.
        """
        return dict(row)

    def version(self) -> str:
        """Say what a rating depends on, besides its row and the engine's options and files.

        A stored rating is used again only while this stays the same.

        Returns:
            Any text, such as a simulator's version; by default the run's seed.
        """
        return f"seed {self.inputs.seed}"

    def pieces(self, rows: Sequence[Mapping[str, Any]]) -> tuple[int, int] | None:
        """Divide the work in another way than by row, for an engine whose rows share most of it.

        Workers then get pieces, through `rate_pieces`, and `join` makes the ratings of them.

        Args:
            rows: Every row that is to be rated.

        Returns:
            The number of pieces, and how many numbers each gives; by default None, for rows.
        """
        return None

    def rate_pieces(self, rows: Sequence[Mapping[str, Any]], pieces: Sequence[int]) -> Matrix:
        """Compute some pieces. An engine that has `pieces` must override this.

        Args:
            rows: Every row that is to be rated.
            pieces: Which pieces, counted from 0.

        Returns:
            A row of numbers for each piece.
        """
        raise NotImplementedError

    def join(self, rows: Sequence[Mapping[str, Any]], pieces: Matrix) -> Mapping[str, Matrix]:
        """Make the ratings from all the pieces. An engine that has `pieces` must override this.

        Args:
            rows: Every row that is to be rated.
            pieces: What `rate_pieces` gave, in order.

        Returns:
            What `rate` would give for `rows`.
        """
        raise NotImplementedError
