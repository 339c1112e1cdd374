"""The one door through which a problem meets the world."""

import hashlib
import io
import json
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from pydantic_core import to_jsonable_python

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import InputError
from sensorfront.base.json_data import function_name
from sensorfront.inputs.code import Code, read_code
from sensorfront.inputs.files import InputFiles
from sensorfront.inputs.tables import Column, Table, TableSource, read_table
from sensorfront.inputs.text import decode

log = logging.getLogger("sensorfront")


class Rater(Protocol):
    """Runs an engine on behalf of `Inputs.rate`."""

    def __call__(
        self,
        engine: str,
        options: Mapping[str, Any],
        rows: Sequence[Mapping[str, Any]],
        needed: Sequence[str] | None,
        at: str | None,
    ) -> dict[str, Matrix]: ...


class Inputs(InputFiles):
    """The seed, files, functions and ratings that a problem is built from.

    Whatever a problem reads is kept in `files`. That copy goes into the run folder and to
    evaluator services, which rebuild the problem from inputs that have no `folder`: those can
    read no path, import no code and call no engine.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        folder: Path | None = None,
        files: Mapping[str, bytes] | None = None,
        function: Callable[..., Any] | None = None,
        typed: Collection[str] = (),
    ) -> None:
        super().__init__(folder, files, typed)
        self.seed = seed
        self.functions: dict[str, Callable[..., Any]] = {}
        """The user's functions in use, by their `FILE.py:FUNCTION` or their qualified name."""
        self.code: dict[str, Code] = {}
        """The source of those that came from files."""
        self.wants_function = False
        """Whether the problem calls a user's function, even one that only a server has."""
        self.notes: list[str] = []
        self.doubts: list[str] = []
        """The notes that give a reason to distrust the run's scores."""
        self.rater: Rater | None = None
        self._served = function

    def note(self, message: str) -> None:
        """Tell the user something once, now and in the run's record."""
        if message not in self.notes:
            self.notes.append(message)
            if self.folder is not None:
                log.warning(message)

    def note_doubt(self, message: str) -> None:
        """Note a reason to distrust the scores, so that more of the front is scored again."""
        self.note(message)
        self.doubts.append(message)

    def text(self, name: str) -> str:
        """The text of a file that the study names."""
        return decode(self.read(name), name, self.note)

    def table(self, source: TableSource, columns: Sequence[Column]) -> Table:
        """Read and check a table."""
        return read_table(source, columns, self.read, self.note)

    def function(
        self, reference: str | Callable[..., Any] | None, *, files: Sequence[str] | None = None
    ) -> Callable[..., Any] | None:
        """The function at `FILE.py:FUNCTION`. On a server, it is the function being served.

        `files` is the problem's option of that name: data that goes wherever the function does.
        """
        self.wants_function = True
        if self._served is not None or reference is None:
            return self._served
        if callable(reference):
            self.functions[function_name(reference)] = reference
            return reference
        if self.folder is None:
            raise InputError(
                f"this server runs no code that a request names. "
                f"Start it with `sensorfront serve {reference}`."
            )
        if reference not in self.functions:
            self.code[reference] = read_code(reference, self, files)
            self.functions[reference] = self.code[reference].load()
        return self.functions[reference]

    def rate(
        self,
        engine: str,
        options: Mapping[str, Any],
        rows: Sequence[Mapping[str, Any]],
        *,
        needed: Sequence[str] | None = None,
        at: str | None = None,
    ) -> dict[str, Matrix]:
        """Have an engine rate rows of JSON data, on the run's evaluator or at the address `at`.

        A service at `at` must give the `needed` outputs, by default all, and may lack the rest.
        The answer and the engine's notes are kept like a file, so that no server and no resumed
        run asks again.
        """
        plain = to_jsonable_python([engine, options, rows, needed, at])  # as a server sees it
        request = json.dumps(plain, sort_keys=True)
        name = f"<{engine} {hashlib.sha256(request.encode()).hexdigest()[:16]}>"
        if name not in self.files:
            if self.rater is None:
                raise InputError(f"the ratings by {engine!r} did not come with the study.")
            noted = len(self.notes)
            answer = self.rater(engine, options, rows, needed, at)
            self.files[name] = _pack(answer, self.notes[noted:])
        answer, notes = _unpack(self.files[name])
        for message in notes:
            self.note(message)
        return answer


def _pack(arrays: Mapping[str, Matrix], notes: list[str]) -> bytes:
    header = json.dumps([{name: array.shape for name, array in arrays.items()}, notes]).encode()
    return b"".join([header, b"\n", *(a.astype("<f8").tobytes() for a in arrays.values())])


def _unpack(content: bytes) -> tuple[dict[str, Matrix], list[str]]:
    stream = io.BytesIO(content)
    shapes, notes = json.loads(stream.readline())
    arrays = {
        name: np.frombuffer(stream.read(8 * rows * width), "<f8").reshape(rows, width)
        for name, (rows, width) in shapes.items()
    }
    return arrays, notes
