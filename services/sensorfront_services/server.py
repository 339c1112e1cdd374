"""The evaluator server."""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
import numpy as np

from sensorfront.api import Context, InputError, Registry, Task, rebuild, score_part
from sensorfront_services import wire
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.v1 import evaluator_pb2_grpc as rpc

_CONTEXTS_KEPT = 64


class Servicer(rpc.EvaluatorServiceServicer):
    """Scores the installed problems and engines, or one function."""

    def __init__(self, function: Callable[..., Any] | None = None) -> None:
        registry = Registry.discover()
        self._contexts: dict[str, Context] = {}

        @functools.lru_cache(_CONTEXTS_KEPT)
        def task(context: Context, outputs: tuple[str, ...]) -> Task:
            return rebuild(context, outputs, registry, function)

        self._task = task

    def Describe(self, request: pb.DescribeRequest, call: Any) -> pb.DescribeResponse:
        return pb.DescribeResponse(protocol_version=wire.PROTOCOL_VERSION)

    def PutContext(self, request: pb.PutContextRequest, call: Any) -> pb.PutContextResponse:
        context = wire.unpack_context(request.context)
        self._contexts[context.digest] = context
        for stale in list(self._contexts)[:-_CONTEXTS_KEPT]:
            self._contexts.pop(stale, None)
        return pb.PutContextResponse()

    def Evaluate(self, request: pb.EvaluateRequest, call: Any) -> pb.EvaluateResponse:
        context = self._contexts.get(request.context_hash)
        if context is None:
            return pb.EvaluateResponse(context_missing=True)
        try:
            designs = wire.unpack_array(request.designs)
            task = self._task(context, tuple(request.outputs))
            part = score_part(task, designs, np.arange(len(designs)))
        except ValueError as error:
            call.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
        failures = [pb.Failure(row=row, message=text) for row, text in part.errors.items()]
        return pb.EvaluateResponse(values=wire.pack_array(part.values), failures=failures)


def start_server(
    listen: str, function: Callable[..., Any] | None = None
) -> tuple[grpc.Server, str]:
    """Start serving, and return the server and its `HOST:PORT`. Port 0 takes a free one."""
    options = [*wire.CHANNEL_OPTIONS, ("grpc.so_reuseport", 0)]
    server = grpc.server(ThreadPoolExecutor(4), options=options)
    rpc.add_EvaluatorServiceServicer_to_server(Servicer(function), server)  # type: ignore[no-untyped-call]
    try:
        port = server.add_insecure_port(listen)
    except RuntimeError:
        raise InputError(f"--listen {listen}: cannot be bound. Choose a free HOST:PORT.") from None
    server.start()
    return server, f"{listen.rpartition(':')[0]}:{port}"
