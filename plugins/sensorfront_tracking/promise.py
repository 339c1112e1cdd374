"""A run's true error, against what its policy or its bound promised."""

import math

import numpy as np

from sensorfront.api import Indices, Rows, Vector, listing
from sensorfront_tracking.options import TrackingOptions
from sensorfront_tracking.policies import MaxPcrlb

_BEYOND_CHANCE = 3
"""A normal error is over this many times its RMS in under 0.3% of steps, whatever its shape."""


class Promise:
    """The mean squared error that a step should have: the policy's limit, or else its bound."""

    def __init__(self, options: TrackingOptions, unit: str) -> None:
        self._limit = options.policy.limit if isinstance(options.policy, MaxPcrlb) else None
        self._bound = options.bound_objective
        self._unit = unit

    def remark(self, log: Rows) -> str:
        """Say at which steps of `track.csv` the error passed the policy's limit, if it has one."""
        if self._limit is None:
            return ""
        errors = _squared_errors(log)
        if not (steps := np.flatnonzero(errors > self._limit) + 1).size:
            return ""
        return (
            f"the true error passed the promised {self._length(self._limit)} at {len(steps)} of "
            f"{len(log)} steps, and reached {self._length(errors.max())} at step "
            f"{errors.argmax() + 1}. The promise is of the RMS error, which was "
            f"{self._length(errors.mean())} over this run."
        )

    def cautions(self, log: Rows) -> list[str]:
        """The ways in which a run broke the promise, beyond a single step's bad luck."""
        errors, found = _squared_errors(log), []
        if self._limit is not None and log and errors.mean() > self._limit:
            found.append(
                f"The RMS error of this run was {self._length(errors.mean())}, and its policy "
                f"promised {self._length(self._limit)}."
            )
        promised = np.array([self._limit or row[self._bound] for row in log])
        if (far := np.flatnonzero(errors > _BEYOND_CHANCE**2 * promised)).size:
            worst = far[(errors / promised)[far].argmax()]
            found.append(
                f"At {_name_steps(far)}, the true error was over {_BEYOND_CHANCE} times what was "
                f"promised: {self._length(errors[worst])} for {self._length(promised[worst])} at "
                f"step {worst + 1}. {self._advice()}"
            )
        return found

    def remark_on_trials(self, squared_errors: Vector, standard_errors: Vector) -> str:
        """Say at which steps the mean over trials is clearly above the policy's limit."""
        if self._limit is None:
            return ""
        if not (over := np.flatnonzero(squared_errors - 2 * standard_errors > self._limit)).size:
            return ""
        return (
            f"The RMS error passes the promised {self._length(self._limit)} by more than two "
            f"standard errors at {_name_steps(over)}, and reaches "
            f"{self._length(squared_errors[over].max())}. {self._advice()}"
        )

    def _advice(self) -> str:
        noise = "process_noise allows for the target's sharpest turn"
        if self._bound == "pcrlb":
            return f'Set bound = "cautious", and check that {noise}.'
        return f"Check that {noise}."

    def _length(self, square: float) -> str:
        length = math.sqrt(square)
        return (f"{length:,.0f}" if length >= 100 else f"{length:.3g}") + self._unit


def _squared_errors(log: Rows) -> Vector:
    return np.array([row["squared_error"] for row in log], np.float64)


def _name_steps(rows: Indices) -> str:
    return f"{'step' if len(rows) == 1 else 'steps'} {listing(str(row + 1) for row in rows)}"
