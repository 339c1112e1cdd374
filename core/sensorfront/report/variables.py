"""What a page says of a problem's variables: which drive each objective, and which meet a bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sensorfront.report.numbers import digits_to_tell_apart, format_number
from sensorfront.results.run_result import RunResult

_MOST_ROWS = 12
"""With more variables than this, those that drive nothing share a row."""


@dataclass(frozen=True)
class Row:
    """A variable in the table of drivers."""

    name: str
    tried: str
    effects: list[float | None]
    """On each objective that is explained. None where it has little or none."""


class VariablesSection:
    """The run's `influence`, arranged for the page."""

    def __init__(self, result: RunResult) -> None:
        influence = result.influence() or {"drivers": {}, "bounds": [], "variables": {}}
        drivers = influence["drivers"]
        self.explained = list(drivers)
        self.not_explained = [m.name for m in result.measures if m.name not in drivers]
        self.unjudged = [m.name for m in result.measures if m.searched and m.name not in drivers]
        """The objectives that may gain by a wider bound, for all that is known."""
        self.rows = _rows(influence["variables"], list(drivers.values()))
        self.errors = [found["unexplained"] for found in drivers.values()]
        self.worth_widening = [bound for bound in influence["bounds"] if bound["helps"]]
        self.other_bounds = [bound for bound in influence["bounds"] if not bound["helps"]]

    def __bool__(self) -> bool:
        return bool(self.explained or self.worth_widening or self.other_bounds)


def roughly(effect: float) -> str:
    """An estimated share, to no more digits than it deserves."""
    return "over 95%" if effect > 0.95 else f"{5 * max(round(20 * effect), 1)}%"


def _rows(variables: Mapping[str, list[float] | None], drivers: list[Any]) -> list[Row]:
    rows = [
        Row(name, _span(tried), [found["effects"].get(name) for found in drivers])
        for name, tried in variables.items()
    ]
    rows.sort(key=lambda row: -max([0, *filter(None, row.effects)]))
    if len(rows) > _MOST_ROWS:
        rows = [row for row in rows if any(row.effects)]
    rest = [found["rest"] for found in drivers]
    if any(rest) or len(rows) < len(variables):
        rows.append(Row("all the rest together", "", rest))
    return rows


def _span(ends: list[float] | None) -> str:
    if ends is None:
        return ""
    digits = digits_to_tell_apart(ends)
    return " to ".join(format_number(end, digits) for end in ends)
