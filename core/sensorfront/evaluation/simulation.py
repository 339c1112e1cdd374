"""A file-driven program as a function of one design, which any worker or server can be given."""

import hashlib
import json
import math
import os
import posixpath
import re
import signal
import subprocess
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sensorfront.base.errors import InputError, TryAgain, listing
from sensorfront.evaluation.answers import DesignFailed
from sensorfront.evaluation.decks import Reading, Template, as_number
from sensorfront.evaluation.design_folder import tail
from sensorfront.inputs.code import Code
from sensorfront.inputs.model_version import model_version
from sensorfront.model.problem import Design

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_TRY_AGAIN_STATUS = 75
_MISSES_TO_BELIEVE = 8
"""After so many clean runs in which a pattern has never matched, it is the pattern's fault."""
_EXIT_STATUS = "<exit status>"
"""The key under which the runs that miss a file are counted, beside each pattern's misses."""
_FILE_NAME = re.compile(r"[\w./-]+")


@dataclass(eq=False)
class Simulation:
    """Fills in decks in a design's folder, runs a program there, and reads what it wrote.

    It holds the content of every file that it needs, so it works where the study's folder is not.
    """

    command: Sequence[str]
    templates: Mapping[str, str]
    """The text of each deck, by its path in the design's folder."""
    files: Mapping[str, bytes]
    read: Mapping[str, Reading] | Code
    stdin: str | None
    numeric: Collection[str]
    """The outputs that must be numbers."""
    left_behind: Collection[str] = ()
    """The files near the study that are not copied, in case the program misses one."""
    _misses: dict[str, float] = field(default_factory=dict)

    @cached_property
    def version(self) -> str:
        """Its `model_version`."""
        if isinstance(self.read, Code):
            reading: Any = self.read.version.rpartition("+")[2]
        else:
            reading = {name: place.model_dump() for name, place in self.read.items()}
        settings = json.dumps([self.command, self.templates, self.stdin, reading], sort_keys=True)
        parts = [("settings", settings.encode()), *sorted(self.files.items())]
        digest = hashlib.sha256(settings.encode()).hexdigest()
        return model_version(posixpath.basename(self.command[0]), digest, parts)

    @property
    def given_files(self) -> Collection[str]:
        """The files that are the same for every design."""
        return self.files

    def check(self, design: Design) -> list[str]:
        """Refuse a template that a design like this cannot fill. Return the variables not used."""
        templates = [*self._decks.values(), *self._arguments]
        for template in templates:
            template.check(_values(design, 0))
        return [n for n in design if not any(t.uses(n) or t.uses("design") for t in templates)]

    def __call__(self, design: Design, folder: Path, seed: int) -> Any:
        values = _values(design, seed)
        for name, content in self.files.items():
            _write(folder / name, content).chmod(0o700)  # it may be a program
        for name, deck in self._decks.items():
            _write(folder / name, deck.fill(values).encode(errors="surrogateescape")).chmod(0o700)
        self._run([argument.fill(values) for argument in self._arguments], folder)
        if not isinstance(self.read, Code):
            return {name: self._find(name, place, folder) for name, place in self.read.items()}
        try:
            return self._reader(folder)
        except (OSError, ValueError, LookupError) as error:
            raise self._failure(f"{self.read.name} raised {error!r}", folder) from None

    @cached_property
    def _decks(self) -> dict[str, Template]:
        return {name: Template(name, text) for name, text in self.templates.items()}

    @cached_property
    def _arguments(self) -> list[Template]:
        return [Template(f"command[{at}]", word) for at, word in enumerate(self.command)]

    @cached_property
    def _reader(self) -> Callable[..., Any]:
        assert isinstance(self.read, Code)
        return self.read.load()

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def _run(self, arguments: list[str], folder: Path) -> None:
        with (
            open(folder / self.stdin if self.stdin else os.devnull, "rb") as stdin,
            (folder / STDOUT).open("wb") as stdout,
            (folder / STDERR).open("wb") as stderr,
        ):
            try:
                streams: dict[str, Any] = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
                status = subprocess.call(arguments, cwd=folder, **streams)
            except (FileNotFoundError, PermissionError) as error:
                cause = f"cannot be run ({error.strerror}). Install it on every worker's computer."
                raise InputError(f"{arguments[0]}: {cause}") from None
        if status == _TRY_AGAIN_STATUS:
            raise TryAgain(
                str(self._failure(f"{arguments[0]} exited with status {status}", folder))
            )
        if status in (-signal.SIGKILL, -signal.SIGTERM):
            # Somebody else ended it, perhaps for memory. As the worker's own crash, it is retried.
            os.kill(os.getpid(), signal.SIGKILL)
        if status:
            how = f"exited with status {status}" if status > 0 else f"died of signal {-status}"
            raise self._naming_unlisted_file(self._failure(f"{arguments[0]} {how}", folder), folder)
        self._misses[_EXIT_STATUS] = -math.inf

    def _naming_unlisted_file(self, failure: DesignFailed, folder: Path) -> Exception:
        """If the log names a file that was left behind, say so, and stop if no run has worked."""
        words = (word.removeprefix("./").rstrip(".") for word in _FILE_NAME.findall(str(failure)))
        unlisted = [w for w in words if w in self.left_behind and not (folder / w).exists()]
        if not unlisted:
            return failure
        message = (
            f"{failure}\n{unlisted[0]} is not copied into a design's folder. "
            f'If the program reads it, add files = ["{unlisted[0]}"].'
        )
        self._misses[_EXIT_STATUS] = self._misses.get(_EXIT_STATUS, 0) + 1
        if self._misses[_EXIT_STATUS] >= _MISSES_TO_BELIEVE:
            return InputError(f"no design has been scored so far: {message}")
        return DesignFailed(message)

    def _find(self, name: str, place: Reading, folder: Path) -> float | str | None:
        path = folder / (place.file or STDOUT)
        found = place.find(path.read_text("utf-8", "replace")) if path.is_file() else []
        if len(found) == 1 and (number := as_number(found[0])) is not None:
            self._misses[name] = -math.inf
            return number
        if len(found) < 2 and name not in self.numeric:
            return found[0] if found else None
        if not path.is_file():
            cause = f"{self.command[0]} wrote no {place.file}"
        elif not found:
            cause = f"the pattern for {name} matches nothing in {path.name}"
        elif len(found) == 1:
            cause = f"{name} is {found[0]!r:.40} in {path.name}, which is no number"
            if "," in found[0]:
                cause += (
                    ". If that comma separates two values, end the pattern with it. If it is a "
                    "part of the number, give `read` a function that converts it"
                )
        else:
            fix = 'make it stricter, or add match = "first" or match = "last"'
            cause = f"the pattern for {name} matches {listing(found, most=4)}, so {fix}"
        # The first miss only fails its design, so that there is a folder to look at.
        self._misses[name] = self._misses.get(name, 0) + 1
        if self._misses[name] >= (2 if len(found) > 1 else _MISSES_TO_BELIEVE):
            raise InputError(
                f"read.{name}: has not given a number for any design so far: {cause}. "
                "`sensorfront evaluate` leaves a design's folder to look at."
            )
        raise self._failure(cause, folder)

    def _failure(self, cause: str, folder: Path) -> DesignFailed:
        """The cause, and the end of the first log that has anything in it."""
        readings = () if isinstance(self.read, Code) else self.read.values()
        for name in (STDERR, STDOUT, *(place.file for place in readings if place.file)):
            if (folder / name).is_file():
                lines = tail(folder / name, 2000).decode(errors="replace").splitlines()
                if said := [" ".join(line.split()) for line in lines if line.strip()]:
                    return DesignFailed(f"{cause}. {name} ends: {' | '.join(said[-3:])[-300:]}")
        return DesignFailed(f"{cause}.")


def _values(design: Design, seed: int) -> dict[str, Any]:
    """What a template may use. `design` serves for a variable whose name has a space in it."""
    return {"seed": seed, "design": design, **design}


def _write(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
