"""Options and studies as plain data, for a run's record and for servers."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from sensorfront.base.options import Options


def options_as_data(options: Options) -> dict[str, Any]:
    """Options as plain data that would validate to the same options."""
    return as_data(options.model_dump(exclude_none=True))


def as_data(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table as JSON can hold it, with a stand-in for any callable."""
    return dict(to_jsonable_python(table, fallback=_stand_in))


def options_as_json(options: Options) -> str:
    """Options as JSON. Defaults are left out, so that a new option changes no old hash."""
    return json.dumps(as_data(options.model_dump(exclude_defaults=True)))


def function_name(function: Callable[..., Any]) -> str:
    """What stands for a callable wherever a study is written down."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"<{named.__module__}.{named.__qualname__}>"


def _stand_in(value: Any) -> str:
    return function_name(value if callable(value) else type(value))
