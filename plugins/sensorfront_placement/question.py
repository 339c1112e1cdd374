"""Which studies `exact` can answer."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from sensorfront.api import listing
from sensorfront_placement.options import QUALITIES, SPENDING

Limits: TypeAlias = Mapping[str, tuple[float, float]]
"""The least and the greatest value allowed, by objective."""


def why_not_exact(objectives: Sequence[str], limits: Limits) -> str | None:
    """What keeps `exact` from proving a study's front, or None if it can."""
    used = list(dict.fromkeys([*objectives, *limits]))
    if foreign := [name for name in used if name not in (*QUALITIES, *SPENDING)]:
        return f"exact cannot prove anything about {listing(foreign)}."
    if len([name for name in used if name in QUALITIES]) != 1:
        return f"exact needs just one of {listing(QUALITIES)} among the objectives and limits."
    if set(SPENDING) <= set(objectives):
        return "exact takes either sensors or cost as an objective, and the other as a limit."
    for name, (low, high) in limits.items():
        # Sensors can be added to reach a number, if nothing counts what they cost.
        if name == "sensors" and "cost" not in used:
            continue
        if high < 1 if name == "covered" else (math.isfinite(low) and low > 0):
            side = "upper" if name == "covered" else "lower"
            return f"exact cannot keep to the {side} limit on {name}."
    return None
