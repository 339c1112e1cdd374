"""The one reader of tables. A plugin declares its columns, and gets them checked."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from sensorfront.arrays import Vector
from sensorfront.errors import InputError, listing, suggest
from sensorfront.inputs.text import decode

TableSource: TypeAlias = str | list[dict[str, Any]]
"""The type of an option that gives a table: a file's path, or the rows themselves."""


@dataclass(frozen=True)
class Column:
    """A column that a plugin wants.

    A `name` is text that no two rows share. A `category` is text whose case does not matter.
    A `share` is a number from 0 to 1.
    """

    name: str
    kind: Literal["name", "text", "category", "number", "integer", "share"] = "number"
    _: KW_ONLY
    aliases: Sequence[str] = ()
    """Other headers that mean this column."""
    default: float | str | None = None
    """The value of an empty cell or an absent column, such as NaN; None makes it required."""
    low: float = -math.inf
    high: float = math.inf
    choices: Mapping[str, Sequence[str]] | None = None
    """The only values that a category takes, each with its other spellings."""


class Table:
    """The checked columns of a table, and a way to blame one of its cells."""

    def __init__(self, source: str, places: list[str], given: Sequence[str]) -> None:
        self.source = source
        self._places = places
        self._given = given
        self._columns: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self._places)

    def has(self, column: str) -> bool:
        """Whether the user's table has this column."""
        return column in self._given

    def numbers(self, column: str) -> Vector:
        """A column of numbers."""
        return np.array(self._columns[column], dtype=np.float64)

    def texts(self, column: str) -> list[str]:
        """A column of names, text or categories."""
        return list(self._columns[column])

    def error(self, row: int, column: str, cause: str) -> InputError:
        """An error that names a cell. Rows count from 0."""
        return InputError(f"{self.source}, {self._places[row]}, column {column!r}: {cause}")


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    read: Callable[[str], bytes],
    note: Callable[[str], None],
) -> Table:
    """Read the wanted columns from a CSV file with a header, or from rows given in the study."""
    if isinstance(source, str):
        name, (header, places, rows) = source, _parse_csv(decode(read(source), source), source)
    else:
        name, header = "the table in the study", list({key: 0 for row in source for key in row})
        places = [f"row {number}" for number, _ in enumerate(source, 1)]
        rows = [[str(row.get(key, "")) for key in header] for row in source]
    if not rows:
        raise InputError(f"{name}: has no rows. Add one under the header.")
    positions = _match(header, columns, name)
    table = Table(name, places, list(positions))
    for column in columns:
        at = positions.get(column.name)
        cells = [row[at].strip() if at is not None and at < len(row) else "" for row in rows]
        table._columns[column.name] = _convert(cells, column, table)
    return table


def _parse_csv(text: str, name: str) -> tuple[list[str], list[str], list[list[str]]]:
    reader = csv.reader(io.StringIO(text))
    try:
        lines = [(f"line {reader.line_num}", row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: is not CSV ({error}).") from None
    if not lines:
        raise InputError(f"{name}: is empty. It needs a header and a row for each item.")
    (_, header), *body = lines
    for place, row in body:
        if "".join(row[len(header) :]).strip():
            raise InputError(f"{name}, {place}: has more cells than the header. Check its commas.")
    return header, [place for place, _ in body], [row for _, row in body]


def _fold(text: str) -> str:
    return " ".join(text.replace("_", " ").split()).casefold()


def _match(header: list[str], columns: Sequence[Column], name: str) -> dict[str, int]:
    folded, positions = [_fold(title) for title in header], {}
    for column in columns:
        titles = (_fold(title) for title in (column.name, *column.aliases))
        title = next((title for title in titles if title in folded), None)
        if title is not None and folded.count(title) > 1:
            raise InputError(f"{name}: has two columns {column.name!r}. Remove one.")
        if title is not None:
            positions[column.name] = folded.index(title)
        elif column.default is None:
            raise InputError(
                f"{name}: has no column {column.name!r}. Add it; the header has {listing(header)}."
            )
    return positions


def _convert(cells: list[str], column: Column, table: Table) -> list[Any]:
    spellings = {
        _fold(spelling): choice
        for choice, others in (column.choices or {}).items()
        for spelling in (choice, *others)
    }
    values: list[Any] = []
    names: set[str] = set()
    for row, cell in enumerate(cells):
        try:
            if not cell and column.default is None:
                raise ValueError("is empty. Fill it in.")
            if not cell:
                values.append(column.default)
            elif column.kind == "category":
                if column.choices and _fold(cell) not in spellings:
                    raise ValueError(f"{cell!r} is unknown. {suggest(cell, column.choices)}")
                values.append(spellings.setdefault(_fold(cell), cell))
            elif column.kind in ("name", "text"):
                if column.kind == "name" and cell in names:
                    raise ValueError(f"{cell!r} is used twice. Give each row a name of its own.")
                names.add(cell)
                values.append(cell)
            else:
                values.append(_number(cell, column))
        except ValueError as error:
            raise table.error(row, column.name, str(error)) from None
    return values


def _number(cell: str, column: Column) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is not a number. Write it like 0.5.")
    if column.kind == "share" and not 0 <= value <= 1:
        raise ValueError(f"{cell} is not a share. Give a value from 0 to 1.")
    if column.kind == "integer" and not value.is_integer():
        raise ValueError(f"{cell} is not a whole number. Round it.")
    if value < column.low:
        raise ValueError(f"{cell} is too small. Give at least {column.low:g}.")
    if value > column.high:
        raise ValueError(f"{cell} is too large. Give at most {column.high:g}.")
    return value
