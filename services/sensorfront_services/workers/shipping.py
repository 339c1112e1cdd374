"""A user's function, packed for a worker that this run starts. It never crosses the protocol."""

import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

import cloudpickle

from sensorfront.api import InputError, describe_exception
from sensorfront.evaluators import Code, Task

Function = Code | Callable[..., Any] | None


def function_of(task: Task) -> Function:
    """What a task calls: its file-driven program, a function's source, or else the callable."""
    if task.simulation is not None:
        return task.simulation
    inputs = task.inputs
    return next((inputs.code.get(key, found) for key, found in inputs.functions.items()), None)


def pack_function(function: Function) -> bytes:
    """Pickle a function, with the user's own modules by value, since a worker may lack them."""
    if function is None or isinstance(function, Code):
        return pickle.dumps(function)
    with suppress(Exception), ExitStack() as registered:
        for module in _own_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(function))
    try:  # something in those modules cannot be pickled, so the worker must import them
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to another process ({describe_exception(error)}). "
            "Put it in a file and name it as FILE.py:FUNCTION, or evaluate in this process."
        ) from error


def _own_modules() -> Iterator[ModuleType]:
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages())
    taken = cloudpickle.list_registry_pickle_by_value()
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if not isinstance(file, str) or not file.endswith(".py") or module.__name__ != name:
            continue
        library = file.startswith(installed) or "-packages" in file
        if not library and not name.startswith("sensorfront") and name not in taken:
            yield module
