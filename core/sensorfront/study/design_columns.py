"""How designs appear in a table of evaluations: a column for each variable, or one of JSON."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sensorfront.base.errors import InputError
from sensorfront.inputs.tables import Column, Table, TableFile, TableSource, read_table
from sensorfront.model.problem import Design, Problem

_OWN_COLUMNS = ("id", "error", "seconds")


class DesignColumns:
    """The columns of a problem's designs: `x[0]` and `x[1]` for a list, or else one `design`."""

    def __init__(self, problem: Problem[Any]) -> None:
        self._problem = problem
        space = problem.space
        self._example = problem.decode(space.low)
        low, high = (dict(_cells(problem.decode(row))) for row in (space.low, space.high))
        values = [*low.values(), *high.values()]
        self.is_flat = (
            low.keys() == high.keys()
            and len(low) == space.width
            and not any(isinstance(value, list | dict) for value in values)
        )
        self.names = list(low) if self.is_flat else ["design"]

    def cells(self, design: Design) -> list[Any]:
        """A design's value in each column."""
        if self.is_flat:
            return [value for _, value in _cells(design)]
        return [json.dumps(design, ensure_ascii=False)]

    def read(
        self,
        source: TableSource,
        outputs: Sequence[str],
        read: Callable[[str], bytes],
        note: Callable[[str], None],
    ) -> tuple[Table, list[Design]]:
        """Read a table that has these columns, and perhaps some of the `outputs`."""
        choices = self._choices()
        is_text = {name: not self.is_flat or name in choices for name in self.names}
        columns = [Column(name, "text" if is_text[name] else "number") for name in self.names]
        columns += [Column(name, default=np.nan) for name in outputs if name not in is_text]
        taken = [column.name for column in columns]
        # Asked for, so that `seconds` is never taken for an output `time`, nor `id` for `name`.
        columns += [Column(name, "text", default="") for name in _OWN_COLUMNS if name not in taken]
        table = read_table(_told_apart(source, taken), columns, read, note)
        if not self.is_flat:
            return table, [
                _parse_design(table, row, text) for row, text in enumerate(table.texts("design"))
            ]
        cells = [
            [_choose(text, choices[name]) for text in table.texts(name)]
            if name in choices
            else table.numbers(name).tolist()
            for name in self.names
        ]
        return table, [self._assemble(iter(row)) for row in zip(*cells, strict=True)]

    def _assemble(self, cells: Iterator[Any]) -> Design:
        return {
            name: [next(cells) for _ in value] if isinstance(value, list) else next(cells)
            for name, value in self._example.items()
        }

    def _choices(self) -> dict[str, list[Any]]:
        """The values of each column that is a choice."""
        space, choices = self._problem.space, dict[str, list[Any]]()
        for block in space.blocks.values():
            for index in (
                range(int(block.high.max()) + 1) if block.kind == "choice" and self.is_flat else ()
            ):
                row = space.low.copy()
                row[space.columns(block.name)] = np.minimum(index, block.high)
                for name, value in _cells({block.name: self._problem.decode(row).get(block.name)}):
                    choices.setdefault(name, []).append(value)
        return choices


def _cells(design: Design) -> Iterator[tuple[str, Any]]:
    for name, value in design.items():
        if isinstance(value, list):
            yield from ((f"{name}[{at}]", item) for at, item in enumerate(value))
        else:
            yield name, value


def _choose(text: str, choices: list[Any]) -> Any:
    """The choice that a cell means, even if a spreadsheet has changed its case or its form."""
    for spelling in (text, text.removeprefix("'")):
        for choice in choices:
            if str(choice) == spelling:
                return choice
    alike = [choice for choice in choices if str(choice).casefold() == text.casefold()]
    with suppress(ValueError):
        alike += [choice for choice in choices if choice == float(text.replace(",", "."))]
    return alike[0] if len(alike) == 1 else text


def _told_apart(source: TableSource, names: list[str]) -> TableSource:
    """Titles are matched whatever their case, so names such as `L` and `l` are mapped exactly."""
    folded = ["".join(filter(str.isalnum, name.casefold())) for name in names]
    exact: dict[str, int | str] = {
        name: name for name, key in zip(names, folded, strict=True) if folded.count(key) > 1
    }
    if not exact or isinstance(source, list):
        return source
    file = TableFile(file=source) if isinstance(source, str) else source
    return file.model_copy(update={"columns": {**exact, **file.mapped()}})


def _parse_design(table: Table, row: int, text: str) -> Design:
    with suppress(ValueError):
        if isinstance(design := json.loads(text), dict):
            return design
    raise InputError(
        str(table.error(row, "design", "is no JSON object. Write it as `history` does."))
    )
