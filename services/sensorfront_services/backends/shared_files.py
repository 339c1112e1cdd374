"""Notices when evaluations that run side by side keep overwriting one file."""

import itertools
import os
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from sensorfront.api import Inputs

_MOST_LOOKS = 40
_MOST_SECONDS = 1.0
_PAUSE_SECONDS = 0.02
_MOST_FILES = 500
_OVERWRITES_TO_BELIEVE = 3
"""Fewer may be somebody saving a file in an editor."""


class SharedFileWatch:
    """Looks at the working folder and the study's after each of a run's first few answers.

    A wrapped simulator often passes designs through a file of a fixed name. Two workers then read
    each other's, and nothing fails. A log only grows, which tells it from such a file.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._lock = threading.Lock()
        self._seen: dict[str, tuple[int, int]] = {}
        self._overwrites: Counter[str] = Counter()
        self._looks_left, self._seconds_left = _MOST_LOOKS, _MOST_SECONDS
        self._looked = 0.0

    def look(self) -> None:
        """Compare the files with the last look, and warn of one that keeps being overwritten."""
        with self._lock:
            started = time.monotonic()
            finished = self._looks_left <= 0 or self._seconds_left <= 0
            if finished or started - self._looked < _PAUSE_SECONDS:
                return
            self._count_overwrites()
            self._looked = time.monotonic()
            self._looks_left -= 1
            self._seconds_left -= self._looked - started
            for path, count in self._overwrites.most_common(1):
                if count >= _OVERWRITES_TO_BELIEVE:
                    self._looks_left = 0
                    self._inputs.note_doubt(
                        f"{os.path.relpath(path)} is overwritten again and again while designs are "
                        "scored side by side. If the model passes designs or results through it, "
                        "they get each other's scores: stop, and give each evaluation a temporary "
                        "folder of its own, or use one worker."
                    )

    def _count_overwrites(self) -> None:
        for folder in {os.path.abspath(path) for path in (Path(), self._inputs.folder or Path())}:
            for path, size, changed in itertools.islice(_files([folder]), _MOST_FILES):
                old_size, old_changed = self._seen.get(path, (0, changed))
                if changed != old_changed and old_size and size <= old_size:
                    self._overwrites[path] += 1
                self._seen[path] = size, changed


def _files(folders: Iterable[str], depth: int = 2) -> Iterator[tuple[str, int, int]]:
    """The path, size and time of change of each file, less those that we or a notebook rewrite."""
    inner = []
    for folder in folders:
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith((".", "__", "run.db")) or entry.name.endswith(".ipynb"):
                    continue
                with suppress(OSError):
                    if entry.is_dir():
                        inner.append(entry.path)
                    elif entry.is_file():
                        status = entry.stat()
                        yield entry.path, status.st_size, status.st_mtime_ns
    if depth and inner:
        yield from _files(inner[:_MOST_FILES], depth - 1)
