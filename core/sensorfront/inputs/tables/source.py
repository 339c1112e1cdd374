"""How a study names a table."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from sensorfront.base.errors import InputError, OptionError, suggest
from sensorfront.base.options import Options
from sensorfront.inputs.tables.sheet import fold, text

Scalar: TypeAlias = bool | int | float | str


class Selection(Options):
    """Picks rows or features by their properties. Case and spacing do not matter."""

    where: dict[str, Scalar | list[Scalar]] = {}
    """Keep those that have all of these properties. A list means any of its values."""
    without: dict[str, Scalar | list[Scalar]] = {}
    """Leave out those that have any of these properties."""

    def pick(self, records: Sequence[Mapping[str, Any]], name: str) -> list[int]:
        """The indices of the records to keep."""
        kept = set(range(len(records)))
        for key, wanted in self.where.items():
            kept &= _matches(records, key, wanted, name)
        for key, unwanted in self.without.items():
            kept -= _matches(records, key, unwanted, name)
        if records and not kept:
            raise InputError(f"{name}: `where` and `without` leave nothing of it. Loosen them.")
        return sorted(kept)


def _matches(records: Sequence[Mapping[str, Any]], key: str, given: Any, name: str) -> set[int]:
    keys = dict.fromkeys(own for record in records for own in record)
    meant = [key] if key in keys else [own for own in keys if fold(own) == fold(key)]
    if not meant:
        raise InputError(f"{name}: has no property {key!r}. {suggest(key, keys)}")
    rows: dict[str, set[int]] = {}
    spelled: dict[str, None] = {}
    for row, record in enumerate(records):
        value = _spell(next((record[own] for own in meant if own in record), None))
        rows.setdefault(fold(value), set()).add(row)
        if value and len(spelled) < 10_000:
            spelled[value[:200]] = None
    matched: set[int] = set()
    for value in map(_spell, given if isinstance(given, list) else [given]):
        if fold(value) not in rows:
            raise InputError(
                f"{name}: nothing in it has {key} = {value!r}. {suggest(value, spelled)}"
            )
        matched |= rows[fold(value)]
    return matched


def _spell(value: Any) -> str:
    return "" if value is None else text(value if isinstance(value, float) else str(value))


class TableFile(Selection):
    """A table's file, with what the file itself leaves open."""

    file: str
    """Its path."""
    columns: dict[str, Annotated[int, Field(ge=1, strict=True)] | str] | list[str] = {}
    """Each column's title in the file, or its number from 1; or the names of all, in order."""
    header: bool | None = None
    """Whether the file has a header. This is found out if absent."""
    values: dict[str, int | float | str] = {}
    """A value for every row of a column that the file lacks, and for its empty cells."""
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """The sheet of a workbook, by name or by number from 1; or the key of a JSON file's list."""
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    """What parts the cells. This is found out if absent."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one then groups thousands."""
    percent: bool | None = None
    """Whether shares without a % sign are percentages."""
    encoding: str | None = None
    """The code page, such as "cp1250", of a file that is not Unicode."""
    number_repeats: bool = False
    """Whether a name that comes again is numbered, as in "A (2)", and not refused."""
    crs: str | None = None
    """The projection of its x and y, such as "EPSG:32610", where a problem takes places."""

    def mapped(self) -> dict[str, int | str]:
        """`columns` as a dictionary."""
        if isinstance(self.columns, dict):
            return self.columns
        return {name: number for number, name in enumerate(self.columns, 1) if name}


def _check_form(value: Any) -> Any:
    if not isinstance(value, str | list | tuple | Mapping | TableFile):
        cause = f"is no table: {value!r:.60}. Give a path, {{ file = ... }} or a list of rows."
        raise OptionError("", cause)
    return value


TableSource: TypeAlias = Annotated[
    str | TableFile | list[dict[str, Any]], BeforeValidator(_check_form), Field(title="data table")
]
"""The type of an option that gives a table: a path, a `TableFile`, or the rows themselves."""
