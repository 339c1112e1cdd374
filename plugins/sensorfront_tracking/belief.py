"""What the fusion centre knows of the target."""

import math

import numpy as np

from sensorfront.api import Mask, Matrix, Vector
from sensorfront_tracking.bound import Bound, bearing_terms
from sensorfront_tracking.motion import Motion
from sensorfront_tracking.options import TrackingOptions
from sensorfront_tracking.particles import assimilate
from sensorfront_tracking.site import Sensors
from sensorfront_tracking.streams import Stream


class Belief:
    """A particle cloud and the bound beside it. Each step is a `predict`, then an `update`."""

    def __init__(
        self, sensors: Sensors, start: Vector, options: TrackingOptions, seed: int
    ) -> None:
        self._sensors, self._options, self._seed = sensors, options, seed
        self._rng = Stream.FILTER.at(seed, 0)
        self.step = 0
        self.estimate = start
        self.particles = self._rng.normal(start, options.start_sigma, (options.particles, 4))
        self.bound = Bound(np.diag(np.square(options.start_sigma)))
        self.terms = np.zeros((len(sensors), 3))
        """What each sensor's bearing is expected to add to J at this step."""

    def predict(self, dt: float) -> None:
        """Move on to the next step."""
        sensors, motion = self._sensors, Motion(dt, self._options.process_noise)
        self.step += 1
        self._rng = Stream.FILTER.at(self._seed, self.step)
        self.particles = motion.move(self.particles, self._rng)
        self.bound = self.bound.predicted(motion)
        floor = self._options.min_range or 0.1 * math.sqrt(self.bound.pcrlb)
        self.terms = bearing_terms(
            self.particles, sensors.positions, sensors.sigmas, sensors.ranges, floor
        )

    def state(self, in_service: Mask) -> dict[str, Matrix]:
        """All that scoring this step's subsets takes, and so all that evaluators are sent."""
        return {
            "prior": self.bound.position_information[None],
            "terms": self.terms,
            "in_service": in_service[None].astype(np.float64),
        }

    def update(self, bearings: Vector) -> None:
        """Take a bearing in radians from each sensor, with NaN for those that gave none."""
        sensors, answered = self._sensors, ~np.isnan(bearings)
        self.particles, self.estimate = assimilate(
            self.particles,
            sensors.positions[answered],
            bearings[answered],
            sensors.sigmas[answered],
            self._rng,
        )
        self.bound = self.bound.informed(self.terms[answered])
