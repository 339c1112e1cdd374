"""The program that a command runs, and the version of its code."""

import os
import shutil
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sensorfront.api import OptionError
from sensorfront.evaluators import script_version

_SCRIPTS = (".py", ".js", ".mjs", ".cjs", ".sh", ".r", ".jl", ".m", ".rb", ".pl", ".lua", ".jar")


class Command:
    """A program, its arguments and its working folder."""

    def __init__(self, arguments: Sequence[str], folder: Path) -> None:
        self.arguments = list(arguments)
        self.folder = folder.absolute()
        self.has_answered = False
        """Whether it has been seen to write a line for each design."""
        self._version = ""
        self._files: list[Path] = []
        self._stamps: list[tuple[int, ...]] | None = None
        self._lock = threading.Lock()
        program = self.arguments[0]
        if any("\0" in argument for argument in arguments):
            raise OptionError("command", "has a null character. Remove it.")
        if not shutil.which(self.folder / program if os.sep in program else program):
            if os.path.isfile(self.folder / program):
                fix = "Make it executable" if os.sep in program else f"Write ./{program}"
                fix += ", or name its interpreter first."
            elif " " in program:
                fix = "No shell runs it, so give each argument by itself."
            else:
                fix = "Check its path."
            raise OptionError("command", f"{program!r} is no program that can be run. {fix}")

    def version(self) -> str:
        """Names the code that it runs as that is now; empty if none of it can be found."""
        with self._lock:
            stamps = [_stamp(path) for path in self._files]
            if stamps != self._stamps or not stamps:
                self._version, files = script_version(self._scripts(), self._other_code())
                # Stamps from before the reading, so that a change during it is seen next time.
                self._stamps = stamps if files == self._files else None
                self._files = files
            return self._version

    def _scripts(self) -> list[Path]:
        """The program if its path is relative, and the arguments that are named like scripts."""
        program = self.arguments[0]
        names = [program] if os.sep in program and not os.path.isabs(program) else []
        names += [name for name in self.arguments if name.lower().endswith(_SCRIPTS)]
        return [self.folder / name for name in names]

    def _other_code(self) -> list[Path]:
        """A program in the study's folder, a module run with -m, and scripts with a #! line."""
        program, *arguments = self.arguments
        paths = []
        if os.path.isabs(program) and Path(program).resolve().is_relative_to(self.folder.resolve()):
            paths.append(Path(program))
        for before, argument in zip(self.arguments, arguments, strict=False):
            if before == "-m":
                module = argument.replace(".", "/")
                paths += [self.folder / f"{module}.py", self.folder / module / "__main__.py"]
            elif _starts_with_shebang(self.folder / argument):
                paths.append(self.folder / argument)
        return paths


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _starts_with_shebang(path: Path) -> bool:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(2) == b"#!"
    return False
