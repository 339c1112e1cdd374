"""Functions in a user's own Python files."""

import hashlib
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from sensorfront.errors import InputError, describe_exception, suggest


def split_reference(reference: str) -> tuple[str, str]:
    """Split `FILE.py:FUNCTION`."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} names no function. Write it as model.py:evaluate.")
    return file, name


def load_function(source: bytes, path: Path, name: str) -> Callable[..., Any]:
    """Run `source` as the module at `path`, which may import its neighbours, and get a function."""
    digest = hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    module = types.ModuleType(f"_sensorfront_{path.stem}_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: failed to load: {describe_exception(error)}") from error
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        fix = suggest(name, functions) if functions else "Define it."
        raise InputError(f"{path}: has no function {name!r}. {fix}")
    return cast(Callable[..., Any], functions[name])
