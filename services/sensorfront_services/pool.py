"""The client: shares each batch among servers."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

import grpc
import numpy as np

from sensorfront.api import Evaluator, Indices, InputError, Matrix, Options, Part, RunError, Task
from sensorfront_services import wire
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.v1 import evaluator_pb2_grpc as rpc


class Connection:
    """One server."""

    def __init__(self, target: str) -> None:
        self.target = target
        options = [*wire.CHANNEL_OPTIONS, ("grpc.enable_http_proxy", 0)]
        self.channel = grpc.insecure_channel(target, options=options)
        self._stub = rpc.EvaluatorServiceStub(self.channel)  # type: ignore[no-untyped-call]

    def evaluate(self, task: Task, designs: Matrix, rows: Indices) -> Part:
        """Score some rows of a batch, sending the context if the server lacks it."""
        started, digest = time.perf_counter(), task.context.digest
        request = pb.EvaluateRequest(
            context_hash=digest, outputs=task.outputs, designs=wire.pack_array(designs[rows])
        )
        try:
            reply = self._stub.Evaluate(request)
            if reply.context_missing:
                context = wire.pack_context(task.context)
                self._stub.PutContext(pb.PutContextRequest(context_hash=digest, context=context))
                reply = self._stub.Evaluate(request)
        except grpc.RpcError as error:
            raise RunError(f"grpc://{self.target}: {error.details()}") from error
        errors = {failure.row: failure.message for failure in reply.failures}
        return Part(rows, wire.unpack_array(reply.values), time.perf_counter() - started, errors)


class GrpcEvaluator(Evaluator[Options]):
    """Scores designs on the servers at grpc://HOST:PORT,HOST:PORT..."""

    _connections: list[Connection] | None = None

    def targets(self) -> list[str]:
        """The `HOST:PORT` of every server."""
        targets = [t.strip().removeprefix("grpc://") for t in self.address.split(",")]
        if not all(target.rpartition(":")[2].isdigit() for target in targets):
            raise InputError(f"--evaluator {self.address}: write it as grpc://HOST:PORT,HOST:PORT.")
        return targets

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        if self._connections is None:
            self._connections = [Connection(target) for target in self.targets()]
            self._threads = ThreadPoolExecutor(len(self._connections))
        shares = np.array_split(np.arange(len(designs)), len(self._connections))
        calls = [
            self._threads.submit(connection.evaluate, task, designs, rows)
            for connection, rows in zip(self._connections, shares, strict=True)
            if len(rows)
        ]
        for call in as_completed(calls):
            yield call.result()

    def close(self) -> None:
        for connection in self._connections or ():
            connection.channel.close()
        if self._connections:
            self._threads.shutdown()
