"""An objective's values as a page shows them: a share as a percentage, and others as they are."""

from sensorfront.model.measure import Measure
from sensorfront.report.numbers import format_number, format_share


def is_share(measure: Measure) -> bool:
    """Whether its values are parts of a whole, which is 1."""
    return measure.unit == "share"


def display_factor(measure: Measure) -> int:
    """What to multiply its values by, for an axis."""
    return 100 if is_share(measure) else 1


def format_value(value: float, measure: Measure, digits: int = 4) -> str:
    """One of its values."""
    return format_share(value, digits) if is_share(measure) else format_number(value, digits)


def format_difference(difference: float, measure: Measure) -> str:
    """A change, with its sign. That of a share is in points, lest it be taken as relative."""
    size = format_value(abs(difference), measure, 3)
    if is_share(measure):
        size = size.replace("%", " point" if size == "1%" else " points")
    return ("+" if difference > 0 else "−") + size


def unit_after_value(measure: Measure) -> str:
    """Its unit, unless its name or its values say it already."""
    return "" if is_share(measure) or measure.unit == measure.name else measure.unit


def axis_unit(measure: Measure) -> str:
    """The unit of its values on an axis."""
    return "%" if is_share(measure) else unit_after_value(measure)


def axis_title(measure: Measure) -> str:
    """Its name, its unit, and which way is better."""
    unit = axis_unit(measure)
    name = f"{measure.name} ({unit})" if unit else measure.name
    return f"{name}, {'lower' if measure.goal == 'min' else 'higher'} is better"
