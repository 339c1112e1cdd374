"""Ray actors, each hosting the gRPC server."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from sensorfront.api import Inputs, Matrix, Part, Task
from sensorfront_services.embedded_ray import embedded_ray
from sensorfront_services.pool import GrpcEvaluator
from sensorfront_services.server import start_server


class Host:
    """The actor."""

    def __init__(
        self, home: str, reference: str | Callable[..., Any] | None, inputs: Inputs
    ) -> None:
        os.environ["HOME"] = home
        function = inputs.function(reference)
        self._server, self._target = start_server("127.0.0.1:0", function)

    def target(self) -> str:
        """Where its server listens."""
        return self._target


def _code(inputs: Inputs) -> tuple[str | Callable[..., Any] | None, Inputs]:
    """The user's function, for Ray to carry: a file as its source, a callable as it is."""
    for reference, function in inputs.functions.items():
        files = Inputs(folder=inputs.path(".").absolute(), files=inputs.files)
        return (function if reference.startswith("<") else reference), files
    return None, Inputs()


class RayEvaluator(GrpcEvaluator):
    """Scores designs on the actors of an embedded Ray."""

    _stack: ExitStack | None = None

    def targets(self) -> list[str]:
        return self._targets

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        if self._stack is None:
            self._stack, workers = ExitStack(), self.workers or os.cpu_count() or 1
            ray = self._stack.enter_context(embedded_ray(workers))
            code = _code(task.inputs)
            actor = ray.remote(num_cpus=1)(Host)
            self._hosts = [actor.remote(os.path.expanduser("~"), *code) for _ in range(workers)]
            self._targets: list[str] = ray.get([host.target.remote() for host in self._hosts])
        return super().evaluate(task, designs)

    def close(self) -> None:
        super().close()
        if self._stack is not None:
            self._stack.close()
