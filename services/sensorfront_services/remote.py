"""A gRPC server, seen from a client."""

import re
import threading
import time
from typing import Any

import grpc

from sensorfront_services import wire
from sensorfront_services.security import Credentials
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.v1 import evaluator_pb2_grpc as rpc
from sensorfront_services.worker import (
    Busy,
    Crashed,
    Fault,
    Malformed,
    Refused,
    TimedOut,
    TooLarge,
    Unreachable,
    Worker,
)

_SILENCE_SECONDS = 15.0
"""A server that takes this long over a handshake counts as hung."""
_CONTEXT_SECONDS = 300.0
_SUPERVISED_SLACK = 60.0
"""A supervised server keeps the time limit itself, and may first have to start a process."""
_OPTIONS = (
    ("grpc.max_receive_message_length", wire.LARGEST_MESSAGE_BYTES),
    ("grpc.enable_http_proxy", 0),
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),
)
_Code = grpc.StatusCode


def open_channel(target: str, credentials: Credentials, replica: str = "") -> grpc.Channel:
    """A channel with a connection of its own, to a `HOST:PORT` or to one address of it."""
    # The authority is what a certificate is checked against, and what a proxy routes by.
    options = (*_OPTIONS, ("grpc.default_authority", target))
    if credentials.tls:
        return grpc.secure_channel(replica or target, credentials.tls, options)
    return grpc.insecure_channel(replica or target, options)


class RemoteWorker(Worker):
    """One connection, which is made anew after any break."""

    def __init__(
        self,
        target: str,
        credentials: Credentials,
        wait: float,
        replica: str = "",
        *,
        advice: str = "If it is up, check the firewall and the TLS options.",
    ) -> None:
        """`wait` is its user's patience. `advice` follows a failure that has no plain cause."""
        self._target, self._replica, self._advice = target, replica, advice
        self._credentials = credentials
        self.silence = min(_SILENCE_SECONDS, wait)
        token = credentials.token
        self.metadata = (("authorization", f"Bearer {token}"),) if token else None
        self._lock = threading.Lock()
        self._channel: grpc.Channel | None = None
        self._stub: Any = None
        self._probe: Any = None
        self._asked = 0.0
        self._description: pb.DescribeResponse = pb.DescribeResponse()
        self._closed = self._silent = False

    def describe(self) -> pb.DescribeResponse:
        try:
            reply: pb.DescribeResponse = self._call("Describe", pb.DescribeRequest(), self.silence)
        except TimedOut as fault:
            raise Unreachable(f"{fault} {self._advice}") from None
        self._description = reply
        return reply

    def put_context(self, request: pb.PutContextRequest) -> None:
        before = self._description
        if self.describe() != before:  # a server that lacks a context may have been replaced
            raise Busy("has changed since the handshake.")
        try:
            self._call("PutContext", request, _CONTEXT_SECONDS)
        except TooLarge as fault:
            size = f"{request.ByteSize() / 2**20:.1f} MiB"
            raise Refused(
                f"cannot take the context of {size}. Raise its limit. It {fault}"
            ) from None
        except Crashed as fault:
            raise Malformed(f"did not take the context: {fault}") from None

    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        slack = _SUPERVISED_SLACK if self._description.supervised else 0.5
        reply: pb.EvaluateResponse = self._call("Evaluate", request, request.seconds + slack)
        if reply.model_version not in ("", self._description.model_version):
            raise Busy("has changed its model since the handshake.")
        if self._credentials.token:
            for result in reply.results:
                result.message = self._scrub(result.message)
        return reply

    def pulse(self) -> None:
        with self._lock:
            if not self._description.supervised or self._stub is None:
                return
            if self._probe is not None and not self._probe.done():
                return
            if self._probe is None or self._probe.code() != _Code.DEADLINE_EXCEEDED:
                if time.monotonic() - self._asked > self.silence / 3:
                    self._asked = time.monotonic()
                    self._probe = self._stub.Describe.future(
                        pb.DescribeRequest(), timeout=self.silence, metadata=self.metadata
                    )
                return
            self._silent = True
        self.interrupt()

    def interrupt(self) -> None:
        with self._lock:
            channel, self._channel, self._stub, self._probe = self._channel, None, None, None
        if channel is not None:
            channel.close()

    def close(self) -> None:
        self._closed = True
        self.interrupt()

    def _call(self, method: str, request: Any, seconds: float) -> Any:
        with self._lock:
            if self._closed:
                raise Unreachable("has been let go.")
            if self._stub is None:
                self._channel = open_channel(self._target, self._credentials, self._replica)
                self._stub = rpc.EvaluatorServiceStub(self._channel)  # type: ignore[no-untyped-call]
            call, self._silent = getattr(self._stub, method), False
            self._asked = time.monotonic()
        try:
            return call(request, timeout=seconds, metadata=self.metadata)
        except ValueError:  # the channel was closed just now
            raise Unreachable("has been let go.") from None
        except grpc.RpcError as error:
            fault = self._explain(method, error.code(), self._scrub(error.details() or ""), seconds)
        if isinstance(fault, Unreachable | TimedOut | Refused):
            self.interrupt()
        raise fault

    def _scrub(self, text: str) -> str:
        token = self._credentials.token
        return text.replace(token, "[token]") if token else text

    def _explain(self, method: str, code: grpc.StatusCode, details: str, seconds: float) -> Fault:
        details = wire.reason(details)
        if self._silent:
            return Unreachable(f"has been silent for {self.silence:g} s.")
        if code in (_Code.UNAVAILABLE, _Code.CANCELLED):
            cause = re.sub(r"^.*last error: \w+: (ipv[46]:\S+ )?", "", details)
            if re.search("CERTIFICATE_VERIFY|WRONG_VERSION|Verification|peer cert", cause):
                return Refused(f"failed the TLS handshake ({cause}). Check tls_ca and the address.")
            hint = f" {self._advice}" * ("refused" not in cause and method == "Describe")
            return Unreachable(f"cannot be reached ({cause}).{hint}")
        if code == _Code.DEADLINE_EXCEEDED:
            return TimedOut(f"gave no answer to {method} within {seconds:g} s.")
        if code == _Code.RESOURCE_EXHAUSTED:
            if re.search("larger than|too large|exceeds", details):
                return TooLarge(f"refused a message for its size: {details}")
            return Busy(f"is full: {details}")
        if code in (_Code.UNAUTHENTICATED, _Code.PERMISSION_DENIED):
            cause = "refused the token" if self._credentials.token else "needs a token"
            return Refused(f"{cause}. Give the server's in SENSORFRONT_TOKEN or as token_file.")
        if code == _Code.UNIMPLEMENTED:
            return Refused(
                f"does not implement sensorfront.evaluator.v1.EvaluatorService/{method}."
            )
        if code in (_Code.INVALID_ARGUMENT, _Code.FAILED_PRECONDITION):
            return Refused(details)
        if "deserializing response" in details:
            return Malformed(f"answered {method} with something that is not its message.")
        return Crashed(f"{method} failed with {code.name}: {details}")
