"""Where a run's evaluations and its result go: into a run folder, or nowhere."""

import logging
import shlex
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from sensorfront.base.errors import RunError, describe_exception
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.evaluation.sources import MixedEvaluator
from sensorfront.report.folder import write_result
from sensorfront.results.run_result import RunResult
from sensorfront.results.writing import write_front
from sensorfront.search.history import NearlyAllFailed
from sensorfront.store.journal import Journal
from sensorfront.store.model_check import recording_model
from sensorfront.store.replay import JournalledEvaluator
from sensorfront.store.resumption import has_searched, note_changes, origin
from sensorfront.study.file import StudyFile
from sensorfront.study.resolved import Study
from sensorfront.study.versions import processor, versions_used

log = logging.getLogger("sensorfront")


class Destination(ABC):
    """What differs between a run that has a folder and one that has none."""

    journal: Journal | None = None
    seconds_spent = 0.0
    """By this run before it was resumed."""
    path_may_differ = False
    """Whether it began with other software or hardware."""

    def __init__(self, evaluator: Evaluator[Any]) -> None:
        self.search_evaluator = self.verifying_evaluator = evaluator

    def record(self) -> dict[str, Any]:
        """Its entries in the run's record."""
        return {"evaluator": self.search_evaluator.address}

    def recording(self) -> AbstractContextManager[None]:
        """The block in which the model is called."""
        return nullcontext()

    def write(self, result: RunResult) -> None:
        """Keep the result."""

    @abstractmethod
    def rescue(
        self, stop: BaseException, evaluations: int, gather: Callable[[], RunResult]
    ) -> None:
        """Keep the front of a search that was stopped, and give it to the exception as `result`."""


class InMemory(Destination):
    """A run that writes nothing, unless Ctrl-C would lose its front."""

    def rescue(
        self, stop: BaseException, evaluations: int, gather: Callable[[], RunResult]
    ) -> None:
        if not evaluations:
            return
        with suppress(Exception):  # the first error says more
            result = vars(stop)["result"] = gather()
            if isinstance(stop, KeyboardInterrupt):  # which a script seldom catches
                folder = tempfile.mkdtemp(prefix="sensorfront-interrupted-")
                write_front(Path(folder), result)
                load = f"sensorfront.load({folder!r})"
                stop.add_note(f"The front so far is this exception's `result`, and {load}.")


class InFolder(Destination):
    """A run whose journal answers for what it holds already, and keeps whatever is new."""

    journal: Journal

    def __init__(
        self, journal: Journal, file: StudyFile, study: Study, evaluator: Evaluator[Any]
    ) -> None:
        facts = {"study": study.resolved(), "seed": study.inputs.seed, "accepted": True}
        journal.save({**origin(file), **facts}, study.inputs)
        versions = {**versions_used(study), "processor": processor()}
        self.path_may_differ = note_changes(journal, versions)
        self.journal, self.seconds_spent = journal, journal.seconds()
        self.verifying_evaluator = JournalledEvaluator(evaluator, journal, purpose="verification")
        if isinstance(evaluator, MixedEvaluator):  # one source's answers stay if another fails
            evaluator = evaluator.wrapped(lambda source: JournalledEvaluator(source, journal))
        self.search_evaluator = self._replay = JournalledEvaluator(evaluator, journal)
        self._inputs = study.inputs

    def record(self) -> dict[str, Any]:
        return {**super().record(), "replayed": self._replay.replayed}

    def recording(self) -> AbstractContextManager[None]:
        return recording_model(self.journal, self._inputs)

    def write(self, result: RunResult) -> None:
        self.journal.flush()
        write_result(self.journal.path.parent, result)

    def rescue(
        self, stop: BaseException, evaluations: int, gather: Callable[[], RunResult]
    ) -> None:
        # A replay that was cut short knows less than the files that it would overwrite.
        has_files = (self.journal.path.parent / "front.csv").exists()
        if evaluations > (self._replay.replayed if has_files else 0):
            try:
                result = vars(stop)["result"] = gather()
                self.write(result)
            except Exception as error:
                log.warning(f"the front so far was not written: {describe_exception(error)}")


@contextmanager
def saying_how_to_resume(journal: Journal, evaluator: str, workers: int | None) -> Iterator[None]:
    """Add the `resume` command to an exception that stops a run, if resuming would help."""
    try:
        yield
    except (KeyboardInterrupt, RunError) as stop:
        began = isinstance(stop, KeyboardInterrupt) or has_searched(journal)
        if began and not isinstance(stop, NearlyAllFailed):
            words = ["sensorfront", "resume", str(journal.path.parent)]
            if evaluator != "local":
                words += ["--evaluator", evaluator]
            if workers is not None:
                words += ["--workers", str(workers)]
            stop.add_note(f"Continue with: {shlex.join(words)}")
        raise
