"""Where the target really is: simulated, or read from a recorded track."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorfront.api import Column, InputError, Inputs, Matrix, OptionError, TableSource, Vector
from sensorfront_tracking.motion import POSITION, Motion
from sensorfront_tracking.options import FARTHEST, TrackingOptions
from sensorfront_tracking.streams import Stream

DEFAULT_STEPS, DEFAULT_DT = 15, 1.0
_MOST_STEPS = 1_000_000


class Target:
    """The times of the steps, and the target's position at each. Step 0 is the start."""

    def __init__(self, options: TrackingOptions, inputs: Inputs) -> None:
        self._options, self._seed = options, inputs.seed
        self._track = None
        if options.track is None:
            steps = np.arange((options.steps or DEFAULT_STEPS) + 1, dtype=np.float64)
            self.times = steps * (options.dt or DEFAULT_DT)
            self.start: Vector = np.array(options.start)
            """The expected state at step 0."""
        else:
            self._track = read_track(options.track, inputs)
            self.times = self._track.step_times(options.dt, options.steps)
            self.start = np.array(options.start or self._track.first_state())
            if self.steps < (options.steps or 0):
                inputs.note(f"the track ends after {self.steps} of the {options.steps} steps.")

    @property
    def steps(self) -> int:
        """The number of steps after the start."""
        return len(self.times) - 1

    def moves(self) -> Iterator[tuple[float, Vector]]:
        """For each step from 1, the time since the one before and the true position."""
        options = self._options
        if self._track is not None:
            gaps = np.diff(self.times).tolist()
            yield from zip(gaps, self._track.at(self.times[1:]), strict=True)
            return
        dt, rng = options.dt or DEFAULT_DT, Stream.TARGET.at(self._seed, 0)
        motion = Motion(dt, options.process_noise)
        state = rng.normal(self.start, options.start_sigma)
        for _ in range(self.steps):
            state = motion.move(state, rng)
            yield dt, state[POSITION]


@dataclass(frozen=True, eq=False)
class Track:
    """At least two positions, at rising times."""

    times: Vector
    positions: Matrix

    def at(self, times: Vector) -> Matrix:
        """The positions at these times, on straight lines between the recorded ones."""
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.positions.T])

    def first_state(self) -> list[float]:
        """The first position, with the velocity that leads to the second."""
        x, y = self.positions[0]
        vx, vy = (self.positions[1] - self.positions[0]) / (self.times[1] - self.times[0])
        return [x, vx, y, vy]

    def step_times(self, dt: float | None, most: int | None) -> Vector:
        """The times of step 0 and of at most so many more."""
        if dt is None:
            return self.times[: most and most + 1]
        duration = self.times[-1] - self.times[0]
        steps = min(int(duration / dt + 1e-6), most or _MOST_STEPS + 1)
        if not 1 <= steps <= _MOST_STEPS:
            fix = "Raise it, or set steps." if steps else "Lower it."
            size = f"over {_MOST_STEPS:,} steps" if steps else "no step"
            raise OptionError("dt", f"gives {size} on a track that lasts {duration:g}. {fix}")
        return np.asarray(self.times[0] + dt * np.arange(steps + 1))


def read_track(source: TableSource, inputs: Inputs) -> Track:
    """Read and check a recorded track."""
    columns = [Column(name, low=-FARTHEST, high=FARTHEST) for name in ("time", "x", "y")]
    table = inputs.table(source, columns)
    times = table.numbers("time")
    if len(table) < 2:
        raise InputError(f"{table.source}: has one point. A track needs at least two.")
    for row in (np.flatnonzero(np.diff(times) <= 0) + 1).tolist():
        cause = "is no later than the time before it, and a time step must be above 0."
        raise table.error(row, "time", f"{cause} Sort the rows by time, and remove repeats.")
    return Track(times, np.column_stack([table.numbers("x"), table.numbers("y")]))
