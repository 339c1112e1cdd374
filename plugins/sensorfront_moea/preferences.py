"""Weights that say which objectives matter most."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from pydantic import NonNegativeFloat

from sensorfront.api import OptionError, Vector, suggest

Weights: TypeAlias = dict[str, NonNegativeFloat] | list[NonNegativeFloat]


def weight_vector(weights: Weights | None, objectives: Sequence[str]) -> Vector:
    """A weight for each objective, summing to 1. Objectives left out share what remains of 1."""
    if isinstance(weights, list):
        if len(weights) != len(objectives):
            cause = f"has {len(weights)} values. Give one for each of {', '.join(objectives)}."
            raise OptionError("weights", cause)
        weights = dict(zip(objectives, weights, strict=True))
    given = weights or {}
    for name in given:
        if name not in objectives:
            cause = f"is no searched objective. {suggest(name, objectives)}"
            raise OptionError(f"weights.{name}", cause)
    missing = [name for name in objectives if name not in given]
    remainder = 1 - sum(given.values())
    if missing and remainder < -1e-9:
        cause = f"leave nothing for {', '.join(missing)}. List them too, or sum to less than 1."
        raise OptionError("weights", cause)
    vector = np.array([given.get(n, max(remainder, 0) / max(len(missing), 1)) for n in objectives])
    if not vector.any():
        raise OptionError("weights", "are all 0. Make one positive.")
    return np.asarray(vector / vector.sum())
