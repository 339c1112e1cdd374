"""Imports the modules that lie beside a user's function, from the run's copy of them.

A process knows a module by its name alone, and two models may each have a `helper.py`. So a
model's modules are put in place whenever it is called, and models whose names clash take turns.
"""

import importlib.abc
import importlib.machinery
import sys
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

_TURNS = threading.Condition()


class NeighbourImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """The modules of one model. `sources` has each one by its path from `folder`."""

    def __init__(self, folder: Path, sources: Mapping[str, bytes]) -> None:
        self._folder, self._sources = folder, sources
        self._names = {file.partition("/")[0].removesuffix(".py") for file in sources}
        self._callers: list[int] = []
        """The thread of each call that is under way."""
        self._put_aside: dict[str, ModuleType] = {}
        """Its own modules, while another model's are in place."""
        self._hidden: dict[str, ModuleType] = {}
        """The program's modules of the same names, for the length of a call."""
        self._names_to_hide = self._imported_with_other_code()

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """A block in which an import of one of these names gets this model's module."""
        thread = threading.get_ident()
        with _TURNS:
            _TURNS.wait_for(lambda: not any(map(self._must_wait_for, _installed())))
            # Runs of one model in several threads share its modules, and so need not take turns.
            twins = (other for other in _installed() if other._callers and self._is_twin(other))
            importer = next(twins, self)
            importer._install()
            importer._callers.append(thread)
        try:
            yield
        finally:
            with _TURNS:
                importer._callers.remove(thread)
                if importer._hidden and not importer._callers:
                    importer._uninstall()
                _TURNS.notify_all()

    def _is_twin(self, other: "NeighbourImporter") -> bool:
        return self._folder == other._folder and self._sources == other._sources

    def _must_wait_for(self, other: "NeighbourImporter") -> bool:
        is_busy = any(thread != threading.get_ident() for thread in other._callers)
        return is_busy and bool(self._names & other._names) and not self._is_twin(other)

    def _install(self) -> None:
        for other in _installed():
            if other is not self and (not other._callers or self._names & other._names):
                other._uninstall()
        if self._sources and self not in sys.meta_path:
            self._hidden = _take_out(self._names_to_hide)
            sys.modules.update(self._put_aside)
            sys.meta_path.insert(0, self)

    def _uninstall(self) -> None:
        sys.meta_path.remove(self)
        own = {name for name in self._names if _loader(sys.modules.get(name)) is self}
        self._put_aside = _take_out(own)
        sys.modules.update(self._hidden)
        self._hidden = {}

    def _imported_with_other_code(self) -> set[str]:
        """Which of the names the program has itself imported, from files that are not these."""
        names = set()
        for file, source in self._sources.items():
            name = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            module = sys.modules.get(name)
            if module is None or isinstance(_loader(module), NeighbourImporter):
                continue
            path = Path(getattr(module, "__file__", None) or "")
            if not path.is_file() or path.read_bytes() != source:
                names.add(name.partition(".")[0])
        return names

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        stem = name.replace(".", "/")
        file = next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if f in self._sources), None)
        if file is None and not any(key.startswith(f"{stem}/") for key in self._sources):
            return None
        origin = file and str(self._folder / file)
        spec = importlib.machinery.ModuleSpec(name, self, origin=origin, loader_state=file)
        spec.has_location = file is not None
        if file != f"{stem}.py":
            spec.submodule_search_locations = [str(self._folder / stem)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if module.__spec__ and (file := module.__spec__.loader_state):
            code = compile(self._sources[file], self._folder / file, "exec", dont_inherit=True)
            exec(code, vars(module))


def _installed() -> list[NeighbourImporter]:
    return [finder for finder in sys.meta_path if isinstance(finder, NeighbourImporter)]


def _loader(module: ModuleType | None) -> object:
    return getattr(module, "__loader__", None)


def _take_out(names: Collection[str]) -> dict[str, ModuleType]:
    """Remove these modules from the process, with all that are within them, and return them."""
    found = [name for name in list(sys.modules) if name.partition(".")[0] in names] if names else []
    return {name: sys.modules.pop(name) for name in found}
