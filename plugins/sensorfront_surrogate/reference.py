"""The box within which hypervolume counts: from the ideal point to a reference point."""

import numpy as np

from sensorfront.api import Matrix, Vector, non_dominated

_MARGIN = 0.15
_FIRST_DESIGNS = 24
_ROUNDING = 1e-12
_LEAST_TRADE = 0.01
"""A design that gains less than this for each unit that it loses does not stretch the box."""


def near_box(front: Matrix, seen: Matrix) -> tuple[Vector, Vector]:
    """A box that fits the front so far, in which gains fill its gaps and push it forward."""
    ideal, spread = front.min(axis=0), _spread(front, seen)
    front = front[non_dominated(front)]
    extent = np.ptp(front, axis=0)
    scaled = (front - ideal) / np.where(extent > 0, extent, spread)
    worthwhile = front[non_dominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))]
    extent = worthwhile.max(axis=0) - ideal
    extent = np.where(extent > 1e-3 * spread, extent, spread)
    return ideal, ideal + (1 + _MARGIN) * extent


def wide_box(front: Matrix, seen: Matrix) -> tuple[Vector, Vector]:
    """A box that holds most of what has been `seen`, in which gains extend the front's ends.

    A design beyond the near box gains nothing in it. With that box alone, a front that has shrunk
    onto one part of the true one would never grow back.
    """
    ideal, near = near_box(front, seen)
    return ideal, ideal + np.maximum(1.5 * (near - ideal), (1 + _MARGIN) * _spread(front, seen))


def _spread(front: Matrix, seen: Matrix) -> Vector:
    """How far above the ideal point nearly all values lie, which is never 0."""
    ideal = front.min(axis=0)
    # Later designs crowd around the front, so the first ones count by themselves too.
    parts = np.abs(seen - ideal), np.abs(seen[:_FIRST_DESIGNS] - ideal)
    spread = np.max([np.quantile(part, 0.95, axis=0, method="higher") for part in parts], axis=0)
    is_constant = spread <= _ROUNDING * np.abs(ideal)
    return np.asarray(np.where(is_constant, np.maximum(np.abs(ideal), 1.0), spread))
