"""Filters as a planner types them: `cost <= 3.5`, `cost at most 3.5`, `best 10% by performance`."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sensorfront.base.errors import InputError, suggest

_SIDES = {
    **dict.fromkeys(["<=", "≤", "at most"], ("max",)),
    **dict.fromkeys([">=", "≥", "at least"], ("min",)),
    **dict.fromkeys(["==", "="], ("min", "max")),
}
_BOUND = re.compile(r"(.*?[^<>=\s])\s*(<=|>=|==?|[≤≥<>]|\sat\s+(?:most|least))\s*([^\s<>=]+)", re.I)
_BEST = re.compile(r"best\s+(?:(\S+?)\s*%\s*)?(?:by\s+)?(.+)", re.I)


def parse_filter(phrase: str, objectives: Sequence[str]) -> dict[str, Any]:
    """The step that a `--where` stands for."""
    place = f"--where {phrase!r}"
    if bound := _BOUND.fullmatch(phrase.strip()):
        name, relation, number = bound.groups()
        relation = " ".join(relation.lower().split())
        if relation not in _SIDES:
            raise InputError(f"{place}: a bound includes its value. Write {relation}= instead.")
        sides = dict.fromkeys(_SIDES[relation], parse_number(number, place))
        return {"name": "limit", "objective": known_objective(name, objectives, place), **sides}
    if best := _BEST.fullmatch(phrase.strip()):
        share = parse_number(best[1] or "0", place) / 100
        if not 0 <= share <= 1:
            raise InputError(f"{place}: asks for {best[1]}%. Give a share from 0% to 100%.")
        name = known_objective(best[2], objectives, place)
        return {"name": "best", "objective": name, "share": share}
    raise InputError(
        f"{place}: is no filter. Write it like '{objectives[0]} <= 3.5' or "
        f"'best 10% by {objectives[0]}', in quotes."
    )


def known_objective(name: str, objectives: Sequence[str], place: str) -> str:
    """The name, if the run has such an objective."""
    if name not in objectives:
        fix = suggest(name, objectives)
        raise InputError(f"{place}: {name!r} is no objective of this run. {fix}")
    return name


def parse_number(text: str, place: str) -> float:
    """A finite number."""
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{place}: {text!r} is no number. Write it like 3.5, in the objective's unit.")
