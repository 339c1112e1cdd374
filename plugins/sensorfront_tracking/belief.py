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

CAUTIOUS_POSITIONS = 64
"""The particles over which the cautious bound is a mean, at most. Its work grows with them."""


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
        self.cautious = self.bound if options.bound == "cautious" else None
        """The cautious bound, if the study goes by it."""
        self._terms_by_position = np.empty((0, len(sensors), 3))

    def predict(self, dt: float) -> None:
        """Move on to the next step."""
        sensors, motion = self._sensors, Motion(dt, self._options.process_noise)
        self.step += 1
        self._rng = Stream.FILTER.at(self._seed, self.step)
        self.particles = motion.move(self.particles, self._rng)
        self.bound = self.bound.predicted(motion)
        floor = self._options.min_range or 0.1 * math.sqrt(self.bound.pcrlb)
        arguments = sensors.positions, sensors.sigmas, sensors.ranges, floor
        self.terms = bearing_terms(self.particles, *arguments)
        if self.cautious is not None:
            self.cautious = self.cautious.predicted(motion)
            sample = self.particles[:: math.ceil(len(self.particles) / CAUTIOUS_POSITIONS)]
            self._terms_by_position = np.array(
                [bearing_terms(particle[None], *arguments) for particle in sample]
            )

    def state(self, in_service: Mask) -> dict[str, Matrix]:
        """All that scoring this step's subsets takes, and so all that evaluators are sent."""
        state = {
            "prior": self.bound.position_information[None],
            "terms": self.terms,
            "in_service": in_service[None].astype(np.float64),
        }
        if self.cautious is not None:
            state["cautious_prior"] = self.cautious.position_information[None]
            state["cautious_terms"] = np.hstack(list(self._terms_by_position))
        return state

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
        if self.cautious is not None:
            self.cautious = self.cautious.cautiously_informed(self._terms_by_position[:, answered])
