"""A worker process, seen from its parent. Whatever a design does to it, the parent lives."""

import json
import math
import socket
import subprocess
import sys
import time
from collections.abc import Callable

from sensorfront_services import scorer
from sensorfront_services.groups import Group, GroupWorker
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.worker import Busy, Crashed, Refused, TimedOut

_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    "from sensorfront_services.scorer import main; main(int(sys.argv[1]))"
)
_START_SECONDS = 600
_LOOK_SECONDS = 0.25


class ProcessWorker(GroupWorker):
    """Starts its process when first needed, and again after a crash."""

    def __init__(self, package: bytes) -> None:
        """`package` is the user's function, from `shipping.pack_function`."""
        super().__init__()
        self._package = package
        self._socket: socket.socket | None = None
        self._description = pb.DescribeResponse()

    def describe(self) -> pb.DescribeResponse:
        self._ensure_started()
        return self._description

    def put_context(self, request: pb.PutContextRequest) -> None:
        self._ask(*self._ensure_started(), scorer.PUT, request.SerializeToString(), _START_SECONDS)

    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        body, seconds = request.SerializeToString(), request.seconds or math.inf
        reply = self._ask(*self._ensure_started(), scorer.EVALUATE, body, seconds)
        return pb.EvaluateResponse.FromString(reply)

    def close(self) -> None:
        super().close()
        if self._socket is not None:
            self._socket.close()

    def _ensure_started(self) -> tuple[Group, socket.socket]:
        if self._group and self._socket and self._group.process.poll() is None:
            return self._group, self._socket
        if self._socket is not None:
            self._socket.close()
        try:
            ours, theirs = socket.socketpair()
            with theirs, self._lock:
                self._socket = ours
                path = json.dumps(list(map(str, sys.path)))
                arguments = [sys.executable, "-u", "-c", _PROGRAM, str(theirs.fileno()), path]
                try:
                    group = self._launch(
                        arguments, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, stdout=2
                    )
                except BaseException:
                    ours.close()
                    raise
                ours.settimeout(_LOOK_SECONDS)
            reply = self._ask(group, ours, scorer.START, self._package, _START_SECONDS)
        except (Crashed, OSError) as error:
            raise Busy(f"could not start: {error}") from None
        except Refused:
            self.interrupt()
            raise
        self._description = pb.DescribeResponse.FromString(reply)
        return group, ours

    def _ask(
        self, group: Group, line: socket.socket, kind: bytes, body: bytes, seconds: float
    ) -> bytes:
        deadline = time.monotonic() + seconds

        def move(transfer: Callable[[memoryview], int], data: bytes | bytearray) -> None:
            rest = memoryview(data)
            while rest:
                try:
                    if not (count := transfer(rest)):
                        raise ConnectionError
                    rest = rest[count:]
                except TimeoutError:
                    if group.process.poll() is not None:  # a child of its own holds the socket
                        raise ConnectionError from None
                    if time.monotonic() > deadline:
                        group.kill()
                        raise TimedOut(f"the worker gave no answer within {seconds:g} s.") from None

        try:
            move(line.send, scorer.HEADER.pack(kind, len(body)) + body)
            move(line.recv_into, header := bytearray(scorer.HEADER.size))
            status, size = scorer.HEADER.unpack(header)
            move(line.recv_into, reply := bytearray(size))
        except OSError:
            group.kill()
            raise Crashed(f"the worker {group.ending()}.") from None
        if status == scorer.REFUSED:
            raise Refused(reply.decode())
        return bytes(reply)
