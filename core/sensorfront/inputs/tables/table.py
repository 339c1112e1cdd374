"""What a plugin gets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sensorfront.base.arrays import Vector
from sensorfront.base.errors import InputError, listing


class Table:
    """The checked columns of a table, and a way to blame one of its cells."""

    def __init__(
        self,
        source: str,
        word: str,
        numbers: Sequence[int],
        header: Sequence[str],
        units: Mapping[str, str | None],
    ) -> None:
        self.source = source
        self._word = word
        self._numbers = numbers
        self._header = header
        self._units = units
        self._columns: dict[str, list[Any]] = {}
        self._filled: dict[str, Sequence[int]] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def has(self, column: str) -> bool:
        """Whether the user's table has this column, or the study gives its value."""
        return column in self._units

    def numbers(self, column: str) -> Vector:
        """A column of numbers."""
        return np.array(self._columns[column], dtype=np.float64)

    def texts(self, column: str) -> list[str]:
        """A column of names, text or categories."""
        return list(self._columns[column])

    def unit(self, column: str) -> str | None:
        """The unit in a column's header, if there is one."""
        return self._units.get(column)

    def put(self, column: str, values: list[Any], filled: Sequence[int] = ()) -> None:
        """Set a column. The rows `filled` have a value that is not the file's."""
        self._columns[column] = values
        self._filled[column] = filled

    def rescale(self, column: str, scale: float) -> None:
        """Multiply the values that came from the file."""
        scales = np.full(len(self), scale)
        scales[list(self._filled[column])] = 1
        with np.errstate(over="ignore"):
            values = self.numbers(column) * scales
        if np.isinf(values).any() and not np.isinf(self.numbers(column)).any():
            raise self.error(int(np.isinf(values).argmax()), column, "is too large. Correct it.")
        self._columns[column] = values.tolist()

    def place(self, row: int) -> str:
        """Where a user finds a row, such as "line 7". Rows count from 0."""
        return f"{self._word} {self._numbers[row]}"

    def error(self, row: int, column: str, cause: str) -> InputError:
        """An error that names a cell. Rows count from 0."""
        return InputError(f"{self.source}, {self.place(row)}, column {column!r}: {cause}")

    def missing(self, column: str, hint: str = "") -> InputError:
        """An error that says how to supply an absent column."""
        titles = listing((repr(title[:40]) for title in self._header if title), most=12)
        return InputError(
            f"{self.source}: has no column {column!r}; its header has {titles or 'nothing'}. {hint}"
            f"Add it, map it with {{ file = ..., columns = {{ {column} = TITLE or NUMBER }} }}, "
            f"or give it once with values = {{ {column} = ... }}."
        )
