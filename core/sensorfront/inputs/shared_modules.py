"""Which of a model's modules the user's program has imported already, and may share with it."""

import logging
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from sensorfront.inputs.neighbours import Neighbours, module_name, top_level

_STARTED = time.time()

log = logging.getLogger("sensorfront")


def shared_with_program(folder: Path, files: Iterable[str]) -> set[str]:
    """The top-level names of these modules that the program has imported from these very files.

    A script may have set a value in one, for the model to use. But if any is another file's, or is
    out of date, none is shared, since they may have imported each other.
    """
    shared = set()
    for file in files:
        module = sys.modules.get(module_name(file))
        if module is None or isinstance(getattr(module, "__loader__", None), Neighbours):
            continue
        if not _is_from(module, folder / file):
            return set()
        # A time in the future comes from another clock, and says nothing.
        if _imported_no_earlier_than(module) < os.path.getmtime(folder / file) <= time.time():
            log.warning(
                f"{folder / file} may have been edited since your program imported it. The study "
                "uses the file as it is now, without any values that the program has set in it."
            )
            return set()
        shared.add(top_level(module_name(file)))
    return shared


def _is_from(module: ModuleType, path: Path) -> bool:
    with suppress(OSError):
        return os.path.samefile(getattr(module, "__file__", None) or "", path)
    return False


def _imported_no_earlier_than(module: ModuleType) -> float:
    """Python notes no such time, but it writes a compiled copy when it imports an edited file."""
    if not sys.dont_write_bytecode and module.__spec__ and module.__spec__.cached:
        with suppress(OSError):
            return os.path.getmtime(module.__spec__.cached)
    return _STARTED
