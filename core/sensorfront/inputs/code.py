"""Functions in a user's own Python files."""

import ast
import hashlib
import importlib.abc
import importlib.machinery
import os
import posixpath
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from sensorfront.errors import InputError, describe_exception, suggest
from sensorfront.inputs.text import read_bytes

if TYPE_CHECKING:
    from sensorfront.inputs.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Code:
    """A function, with the text of its file and of the modules beside it that the file imports."""

    path: Path
    name: str
    source: bytes
    neighbours: Mapping[str, bytes]
    """By their path from the file's folder."""

    @cached_property
    def version(self) -> str:
        """Equal for the same code, wherever it lies and whatever its line ends."""
        digest = hashlib.sha256()
        for text in (self.source, *(self.neighbours[key] for key in sorted(self.neighbours))):
            digest.update(hashlib.sha256(b"\n".join(text.splitlines())).digest())
        return f"{self.name}@{digest.hexdigest()[:12]}"

    def load(self) -> Callable[..., Any]:
        """Run these texts, whatever the disk now holds, and get the function."""
        path = self.path
        digest = hashlib.sha256(bytes(path) + self.source).hexdigest()[:12]
        module = types.ModuleType(f"_sensorfront_{path.stem}_{digest}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        _Neighbours(self).install()
        try:
            exec(compile(self.source, path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{path}: failed to load: {describe_exception(error)}") from error
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if self.name not in functions:
            fix = suggest(self.name, functions) if functions else "Define it."
            raise InputError(f"{path}: has no function {self.name!r}. {fix}")
        return cast(Callable[..., Any], functions[self.name])


def read_code(reference: str, inputs: "Inputs") -> Code:
    """Read `FILE.py:FUNCTION` and its neighbours, all of which become files of `inputs`."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} names no function. Write it as model.py:evaluate.")
    source = inputs.read(file)
    path = inputs.paths.get(file) or inputs.path(file).absolute()
    inputs.local_files.add(file)
    neighbours: dict[str, bytes] = {}
    wanted = list(_imported_files(source, ""))
    for relative in wanted:  # which grows as each neighbour's own imports are found
        key, beside = posixpath.join(posixpath.dirname(file), relative), path.parent / relative
        if relative in neighbours or not (key in inputs.files or os.path.isfile(beside)):
            continue
        if key not in inputs.files:
            inputs.files[key], inputs.paths[key] = read_bytes(beside), beside
        inputs.local_files.add(key)
        neighbours[relative] = inputs.files[key]
        wanted += _imported_files(neighbours[relative], posixpath.dirname(relative))
    return Code(path, name, source, neighbours)


def _imported_files(source: bytes, package: str) -> Iterator[str]:
    """Every file that an import statement in the source might mean."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # running it names the mistake
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = package.split("/")
            base = parents[: len(parents) + 1 - node.level] if node.level else []
            names = [".".join([*base, node.module or "", alias.name]) for alias in node.names]
        else:
            continue
        for parts in ([part for part in name.split(".") if part] for name in names):
            if parts[0] not in sys.stdlib_module_names:
                for stem in ("/".join(parts[: depth + 1]) for depth in range(len(parts))):
                    yield from (f"{stem}/__init__.py", f"{stem}.py")


class _Neighbours(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports a model's neighbours from the run's copy of them."""

    def __init__(self, code: Code) -> None:
        self._folder = code.path.parent
        self._sources = code.neighbours

    def install(self) -> None:
        """Take the place of the last model's neighbours, which may have the same names."""
        for earlier in [finder for finder in sys.meta_path if isinstance(finder, _Neighbours)]:
            sys.meta_path.remove(earlier)
            for name, module in list(sys.modules.items()):
                if isinstance(module, types.ModuleType) and earlier.loaded(module):
                    del sys.modules[name]
        if self._sources:
            sys.meta_path.insert(0, self)

    def loaded(self, module: types.ModuleType) -> bool:
        """Whether a module came from here."""
        return vars(module).get("__loader__") is self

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

    def exec_module(self, module: types.ModuleType) -> None:
        if module.__spec__ and (file := module.__spec__.loader_state):
            code = compile(self._sources[file], self._folder / file, "exec", dont_inherit=True)
            exec(code, vars(module))
