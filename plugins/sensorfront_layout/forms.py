"""The forms in which a study gives areas, lines and points."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field, PositiveFloat

from sensorfront.api import OptionError, Options, Position, ShapeFile, TableFile, parse


class Circle(Options):
    """A round area."""

    centre: Position
    """Its centre."""
    radius: PositiveFloat
    """Its radius."""


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _is_numbers(value: Any) -> bool:
    return _is_list(value) and len(value) > 0 and all(isinstance(item, Real) for item in value)


def _is_position(value: Any) -> bool:
    if isinstance(value, Mapping):
        return not value.keys().isdisjoint(("x", "y", "latitude", "longitude", "lat", "lon", "lng"))
    return _is_numbers(value) and len(value) == 2


def _area(value: Any) -> Any:
    if isinstance(value, Mapping):
        return parse(Circle if "centre" in value or "radius" in value else ShapeFile, value)
    if not isinstance(value, str | list | tuple) or (_is_numbers(value) and len(value) != 4):
        raise OptionError(
            "",
            f"is no area: {value!r:.60}. Give [xmin, ymin, xmax, ymax], a list of corners, "
            "{ centre = ..., radius = ... } or a GIS file.",
        )
    return value


def _areas(value: Any) -> Any:
    several = _is_list(value) and not (_is_numbers(value) or (value and _is_position(value[0])))
    return value if several else [value]


def _lines(value: Any) -> Any:
    if isinstance(value, Mapping):
        return parse(ShapeFile, value)
    if not isinstance(value, str | list | tuple) or _is_numbers(value):
        raise OptionError("", f"is no line: {value!r:.60}. Give lists of positions or a GIS file.")
    return [value] if _is_list(value) and value and _is_position(value[0]) else value


def _points(value: Any) -> Any:
    if _is_position(value):
        return [value]
    if not isinstance(value, str | list | tuple | Mapping):
        raise OptionError("", f"is no position: {value!r:.60}. Give a list of positions or a file.")
    return parse(TableFile, value) if isinstance(value, Mapping) else value


Polyline: TypeAlias = Annotated[list[Position], Field(min_length=2)]
Area: TypeAlias = Annotated[
    tuple[float, float, float, float] | Polyline | Circle | ShapeFile | str,
    BeforeValidator(_area),
    Field(title="area"),
]
"""A box, two opposite corners, the corners of a polygon, a circle, or a GIS file."""
AreaList: TypeAlias = Annotated[list[Area], BeforeValidator(_areas), Field(title="areas")]
"""One `Area`, or a list of them."""
LineList: TypeAlias = Annotated[
    list[Polyline] | ShapeFile | str, BeforeValidator(_lines), Field(title="lines")
]
"""Lists of positions, or a GIS file."""
PointList: TypeAlias = Annotated[
    list[Position] | TableFile | str, BeforeValidator(_points), Field(title="points")
]
"""Positions, or a table or a GIS file of them."""
