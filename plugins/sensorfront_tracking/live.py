"""Tracking a real target: the study's search and policy, fed with real bearings."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sensorfront.api import Front, InputError, Matrix, OptionError, Vector
from sensorfront_tracking.model import TrackingProblem, load_tracking
from sensorfront_tracking.options import FARTHEST
from sensorfront_tracking.policies import Schedule
from sensorfront_tracking.target import DEFAULT_DT

__all__ = ["Estimate", "LiveTracker", "Selection"]


@dataclass(frozen=True)
class Selection:
    """The sensors to query at one step."""

    step: int
    sensors: list[str]
    cost: float
    pcrlb: float
    """The bound if they all answer."""
    fallback: str
    """What was done because no subset met the policy; empty if one did."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where the target is believed to be."""

    step: int
    x: float
    y: float
    vx: float
    vy: float
    latitude: float | None
    longitude: float | None
    """None unless the sensors are given in degrees. Then x and y are metres on the local map."""
    covariance: Matrix
    """Of [x, vx, y, vy], over the particle cloud."""
    pcrlb: float
    """The bound, given the bearings that did arrive."""


class LiveTracker:
    """Says which sensors to query, and takes their bearings. Call `select`, then `update`.

    Args:
        study: A `tracking` study, as `sensorfront.run` takes it. Its `steps` set no limit here.
        seed: Decides the filter's and the search's random numbers.
        compass: Bearings run clockwise from north (+y), not anticlockwise from east (+x). On the
            Earth, both are the true directions at the sensor.
    """

    def __init__(
        self,
        study: str | os.PathLike[str] | Mapping[str, Any],
        *,
        seed: int = 0,
        compass: bool = False,
    ) -> None:
        self._study, self._problem = load_tracking(study, seed=seed)
        self._belief = self._problem.first_belief()
        self._compass = compass
        self._true_east = _true_east(self._problem)
        self._awaits_bearings = False

    def select(self, *, dt: float | None = None, out_of_service: Iterable[str] = ()) -> Selection:
        """Begin the next step, `dt` after the last, and choose its sensors.

        A step that had no `update` counts as one in which no sensor answered.
        """
        problem, belief = self._problem, self._belief
        dt = problem.options.dt or DEFAULT_DT if dt is None else dt
        if not isinstance(dt, Real) or not 0 < dt <= FARTHEST:
            raise OptionError("dt", f"is {dt!r}. Give the time since the last step, above 0.")
        names = [out_of_service] if isinstance(out_of_service, str) else out_of_service
        broken = problem.sensors.subset(dict.fromkeys(map(str, names)), "out_of_service")
        belief.predict(float(dt))
        self._awaits_bearings = True
        in_service = problem.sensors.in_service(belief.step) & ~broken
        stage = problem.at(belief.state(in_service))
        front = Front(np.empty((0, len(in_service))), {})
        if in_service.any() and not isinstance(problem.options.policy, Schedule):
            front = self._study.search(stage)
        subset, cost, pcrlb, fallback = stage.choose(front, belief.step)
        return Selection(belief.step, problem.sensors.named(subset), cost, pcrlb, fallback)

    def update(self, bearings: Mapping[str, float | None]) -> Estimate:
        """End the step with bearings in degrees, by sensor. Any may be left out, None or NaN."""
        if not self._awaits_bearings:
            raise InputError("update: this step has no selection. Call select() first.")
        sensors, belief = self._problem.sensors, self._belief
        degrees = np.full(len(sensors), np.nan)
        for name, bearing in bearings.items():
            row = sensors.find(str(name), "bearings")
            if bearing is not None and (not isinstance(bearing, Real) or math.isinf(bearing)):
                cause = f"is {bearing!r}. Give a number of degrees, or None if there is none."
                raise OptionError(f"bearings[{name!r}]", cause)
            degrees[row] = np.nan if bearing is None else bearing
        belief.update(np.radians(90 - degrees if self._compass else degrees) + self._true_east)
        self._awaits_bearings = False
        x, vx, y, vy = belief.estimate.tolist()
        covariance = np.cov(belief.particles, rowvar=False, bias=True)
        (place,) = self._problem.geography.describe([(x, y)])
        on_earth = place.get("latitude"), place.get("longitude")
        return Estimate(belief.step, x, y, vx, vy, *on_earth, covariance, belief.bound.pcrlb)


def _true_east(problem: TrackingProblem) -> Vector:
    """The angle from the map's x axis to true east at each sensor, in radians."""
    geography, positions = problem.geography, problem.sensors.positions
    if not geography.geographic:
        return np.zeros(len(positions))
    nudged = [{"lon": lon + 1e-5, "lat": lat} for lon, lat in geography.degrees(positions).tolist()]
    dx, dy = (geography.points(nudged, "sensors") - positions).T
    return np.asarray(np.arctan2(dy, dx))
