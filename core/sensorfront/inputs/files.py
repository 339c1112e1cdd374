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
        """The folder that the study's paths are relative to; None on a server, which has none."""
        self.files = dict(files or {})
        """The content of each file read so far, by the name that the study gives it."""
        self.paths: dict[str, Path] = {}
        """Where each file came from."""
        self.local_files: set[str] = set()
        """The names in `files` that no server gets: a function's code and data, start designs."""
        self.reads: list[str] = []
        """The name given at each call of `read`, which tells whose files are whose."""
        self._typed = typed

    def path(self, name: str) -> Path:
        """Resolve a path that the study gives. To get a file's content, use `read` instead.

        Args:
            name: The path as the study has it: absolute, or relative to `folder`. One that was
                given with `--set` may also be relative to the working folder.

        Returns:
            The path on this computer, which need not exist.

        Raises:
            InputError: There is no `folder`, as on a server.
        """
        if self.folder is None:
            raise InputError(f"{name}: is not among the files that came with the study.")
        given = Path(name).expanduser()
        beside = self.folder / given
        if name in self._typed and not beside.exists() and given.exists():
            return given
        return beside

    def read(self, name: str) -> bytes:
        """Read a file, and keep its content in `files` for workers and for the run folder.

        Args:
            name: The path as the study has it.

        Returns:
            The file's bytes, which are the same at every call.

        Raises:
            InputError: The file is missing, unreadable or too large.
        """
        if name not in self.files:
            path = self.path(name)
            self.files[name] = read_bytes(path)
            self.paths[name] = path.absolute()
        self.reads.append(name)
        return self.files[name]

    def has(self, name: str) -> bool:
        """Test for an optional file, such as a grid's `.prj`.

        Args:
            name: The path, as the study would have it.

        Returns:
            Whether it is among `files` or on the disk.
        """
        return name in self.files or (self.folder is not None and os.path.isfile(self.path(name)))
