"""Shares batches among workers that come and go."""

import importlib.util
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar, TypeVar

from sensorfront.api import InputError, Matrix, RunError
from sensorfront.evaluators import Evaluator, EvaluatorOptions, Part, Task
from sensorfront_services.board import Board
from sensorfront_services.shared_files import SharedFileWatch
from sensorfront_services.slot import Slot
from sensorfront_services.worker import Fault, Worker

_Options = TypeVar("_Options", bound=EvaluatorOptions)

_WATCH_SECONDS = 0.1


class Pool:
    """A thread for each call that a server takes at once. Any thread may use it."""

    def __init__(self, options: EvaluatorOptions, most_calls: int | None = None) -> None:
        self.board = Board(options, most_calls)
        self.closed = threading.Event()
        self.model_version = ""
        self._slots: dict[str, list[Slot]] = {}
        self._leaving: list[Slot] = []
        threading.Thread(target=self._watch, daemon=True).start()

    def expect(self, server: str) -> None:
        """Count on a server that cannot be added yet, so that another's refusal is not final."""
        with self.board.lock:
            self.board.set_slots(server, 0)

    def add(self, server: str, connect: Callable[[], Worker], *, ours: bool = False) -> None:
        """Take on a server. If `ours`, connecting starts a process, and that is no waiting."""
        with self.board.lock:
            self._slots[server] = []
            self.resize(server, 1, lambda: Slot(self, server, connect, ours))

    def resize(self, server: str, count: int, make: Callable[[], Slot]) -> None:
        """Give a server so many slots. Those that go finish their call first."""
        with self.board.lock:
            if server in self._slots and not self.closed.is_set():
                slots = self._slots[server]
                self._let_go(slots[count:])
                slots[:] = [*slots[:count], *(make() for _ in range(count - len(slots)))]
                self.board.set_slots(server, count)

    def retire(self, server: str) -> list[Slot]:
        """Let a server go once its calls have ended."""
        with self.board.lock:
            slots = self._slots.pop(server, [])
            self.board.forget(server)
            self._let_go(slots)
        return slots

    def remove(self, server: str) -> None:
        """Let a server go now. Its calls are made again elsewhere."""
        for slot in self.retire(server):
            slot.worker.close()

    def _let_go(self, slots: list[Slot]) -> None:
        if slots:
            self._leaving = [slot for slot in self._leaving if slot.thread.is_alive()] + slots
            for slot in slots:
                slot.retired.set()
            self.board.lock.notify_all()

    def is_up(self, server: str) -> bool:
        """Whether a server has shaken hands, and has not failed since."""
        with self.board.lock:
            return any(slot.connected for slot in self._slots.get(server, ()))

    def report(self, source: str, fault: Fault) -> None:
        """Take note of why servers cannot be added."""
        with self.board.lock:
            self.board.troubles.report(source, fault)

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Time that the run spends on starting workers, which does not count as waiting."""
        with self.board.lock:
            self.board.troubles.starting += 1
        try:
            yield
        finally:
            with self.board.lock:
                self.board.troubles.starting -= 1

    def capacity(self) -> int:
        """How many calls it can have in flight."""
        return self.board.capacity

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        """As `Evaluator.evaluate`."""
        job, lacking = self.board.post(task, designs), len(designs)
        try:
            if job.pace.is_quick(lacking) and (slot := self._only_slot()):
                slot.work_here()
            if job.cut < lacking or job.arrivals.empty():
                self.board.wake()
            while lacking:
                part = job.arrivals.get()
                if isinstance(part, Exception):
                    raise part
                lacking -= len(part.rows)
                yield part
        finally:
            self.board.withdraw(job)

    def _only_slot(self) -> Slot | None:
        with self.board.lock:
            own = next(iter(self._slots.values())) if len(self._slots) == 1 else []
            return own[0] if len(own) == 1 else None

    def close(self) -> None:
        """End every call, process and connection."""
        self.closed.set()
        self.board.stop(RunError("the evaluator was closed."))
        with self.board.lock:
            self._let_go([slot for slots in self._slots.values() for slot in slots])
            self._slots.clear()
            leaving = self._leaving
        for slot in leaving:
            slot.worker.close()
        for slot in leaving:
            slot.thread.join(5)

    def _watch(self) -> None:
        while not self.closed.wait(_WATCH_SECONDS):
            self.board.watch(_WATCH_SECONDS)


class PooledEvaluator(Evaluator[_Options]):
    """An evaluator whose pool is filled when the first batch comes."""

    starts_processes: ClassVar[bool] = True

    def __init__(
        self, address: str, options: _Options, *, workers: int | None = None, folder: Path = Path()
    ) -> None:
        super().__init__(address, options, workers=workers, folder=folder)
        if self.starts_processes and importlib.util.find_spec("fcntl") is None:
            raise InputError(
                "worker processes, commands, Ray and evaluator.timeout need Linux or macOS. "
                "On Windows, use WSL, or leave out --workers and evaluator.timeout."
            )
        self._pool: Pool | None = None
        self._lock = threading.RLock()
        self._closed = False
        self._file_watch: SharedFileWatch | None = None

    @abstractmethod
    def fill(self, pool: Pool, task: Task) -> None:
        """Add the workers, now or as they come."""

    def suits(self, task: Task) -> bool:
        """Whether the workers that were started for an earlier task can do this one."""
        return True

    def release(self) -> None:
        """Stop the workers."""
        if self._pool is not None:
            self._pool.close()
            self._pool = None

    def _pool_for(self, task: Task) -> Pool:
        with self._lock:
            if self._closed:
                raise RunError("the evaluator was closed.")
            if self._pool is None or not self.suits(task) or self._pool.board.stopped:
                self.release()
                self._pool = Pool(self.options, self.workers)
                try:
                    self.fill(self._pool, task)
                except Exception:
                    self.release()
                    raise
            return self._pool

    def capacity(self, task: Task) -> int:
        return self._pool_for(task).capacity()

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        if not len(designs):
            return iter(())
        pool = self._pool_for(task)
        parts = pool.evaluate(task, designs)
        return self._watching_files(pool, task, parts) if self.runs_users_code(task) else parts

    def runs_users_code(self, task: Task) -> bool:
        """Whether the task goes to a model of the user's, and not to a plugin."""
        return task.context.kind == "problem" and (task.calls_function or not task.plugins)

    def _watching_files(self, pool: Pool, task: Task, parts: Iterator[Part]) -> Iterator[Part]:
        self._file_watch = self._file_watch or SharedFileWatch(task.inputs)
        for part in parts:
            if pool.capacity() > 1:
                self._file_watch.look()
            yield part

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.release()
