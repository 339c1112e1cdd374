"""What the pool and the server ask of anything that evaluates, and the ways in which it fails."""

from abc import ABC, abstractmethod

from sensorfront_services.v1 import evaluator_pb2 as pb

TOKEN_VARIABLE = "SENSORFRONT_TOKEN"
"""Holds the bearer token. It is kept from every worker's environment."""


class Fault(Exception):
    """A call that failed. The message follows the worker's name."""


class Unreachable(Fault):
    """No connection, or one that broke."""


class CallCut(Unreachable):
    """The connection broke during a call, though the server lives."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


class Busy(Fault):
    """The worker cannot take the work now, through no fault of the designs."""


class Crashed(Fault):
    """The work died, perhaps of one of its designs."""


class TimedOut(Crashed):
    """The work passed its deadline."""


class Malformed(Fault):
    """The reply breaks the contract."""


class TooLarge(Fault):
    """A message passed a limit on its size."""


class Refused(Fault):
    """This worker can never do it, until somebody changes something."""


class Worker(ABC):
    """One line to an evaluator, for one call at a time. Each call may raise a `Fault`."""

    @abstractmethod
    def describe(self) -> pb.DescribeResponse:
        """Connect or start if need be, and shake hands."""

    def model_version(self) -> str:
        """The model's version now, if it can change while the worker lives. Any thread may ask."""
        return ""

    def put_context(self, request: pb.PutContextRequest) -> None:
        """Hand over a context that the worker has said it lacks."""

    @abstractmethod
    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        """Score a batch within `request.seconds`."""

    def pulse(self) -> None:
        """From another thread, during a long call: keep the line open, and notice if it is dead."""

    @abstractmethod
    def interrupt(self) -> None:
        """From another thread: end the call in hand, and leave no process or connection."""

    @abstractmethod
    def close(self) -> None:
        """Interrupt, for good."""


def back_off(failures: int) -> float:
    """The seconds to pause after so many failures in a row."""
    return float(min(0.025 * 2 ** min(failures, 10), 3.0))
