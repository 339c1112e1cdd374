"""Further outputs: whatever a model returns by name beside the objectives and constraints."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = float | str | None
FurtherOutputs: TypeAlias = Mapping[str, Sequence[Value]]
"""A column for each name, with a number, short text or None for each design."""

CAUTION = "caution"
"""The further output by which a user's own model attaches a caution to a design."""

_LONGEST_TEXT, _LONGEST_LIST = 200, 20


def further_values(
    named: Mapping[Any, Any], taken: Iterable[str] = (), *, keep_empty: bool = False
) -> dict[str, Value]:
    """The entries of one design's answer, other than those `taken`, as numbers and short text.

    A short list gives `name[0]`, `name[1]` and so on. Anything larger is replaced by a remark.

    Args:
        named: The answer, as a dictionary.
        taken: The names of the objectives and constraints.
        keep_empty: Whether an entry that is None or not finite is kept, as None, or left out.

    Returns:
        The further outputs by name.
    """
    found: dict[str, Value] = {}
    left_out = {*taken, "error", "retry"}
    for name, value in named.items():
        if name in left_out:
            continue
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple) and len(value) <= _LONGEST_LIST:
            found |= {f"{name}[{at}]": _as_value(item) for at, item in enumerate(value)}
        else:
            found[str(name)] = _as_value(value)
    return {name: value for name, value in found.items() if keep_empty or value is not None}


def _as_value(value: Any) -> Value:
    if value is None:
        return None
    if isinstance(value, str):
        return value[:_LONGEST_TEXT].encode(errors="replace").decode()
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return f"(not kept: {type(value).__name__})"
    return number if math.isfinite(number) else None


def as_columns(rows: Sequence[Mapping[str, Value]]) -> dict[str, list[Value]]:
    """Turn the further outputs of each design into a column for each name."""
    names = {name: None for row in rows for name in row}
    return {name: [row.get(name) for row in rows] for name in names}


def take_rows(further: FurtherOutputs, rows: Iterable[int]) -> dict[str, list[Value]]:
    """The further outputs of some designs."""
    wanted = list(rows) if further else []
    return {name: [column[row] for row in wanted] for name, column in further.items()}


def row_of(further: FurtherOutputs, row: int) -> dict[str, Value]:
    """The further outputs that one design has."""
    return {name: column[row] for name, column in further.items() if column[row] is not None}


def put_rows(
    columns: dict[str, list[Value]], rows: Sequence[int], further: FurtherOutputs, length: int
) -> None:
    """Write further outputs into some rows of `columns`, which are made at least `length` long."""
    for name in further:
        columns.setdefault(name, [])
    for column in columns.values():
        column.extend([None] * (length - len(column)))
    for name, values in further.items():
        for row, value in zip(rows, values, strict=True):
            columns[name][row] = value
