"""Numbers as a person reads them."""

import math
from collections.abc import Iterable

from sensorfront.base.arrays import ROUNDING_ERROR


def format_number(value: float, digits: int = 4) -> str:
    """A value with the digits that a person needs."""
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"  # adding 0.0 turns -0.0 into 0.0


def format_share(share: float, digits: int = 4) -> str:
    """A share from 0 to 1 as a percentage. Only nothing reads as 0%, and only the whole as 100%."""
    for more in range(digits, max(digits, 6) + 1):
        text = format_number(100 * share, more)
        if text != "100" or share >= 1:
            return f"{text}%"
    return ">99.9999%"


def digits_to_tell_apart(values: Iterable[float]) -> int:
    """The fewest digits, from four up, at which these values still differ.

    If some are too close for that, it is enough digits to tell the least from the greatest.
    """
    different = set(values)
    shared = _shared_digits([value for value in different if math.isfinite(value)])
    for digits in range(4, max(10, shared + 4)):
        if len({format_number(value, digits) for value in different}) == len(different):
            return digits
    return max(4, shared + 2)


def _shared_digits(values: list[float]) -> int:
    """How many leading digits stay the same among these values. It is 0 if no digit varies."""
    size = max(map(abs, values), default=0.0)
    spread = min(max(values) - min(values), size) if values else 0.0
    if spread <= ROUNDING_ERROR * size:
        return 0
    return math.floor(math.log10(size)) - math.floor(math.log10(spread))


def ticks(low: float, high: float, count: int = 5) -> list[tuple[float, str]]:
    """About `count` round values between two bounds, with their labels."""
    rough = (high - low) / count
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough * 0.7)
    values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = digits_to_tell_apart(values)
    return [(value, format_number(value, digits)) for value in values]
