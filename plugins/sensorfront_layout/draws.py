"""The random choices that the operators of `layout` share."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Vector
from sensorfront_layout.model import LayoutProblem
from sensorfront_layout.sensors import BEARING, CHOSEN, DEVICE, FULL_CIRCLE, RANGE, XY

_POINTS_TO_AIM_BY = 16


def random_slot(allowed: Mask, rng: np.random.Generator) -> Indices:
    """A random allowed slot of each design, if it has any."""
    return np.asarray((allowed + rng.random(allowed.shape)).argmax(axis=1))


def log_uniform(low: float, high: float, count: int, rng: np.random.Generator) -> Vector:
    """Numbers of which every order of magnitude is as likely."""
    return np.asarray(low * (high / low) ** rng.random(count))


def new_sensors(points: Matrix, problem: LayoutProblem, rng: np.random.Generator) -> Matrix:
    """The chosen columns of a sensor at each point, of any device that senses."""
    equipment = problem.equipment
    chosen = np.zeros((*points.shape[:-1], CHOSEN))
    chosen[..., XY] = points
    sensing = equipment.placeable[equipment.catalogue[equipment.placeable, RANGE] > 0]
    devices = sensing if len(sensing) else equipment.placeable
    chosen[..., DEVICE] = rng.choice(devices, points.shape[:-1]) if len(devices) > 1 else devices[0]
    if equipment.has_sectors:
        chosen[..., BEARING] = useful_bearings(points, problem, rng)
    return chosen


def useful_bearings(points: Matrix, problem: LayoutProblem, rng: np.random.Generator) -> Matrix:
    """For each point, whole degrees towards a place that is to be watched, in range if any is."""
    targets = rng.choice(problem.promising_positions, (*points.shape[:-1], _POINTS_TO_AIM_BY))
    offsets = targets - points[..., None, :]
    distances = np.maximum(np.linalg.norm(offsets, axis=-1), problem.equipment.longest_range)
    offset = np.take_along_axis(offsets, distances.argmin(axis=-1)[..., None, None], -2)[..., 0, :]
    return np.asarray(np.degrees(np.arctan2(offset[..., 0], offset[..., 1])).round() % FULL_CIRCLE)
