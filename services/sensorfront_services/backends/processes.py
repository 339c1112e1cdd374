"""Workers on this computer: processes of our own, or copies of a command."""

from pathlib import Path

from pydantic import Field

from sensorfront.api import InputError
from sensorfront.evaluators import EvaluatorOptions, Task
from sensorfront_services.backends.pooled import PooledEvaluator
from sensorfront_services.dispatch.pool import Pool
from sensorfront_services.workers.command import CommandWorker
from sensorfront_services.workers.process import ProcessWorker
from sensorfront_services.workers.program import Command
from sensorfront_services.workers.shipping import Function, function_of, pack_function


class ShippingEvaluator(PooledEvaluator[EvaluatorOptions]):
    """Starts its own workers, and hands them the study's function."""

    _function: Function = None

    def package(self, task: Task) -> bytes:
        """The function, packed for the workers."""
        self._function = function_of(task)
        if task.calls_function and self._function is None:
            raise InputError("problem.function: is missing. Add it, or use --evaluator grpc://...")
        return pack_function(self._function)

    def suits(self, task: Task) -> bool:
        return not task.calls_function or function_of(task) is self._function


class ProcessEvaluator(ShippingEvaluator):
    """Scores designs in worker processes: what `local` is with --workers or a timeout."""

    def fill(self, pool: Pool, task: Task) -> None:
        package = self.package(task)
        for number in range(1, (self.workers or 1) + 1):
            pool.add(f"worker {number}", lambda: ProcessWorker(package), ours=True)


class CommandOptions(EvaluatorOptions):
    """An `[evaluator]` or `[[sources]]` table that names a command."""

    command: list[str] = Field(min_length=1)
    """A program and its arguments, run in the study's folder with no shell."""


class CommandEvaluator(PooledEvaluator[CommandOptions]):
    """Scores designs with any executable: what a source with a `command` is."""

    options_model = CommandOptions

    def __init__(
        self,
        address: str,
        options: CommandOptions,
        *,
        workers: int | None = None,
        folder: Path = Path(),
    ) -> None:
        super().__init__(address, options, workers=workers, folder=folder)
        self._command = Command(options.command, folder)

    def runs_users_code(self, task: Task) -> bool:
        return True

    def model_versions(self) -> list[str]:
        version = self._command.version()
        return [version] if version else []

    def fill(self, pool: Pool, task: Task) -> None:
        for number in range(1, (self.workers or 1) + 1):
            pool.add(f"command worker {number}", lambda: CommandWorker(self._command))
