"""Gives a user's function the modules that lie beside it, from the run's copy of them.

A process knows a module by its name alone, and two studies may each have a `helper.py`. So the
modules of one folder are put aside when another's are needed, and put back for its next call.
Otherwise they stay in `sys.modules`, where a model's threads and exit handlers expect them.
"""

import builtins
import importlib.abc
import os
import sys
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from sensorfront.inputs.search_path import SearchPath, remove_idle_entries

_lock = threading.RLock()
"""It is held for an import but never for a call, which may itself wait for other studies."""
_by_folder: dict[Path, "Neighbours"] = {}
_in_place: list["Neighbours"] = []
"""Those whose modules are in `sys.modules`. No two have a name in common."""
_latest_study: object = None


class _ThisThread(threading.local):
    calling: tuple["Neighbours", SearchPath] | None = None


_thread = _ThisThread()


def module_name(file: str) -> str:
    """Such as `physics.tables` for `physics/tables.py`."""
    return file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def top_level(name: str) -> str:
    """Such as `physics` for `physics.tables`."""
    return name.partition(".")[0]


def neighbours_in(folder: Path) -> "Neighbours":
    """The modules of a folder, which a function and a repair there have in common."""
    return _by_folder.setdefault(folder, Neighbours())


def make_way_for(study: object) -> None:
    """Put aside what earlier studies have imported, so that a new one cannot come upon it."""
    global _latest_study
    with _lock:
        if study is _latest_study:
            return
        _latest_study = study
        for neighbours in [other for other in _in_place if not other.calls]:
            neighbours.put_aside()
        remove_idle_entries()


class Neighbours(importlib.abc.Loader):
    """The modules that the functions in one folder import from it."""

    def __init__(self) -> None:
        self.calls = 0
        self.names: set[str] = set()
        """The top-level names of the sources, and of others that it has been seen to import."""
        self._folder = Path()
        self._sources: Mapping[str, bytes] = {}
        self._shared: Collection[str] = ()
        self._aside: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        """The program's own modules of those names, which get their place back after each call."""

    def renew(self, folder: Path, sources: Mapping[str, bytes], shared: Collection[str]) -> None:
        """Have the next imports run these sources anew.

        Args:
            folder: Where the function runs.
            sources: Each module, by its path from there.
            shared: The top-level names for which the function takes the program's modules.
        """
        with _lock:
            self.put_aside()
            stored = set(map(module_name, sources))
            for name, module in list(self._aside.items()):
                is_from_a_run = getattr(module, "__loader__", None) is self
                if is_from_a_run or name in stored or top_level(name) in shared:
                    del self._aside[name]
            self._folder, self._sources, self._shared = folder, sources, shared
            self.names |= set(map(top_level, stored))
            self.names -= set(shared)

    @contextmanager
    def calling(self, search_path: SearchPath) -> Iterator[None]:
        """A block in which an import of one of its names gets this folder's module."""
        outer, _thread.calling = _thread.calling, (self, search_path)
        with _lock:
            self.calls += 1
            search_path.begin_use()
            _HOOKS.begin_use()
            self.put_in_place()
        try:
            yield
        finally:
            _thread.calling = outer
            with _lock:
                self.calls -= 1
                search_path.end_use()
                _HOOKS.end_use()
                if self._hidden and not self.calls:
                    self.put_aside()
                if outer:
                    outer[0].put_in_place()

    def put_in_place(self) -> None:
        """Put its modules into `sys.modules`, in place of any others of their names."""
        if self not in _in_place:
            for other in [other for other in _in_place if other.names & self.names]:
                other.put_aside()
            self._hidden = _take_out(self.names)
            sys.modules.update(self._aside)
            _in_place.append(self)

    def put_aside(self) -> None:
        """The reverse of `put_in_place`."""
        if self in _in_place:
            _in_place.remove(self)
            self._aside = _take_out(self.names)
            sys.modules.update(self._hidden)
            self._hidden = {}

    def stored_spec(self, name: str) -> ModuleSpec | None:
        """How to import a module from the run's copy, if it has one."""
        if top_level(name) in self._shared:
            return None
        stem = name.replace(".", "/")
        file = next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if f in self._sources), None)
        if file is None and not any(key.startswith(f"{stem}/") for key in self._sources):
            return None
        origin = file and str(self._folder / file)
        spec = ModuleSpec(name, self, origin=origin, loader_state=file and self._sources[file])
        spec.has_location = file is not None
        if file != f"{stem}.py":
            spec.submodule_search_locations = [str(self._folder / stem)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if (spec := module.__spec__) and spec.has_location:
            code = compile(spec.loader_state, str(spec.origin), "exec", dont_inherit=True)
            exec(code, vars(module))


def _take_out(names: Collection[str]) -> dict[str, ModuleType]:
    """Remove these modules from the process, with all that are within them, and return them."""
    if not names:
        return {}
    return {name: sys.modules.pop(name) for name in list(sys.modules) if top_level(name) in names}


class _ImportHooks(importlib.abc.MetaPathFinder):
    """Leads an import to the modules of the function that makes it."""

    def __init__(self) -> None:
        self._plain_import = builtins.__import__
        self._calls = 0

    def begin_use(self) -> None:
        self._calls += 1
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        if builtins.__import__ is self._plain_import:  # else a debugger has a hook of its own
            builtins.__import__ = self._import

    def end_use(self) -> None:
        self._calls -= 1
        if not self._calls and builtins.__import__ == self._import:
            builtins.__import__ = self._plain_import

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if _thread.calling is None:
            if target is not None:  # the program reloads a module, so it wants the disk's
                return None
            specs = (neighbours.stored_spec(name) for neighbours in _in_place[::-1])
            return next(filter(None, specs), None)
        neighbours, search_path = _thread.calling
        spec = neighbours.stored_spec(name)
        # The source need not name a module: `importlib` and `pickle` import too.
        if spec is None and path is None and search_path.leads_to(PathFinder.find_spec(name)):
            neighbours.names.add(name)
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        """An import statement. Another thread may have put the modules aside since the call."""
        within = (globals or {}).get("__package__") or "" if level else name
        if _thread.calling is None or top_level(within) not in _thread.calling[0].names:
            return self._plain_import(name, globals, locals, fromlist, level)
        with _lock:
            _thread.calling[0].put_in_place()
            return self._plain_import(name, globals, locals, fromlist, level)


_HOOKS = _ImportHooks()


def _renew_lock() -> None:
    """A forked process lacks the thread that may have held it."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
