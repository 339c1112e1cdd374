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
from sensorfront_tracking.options import LARGEST
from sensorfront_tracking.policies import Schedule
from sensorfront_tracking.target import DEFAULT_DT

__all__ = ["Estimate", "LiveTracker", "Selection"]


@dataclass(frozen=True)
class Selection:
    """The sensors to query at one step, as `LiveTracker.select` returns them."""

    step: int
    """The number of the step, from 1."""
    sensors: list[str]
    """The names of the sensors to query, in the order of the study's table."""
    cost: float
    """The cost of querying them."""
    pcrlb: float
    """The lower bound on the mean squared error of the position, if they all answer."""
    fallback: str
    """What was done because no subset met the policy; empty if one did."""
    cautious_bound: float | None = None
    """The cautious bound on the same error, if the study has `bound = "cautious"`."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where the target is believed to be, as `LiveTracker.update` returns it."""

    step: int
    """The number of the step, from 1."""
    x: float
    """The position along x. If the sensors are given in degrees, metres east on the local map."""
    y: float
    """The position along y. If the sensors are given in degrees, metres north on the local map."""
    vx: float
    """The velocity along x."""
    vy: float
    """The velocity along y."""
    latitude: float | None
    """In degrees north; None unless the sensors are given in degrees."""
    longitude: float | None
    """In degrees east; None unless the sensors are given in degrees."""
    covariance: Matrix
    """The 4 × 4 covariance of [x, vx, y, vy] over the particle cloud."""
    pcrlb: float
    """The lower bound on the mean squared error of the position, given the bearings that came."""


class LiveTracker:
    """Says which sensors to query, and takes their bearings. Call `select`, then `update`.

    Args:
        study: A `tracking` study, as `sensorfront.run` takes it. Its `steps` set no limit here.
        seed: Decides the filter's and the search's random numbers.
        compass: Bearings run clockwise from north (+y), not anticlockwise from east (+x). On the
            Earth, both are the true directions at the sensor.

    Raises:
        InputError: If the study cannot be read, is not valid, or is not of the `tracking` problem.

    Example:
        >>> tracker = LiveTracker("example:tracking")
        >>> selection = tracker.select()
        >>> estimate = tracker.update({name: None for name in selection.sensors})  # no answers
        >>> selection.step, estimate.step, estimate.pcrlb > selection.pcrlb
        (1, 1, True)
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
        """Begin the next step, and choose its sensors with the study's search and policy.

        A step that had no `update` counts as one in which no sensor answered.

        Args:
            dt: The time since the last step. By default the study's `dt`, or 1.
            out_of_service: The names of sensors that cannot be queried at this step, beside the
                study's `outages`.

        Returns:
            The sensors to query. There are none if no sensor is in service.

        Raises:
            OptionError: If `dt` is not a number above 0, or a name is not that of a sensor.
        """
        problem, belief = self._problem, self._belief
        if dt is None:
            dt = problem.options.dt or DEFAULT_DT
        if not isinstance(dt, Real) or not 0 < dt <= LARGEST:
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
        subset, cost, pcrlb, fallback, cautious_bound = stage.choose(front, belief.step)
        chosen = problem.sensors.named(subset)
        return Selection(belief.step, chosen, cost, pcrlb, fallback, cautious_bound)

    def update(self, bearings: Mapping[str, float | None]) -> Estimate:
        """End the step with the bearings that arrived.

        Args:
            bearings: Degrees, by the sensor's name. A sensor that gave none may be left out, or
                be None or NaN. A bearing from a sensor that was not selected is used too.

        Returns:
            The estimate after these bearings.

        Raises:
            InputError: If `select` has not been called since the last update.
            OptionError: If a name is not that of a sensor, or a bearing is infinite or no number.
        """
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
