"""`run.db`: the study, a copy of its inputs, and every finished evaluation."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from sensorfront.arrays import Matrix
from sensorfront.errors import InputError, RunError
from sensorfront.evaluation.evaluator import Part
from sensorfront.inputs import Inputs

FORMAT_VERSION = 1
_FLUSH_SECONDS = 0.5

_SCHEMA = f"""
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE inputs (name TEXT PRIMARY KEY, path TEXT, content BLOB NOT NULL);
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY,
    task TEXT NOT NULL,     -- the digest of the context and the outputs
    rows INTEGER NOT NULL,
    designs BLOB NOT NULL,  -- little-endian float64, row by row, compressed with zlib
    outputs BLOB NOT NULL,  -- likewise; NaN where a design failed
    errors TEXT NOT NULL    -- JSON: the reason for each failed row
);
CREATE INDEX evaluations_by_task ON evaluations (task);
"""


class Journal:
    """An open `run.db`. No other process can open it meanwhile."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._task = ""
        self._waiting: list[tuple[Matrix, Part]] = []
        self._waiting_work = 0.0
        self._flushed = time.monotonic()
        with self._errors():
            self._db = sqlite3.connect(path, timeout=0, isolation_level=None)
            try:
                self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
                self._db.executescript("BEGIN EXCLUSIVE; COMMIT")
                self._check_version()
            except BaseException:
                self._db.close()
                raise

    def _check_version(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version == 0:
            self._db.executescript(f"BEGIN; {_SCHEMA} COMMIT")
        elif version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format {version}, and this version reads up to "
                f"{FORMAT_VERSION}. Upgrade sensorfront."
            )

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                cause = "is in use by another process. Wait for it, or stop it."
                raise InputError(f"{self.path.parent}: {cause}") from None
            if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise InputError(
                    f"{self.path}: is damaged ({error}). Run the study anew."
                ) from None
            raise RunError(f"{self.path}: {error}. Check the disk, then resume the run.") from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN")
            yield

    def save(self, facts: Mapping[str, Any], inputs: Inputs) -> None:
        """Store what it takes to run the study again."""
        paths = {name: str(path) for name, path in inputs.paths.items()}
        with self._transaction():
            self._db.executemany(
                "REPLACE INTO facts VALUES (?, ?)",
                [(key, json.dumps(value)) for key, value in facts.items()],
            )
            self._db.executemany(
                "INSERT OR IGNORE INTO inputs VALUES (?, ?, ?)",
                [(name, paths.get(name), content) for name, content in inputs.files.items()],
            )

    def facts(self) -> dict[str, Any]:
        """What `save` stored."""
        with self._errors():
            return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM facts")}

    def inputs(self) -> list[tuple[str, str | None, bytes]]:
        """The name, the path if it had one, and the content of every input."""
        with self._errors():
            return self._db.execute("SELECT name, path, content FROM inputs").fetchall()

    def is_empty(self) -> bool:
        """Whether it holds no evaluation."""
        with self._errors():
            stored = self._db.execute("SELECT 1 FROM evaluations LIMIT 1").fetchone()
        return not (stored or self._waiting)

    def append(self, task: str, designs: Matrix, part: Part) -> None:
        """Add a part and its designs. Cheap ones wait, up to half a second's work, for company."""
        if task != self._task:
            self.flush()
            self._task = task
        self._waiting.append((designs, part))
        self._waiting_work += part.seconds
        if max(self._waiting_work, time.monotonic() - self._flushed) >= _FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write whatever waits."""
        if self._waiting:
            errors: dict[int, str] = {}
            rows = 0
            for _, part in self._waiting:
                errors |= {rows + position: text for position, text in part.errors.items()}
                rows += len(part.rows)
            designs = _pack([designs for designs, _ in self._waiting])
            outputs = _pack([part.values for _, part in self._waiting])
            with self._transaction():
                self._db.execute(
                    "INSERT INTO evaluations VALUES (NULL, ?, ?, ?, ?, ?)",
                    (self._task, rows, designs, outputs, json.dumps(errors)),
                )
        self._waiting, self._waiting_work, self._flushed = [], 0.0, time.monotonic()

    def evaluations(self, task: str) -> Iterator[tuple[Matrix, Matrix, dict[int, str]]]:
        """Yield the designs, outputs and errors of a task, in the order in which they finished."""
        self.flush()
        query = "SELECT rows, designs, outputs, errors FROM evaluations WHERE task = ? ORDER BY id"
        with self._errors():
            for rows, designs, outputs, errors in self._db.execute(query, (task,)):
                reasons = {int(row): text for row, text in json.loads(errors).items()}
                yield _unpack(designs, rows), _unpack(outputs, rows), reasons

    def close(self) -> None:
        """Write whatever waits, and let go of the file."""
        try:
            self.flush()
        finally:
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _pack(matrices: list[Matrix]) -> bytes:
    return zlib.compress(np.concatenate(matrices).astype("<f8", copy=False).tobytes(), 1)


def _unpack(blob: bytes, rows: int) -> Matrix:
    return np.frombuffer(zlib.decompress(blob), "<f8").reshape(rows, -1).copy()
