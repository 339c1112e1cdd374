"""The files that a study names, each read once and kept."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from sensorfront.base.errors import InputError
from sensorfront.inputs.text import read_bytes


class InputFiles:
    """The part of `Inputs` that reads files."""

    def __init__(
        self, folder: Path | None, files: Mapping[str, bytes] | None, typed: Collection[str]
    ) -> None:
        self.folder = folder
        """What paths are relative to."""
        self.files = dict(files or {})
        """The content of each file read so far, by the name that the study gives it."""
        self.paths: dict[str, Path] = {}
        """Where each file came from."""
        self.local_files: set[str] = set()
        """The names in `files` that no server gets: a function's code and data, start designs."""
        self._typed = typed

    def path(self, name: str) -> Path:
        """Where a name in the study points. One typed with `--set` may be in the working folder."""
        if self.folder is None:
            raise InputError(f"{name}: is not among the files that came with the study.")
        given = Path(name).expanduser()
        beside = self.folder / given
        if name in self._typed and not beside.exists() and given.exists():
            return given
        return beside

    def read(self, name: str) -> bytes:
        """The content of a file that the study names."""
        if name not in self.files:
            path = self.path(name)
            self.files[name] = read_bytes(path)
            self.paths[name] = path.absolute()
        return self.files[name]

    def has(self, name: str) -> bool:
        """Whether a file that may be absent, such as a grid's `.prj`, is there to be read."""
        return name in self.files or (self.folder is not None and os.path.isfile(self.path(name)))
