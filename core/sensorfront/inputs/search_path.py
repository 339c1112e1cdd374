"""A model's entries of `sys.path`, which must not lead the next study to this one's modules.

Callers hold a lock.
"""

import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path

_models_entries: dict[int, str] = {}
"""Every entry that a model has added, by its `id`, since the program may have an equal one."""
_by_folder: dict[Path, "SearchPath"] = {}
_in_use: list["SearchPath"] = []


def search_path_of(folder: Path) -> "SearchPath":
    """The entries of the models that run in a folder."""
    return _by_folder.setdefault(folder, SearchPath(folder))


def remove_idle_entries() -> None:
    """Take out the entries of every model that is not being called."""
    needed = {id(entry) for search_path in _in_use for entry in search_path.entries}
    kept = [entry for entry in sys.path if id(entry) in needed or id(entry) not in _models_entries]
    if kept != sys.path:
        sys.path[:] = kept


class SearchPath:
    """A model's folder, and the folders within it that the model has added itself."""

    def __init__(self, folder: Path) -> None:
        self._folder = os.path.abspath(folder)
        self.entries = [self._folder]
        self._ahead: set[str] = set()
        """Those that the model put before all others."""
        self._path_before: list[str] = []

    def begin_use(self) -> None:
        """Add any entry that is missing."""
        _in_use.append(self)
        if sys.path != self._path_before:
            present = set(map(id, sys.path))
            for entry in (entry for entry in self.entries if id(entry) not in present):
                _models_entries[id(entry)] = entry
                sys.path.insert(0 if entry in self._ahead else len(sys.path), entry)
            self._path_before = list(sys.path)

    def end_use(self) -> None:
        """Take note of the entries that the model has added."""
        _in_use.remove(self)
        if sys.path != self._path_before:
            for count, (position, entry) in enumerate(self._added().items()):
                _models_entries[id(entry)] = entry
                if entry not in self.entries:
                    self.entries.append(entry)
                if position == count:
                    self._ahead.add(entry)

    def leads_to(self, spec: ModuleSpec | None) -> bool:
        """Whether a top-level module was found through one of the entries."""
        if spec is None:
            return False
        place = next(iter(spec.submodule_search_locations or ()), spec.origin) or ""
        entries = (*self.entries, *self._added().values())
        return os.path.dirname(os.path.abspath(place)) in map(os.path.abspath, entries)

    def _added(self) -> dict[int, str]:
        """The entries that the model has added during this call, by their position."""
        before = set(map(id, self._path_before))
        new = {at: entry for at, entry in enumerate(sys.path) if id(entry) not in before}
        return {at: entry for at, entry in new.items() if self._is_within(entry)}

    def _is_within(self, entry: str) -> bool:
        """Not so a folder that a library adds, in an environment within the model's folder."""
        path = Path(os.path.abspath(entry))
        return path.is_relative_to(self._folder) and "site-packages" not in path.parts
