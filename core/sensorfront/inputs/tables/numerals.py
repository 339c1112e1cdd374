"""Numbers as people write them: decimal commas, grouped thousands, signs of money and percent."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_DRESS = re.compile(
    r"([-+]?)([$€£¥]?) ?([-+]?)([\d.,][\d.,' ]*+)([eE][-+]?\d{1,4})? ?([%$€£¥]?)", re.A
)
_SPELLINGS = str.maketrans("−–’", "--'")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(?:\d\d\1)*\d{3}(?:\1\d{3})*")


class Numeral(NamedTuple):
    """What a cell means under each decimal mark; None where it makes no sense."""

    point: float | None
    comma: float | None
    sign: str = ""
    """A currency's, or %, which has already been divided out."""

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        return "," if self.point is None else "." if self.comma is None else None

    def under(self, mark: str) -> float | None:
        """Its value if this is the decimal mark."""
        return self.point if mark == "." else self.comma


def parse_numeral(cell: str) -> Numeral | None:
    """Read trimmed text in both ways; None if it is no number in either."""
    if len(cell) > 100:
        return None
    if cell.isascii() and cell.isdigit():
        return Numeral(float(cell), float(cell))
    dress = _DRESS.fullmatch(cell if cell.isascii() else cell.translate(_SPELLINGS))
    if not dress or (dress[1] and dress[3]) or (dress[2] and dress[6]):
        return None
    minus, digits, sign = dress[1] or dress[3], dress[4].rstrip(), dress[2] or dress[6]
    power = int(dress[5][1:] if dress[5] else 0) - 2 * (sign == "%")
    values = []
    for mark in ".,":
        whole, _, fraction = digits.partition(mark)
        if not whole.isdigit() and not dress[5] and (grouped := _GROUPED.fullmatch(whole)):
            whole = whole.replace(grouped[1], "")
        sound = (whole + fraction).isdigit()
        values.append(float(f"{minus}{whole}.{fraction}e{power}") if sound else None)
    return None if values == [None, None] else Numeral(values[0], values[1], sign)


def proved_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {mark for numeral in numerals if numeral and (mark := numeral.mark)}
