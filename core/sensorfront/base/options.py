"""Options: each declared once, with its type, default and meaning."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from sensorfront.base.errors import InputError, OptionError, suggest
from sensorfront.base.field_docs import field_docstrings


class Options(BaseModel):
    """A table of a study file, as a frozen pydantic model.

    Declare each option as a field, with a docstring under it. Validation, the JSON Schema and
    `sensorfront plugins NAME` all come from that. Unknown keys, infinity and NaN are refused.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        super().__pydantic_init_subclass__(**keywords)
        for name, text in field_docstrings(cls).items():
            if name in cls.model_fields and cls.model_fields[name].description is None:
                cls.model_fields[name].description = text

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    fix = suggest(str(key), cls.model_fields)
                    raise OptionError(str(key), f"unknown key. {fix}")
        return data


def _as_table(value: Any) -> Any:
    if isinstance(value, str):
        return {"name": value}
    if isinstance(value, Mapping) and not isinstance(value.get("name"), str):
        raise OptionError("name", 'is missing. Add name = "...".')
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) else value


Named: TypeAlias = Annotated[
    dict[str, Any], BeforeValidator(_as_table), Field(title="name or table")
]
"""A plugin's name, or a table with its `name` and its options."""
NamedList: TypeAlias = Annotated[
    list[Named], BeforeValidator(_as_list), Field(title="name, table or list of them")
]
"""One `Named`, or a list of them."""

_Model = TypeVar("_Model", bound=BaseModel)


def parse(model: type[_Model], data: Any) -> _Model:
    """Validate data against a model of options.

    Args:
        model: A subclass of `Options`, or any pydantic model.
        data: The table, as a mapping.

    Returns:
        An instance of `model`.

    Raises:
        OptionError: The data is invalid. It names the first key that is wrong.

    Example:
        >>> from sensorfront.api import Options, parse
        >>> class Mast(Options):
        ...     height: float = 10.0
        >>> parse(Mast, {"height": 12})
        Mast(height=12.0)
        >>> parse(Mast, {"hight": 12})
        Traceback (most recent call last):
        sensorfront.base.errors.OptionError: hight: unknown key. Did you mean 'height'?
    """
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        explained = [_explain(error, data) for error in invalid.errors()]
        # Each branch of a union fails on its own. The one that got deepest was the one meant.
        first = explained[0].key
        branches = [error for error in explained if error.key.startswith(first)]
        raise max(branches, key=lambda error: len(error.key)) from None


@contextmanager
def under(key: str) -> Iterator[None]:
    """Prefix the key of any `OptionError` that is raised inside a `with` block.

    Args:
        key: The prefix. Under `caps[0]`, an error at `region` becomes one at `caps[0].region`.

    Returns:
        The context manager.

    Raises:
        OptionError: The block raised one. This has the longer key, and the same cause.
    """
    try:
        yield
    except OptionError as error:
        raise OptionError(_join(key, error.key), error.cause) from error


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Turn any `OptionError` of a block into an `InputError` that also names the file."""
    try:
        yield
    except OptionError as error:
        raise InputError(f"{name}: {error}") from error


def _join(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer and inner and inner[0] != "[" else outer + inner


def _explain(error: ErrorDetails, data: Any) -> OptionError:
    key = ""
    for part in error["loc"]:  # a part that is not in the data labels a union's branch
        if isinstance(data, Mapping) and part in data:
            key, data = _join(key, str(part)), data[part]
        elif isinstance(data, list | tuple) and isinstance(part, int) and part < len(data):
            key, data = f"{key}[{part}]", data[part]
    if error["type"] == "missing":
        if isinstance(error["loc"][-1], int):
            return OptionError(key, f"has too few values: {_shorten(data)}. Add the missing ones.")
        return OptionError(_join(key, str(error["loc"][-1])), "is missing. Add it.")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, OptionError):
        return OptionError(_join(key, cause.key), cause.cause)
    if isinstance(cause, Exception):
        return OptionError(key, str(cause))
    wanted = error["msg"].removeprefix("Input ")
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        wanted = "should be a table of keys and values"
    return OptionError(key, f"{wanted[0].lower()}{wanted[1:]}, but is {_shorten(error['input'])}.")


def _shorten(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
