"""The objectives of `layout`. Only sensors that reach a relay count in any of them."""

import numpy as np

from sensorfront.api import Vector, objective
from sensorfront_layout.model import Layouts, denoised

_CASES_AT_ONCE = 4096


@objective(goal="max", unit="share")
def coverage(layouts: Layouts) -> Vector:
    """The share of the area, or of the exits, that is watched."""
    return denoised(layouts.problem.mean(layouts.by_mission)[:, 0])


@objective(goal="min", unit="sensors")
def sensors(layouts: Layouts) -> Vector:
    """The sensors to place, beside any that are installed."""
    return np.asarray(layouts.counted[:, : layouts.problem.slots].sum(axis=1), np.float64)


@objective(goal="max", unit="probability")
def survivability(layouts: Layouts) -> Vector:
    """The chance that the most exposed sensor is not discovered."""
    counted, risk = layouts.counted, np.zeros(layouts.counted.shape)
    for facility in layouts.problem.facilities:
        risk[counted] = np.maximum(risk[counted], facility.discovery(layouts.points[counted]))
    return denoised(1 - risk.max(axis=1))


@objective(goal="max", unit="share")
def coverage_after_failure(layouts: Layouts) -> Vector:
    """The coverage left after the worst single sensor fails, and cuts off those behind it."""
    problem, worst = layouts.problem, np.empty(len(layouts))
    slots = layouts.counted.shape[1]
    failed, step = np.eye(slots, dtype=bool), max(_CASES_AT_ONCE // slots, 1)
    for first in range(0, len(layouts), step):
        rows = slice(first, first + step)
        points, counted = layouts.points[rows], layouts.counted[rows]
        left = problem.site.connected(points, counted[:, None] & ~failed & counted[..., None])
        after = problem.mean(problem.coverages(points, left))
        worst[rows] = after.min(axis=1, where=counted, initial=1) * counted.any(axis=1)
    return denoised(worst)


@objective(goal="max", unit="share")
def expected_coverage(layouts: Layouts) -> Vector:
    """The mean coverage when every sensor is dropped, and lands off its mark."""
    problem, total = layouts.problem, np.zeros(len(layouts))
    for misses in problem.misses:
        landed = layouts.points + misses
        counted = problem.site.connected(landed, layouts.present[:, None])
        total += problem.mean(problem.coverages(landed, counted))[:, 0]
    return denoised(total / len(problem.misses))
