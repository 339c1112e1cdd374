"""Shares batches among workers that come and go."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from sensorfront.api import Matrix, RunError
from sensorfront.evaluators import Evaluator, EvaluatorOptions, Part, Task
from sensorfront_services.board import Board
from sensorfront_services.slot import Slot
from sensorfront_services.worker import Worker

_Options = TypeVar("_Options", bound=EvaluatorOptions)

_WATCH_SECONDS = 0.1


class Pool:
    """A thread for each call that a server takes at once. Any thread may use it."""

    def __init__(self, options: EvaluatorOptions, most_calls: int | None = None) -> None:
        self.board = Board(options, most_calls)
        self.closed = threading.Event()
        self.model_version = ""
        self._most_calls = most_calls
        self._slots: dict[str, list[Slot]] = {}
        self._every_slot: list[Slot] = []
        threading.Thread(target=self._watch, daemon=True).start()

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
                for slot in slots[count:]:
                    slot.retired.set()
                    self.board.lock.notify_all()
                slots[:] = [*slots[:count], *(make() for _ in range(count - len(slots)))]
                self.board.slots[server] = count
                self._every_slot = [slot for own in self._slots.values() for slot in own]

    def remove(self, server: str) -> list[Slot]:
        """Let a server go. Its calls are made again elsewhere."""
        with self.board.lock:
            slots = self._slots.pop(server, [])
            self.board.slots.pop(server, None)
            self._every_slot = [slot for slot in self._every_slot if slot not in slots]
            for slot in slots:
                slot.retired.set()
            self.board.lock.notify_all()
        for slot in slots:
            slot.worker.close()
        return slots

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
        with self.board.lock:
            slots = max(sum(self.board.slots.values()), 1)
        return min(slots, self._most_calls or slots)

    def evaluate(self, task: Task, designs: Matrix) -> Iterator[Part]:
        """As `Evaluator.evaluate`."""
        job, lacking = self.board.post(task, designs), len(designs)
        try:
            if len(slots := self._every_slot) == 1 and job.pace.is_quick(lacking):
                slots[0].work_here()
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

    def close(self) -> None:
        """End every call, process and connection."""
        self.closed.set()
        self.board.stop(RunError("the evaluator was closed."))
        for slot in [slot for server in list(self._slots) for slot in self.remove(server)]:
            slot.thread.join(5)

    def _watch(self) -> None:
        while not self.closed.wait(_WATCH_SECONDS):
            self.board.watch(_WATCH_SECONDS)


class PooledEvaluator(Evaluator[_Options]):
    """An evaluator whose pool is filled when the first batch comes."""

    def __init__(
        self, address: str, options: _Options, *, workers: int | None = None, folder: Path = Path()
    ) -> None:
        super().__init__(address, options, workers=workers, folder=folder)
        self._pool: Pool | None = None
        self._lock = threading.RLock()
        self._closed = False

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
        return self._pool_for(task).evaluate(task, designs) if len(designs) else iter(())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.release()
