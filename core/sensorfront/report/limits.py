"""A study's limits, as the terminal and the report state them."""

from sensorfront.model.measure import Measure
from sensorfront.report.units import format_value
from sensorfront.results.run_result import RunResult


def limit_in_words(result: RunResult, measure: Measure) -> str:
    """Such as `at most 40` or `2 to 5`; empty if the study does not limit it."""
    low, high = (
        "" if end is None else format_value(end, measure, 7) for end in _ends(result, measure)
    )
    if low and high:
        return f"{low} to {high}"
    if low:
        return f"at least {low}"
    return f"at most {high}" if high else ""


def is_only_limited(measure: Measure) -> bool:
    """Whether it is an output of the user's model that has a limit, and no goal.

    Unlike a plugin's objectives, these have no description.
    """
    return not measure.searched and not measure.description


def banded(result: RunResult) -> list[str]:
    """The outputs that must only lie between two values, so that neither way is better."""
    return [
        measure.name
        for measure in result.measures
        if is_only_limited(measure) and None not in _ends(result, measure)
    ]


def _ends(result: RunResult, measure: Measure) -> tuple[float | None, float | None]:
    limit = result.record["study"].get("limits", {}).get(measure.name, {})
    return limit.get("min"), limit.get("max")
