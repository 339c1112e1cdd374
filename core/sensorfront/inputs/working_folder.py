"""The process's one working folder, which a function with data files borrows while it is called."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_TURN = threading.RLock()
"""Functions that need a working folder of their own take turns."""
_CHANGE = threading.Lock()
_borrowed: list[tuple[int, Path]] = []
"""For each call under way, its thread and the folder to go back to."""


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """A block in which this is the working folder."""
    with _TURN:
        before = Path.cwd()
        try:
            with _CHANGE:
                _borrowed.append((threading.get_ident(), before))
                os.chdir(folder)
            yield
        finally:
            with _CHANGE:
                _borrowed.pop()
                os.chdir(before)


def safe_from_threads(path: str | os.PathLike[str]) -> Path:
    """Make a path absolute if another thread's study could lead it into a temporary folder."""
    with _CHANGE:
        if _borrowed and _borrowed[0][0] != threading.get_ident():
            return _borrowed[0][1] / path
        is_main = threading.current_thread() is threading.main_thread()
        return Path(path) if is_main else Path(path).absolute()
