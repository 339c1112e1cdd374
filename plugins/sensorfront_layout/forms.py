"""The forms in which a study gives areas, lines and points."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from sensorfront.api import OptionError, Options, Place, Position, ShapeFile, TableFile, parse

_COORDINATES = {"x", "y", "latitude", "longitude", "lat", "lon", "lng", "long"}


class Circle(Options):
    """A round area."""

    centre: Position
    """Its centre."""
    radius: PositiveFloat
    """Its radius."""


class OwnSite(Place):
    """A position with settings of its own, which take the place of its device's."""

    name: str = ""
    """Its name in the report and the export."""
    device: str | None = None
    """The device that is there, or the only one that may be placed there."""
    sensing_range: NonNegativeFloat | None = None
    """How far a sensor senses from there."""
    mast_height: NonNegativeFloat | None = None
    """How high it stands above the terrain."""
    field_of_view: float | None = Field(default=None, ge=0.01, le=360)
    """The angle that it senses, in degrees."""
    bearing: float | None = Field(default=None, ge=-360, le=360)
    """The middle of that angle, in degrees clockwise from north."""
    price: NonNegativeFloat | None = None
    """What it costs to use the site, such as a lease. It is added to the device's price."""

    def settings(self) -> dict[str, Any]:
        """The settings that are given."""
        return self.model_dump(exclude={"name", *Place.model_fields}, exclude_none=True)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _is_numbers(value: Any) -> bool:
    return _is_list(value) and len(value) > 0 and all(isinstance(item, Real) for item in value)


def _is_position(value: Any) -> bool:
    if isinstance(value, Mapping):
        return not value.keys().isdisjoint(_COORDINATES)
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


def _site(value: Any) -> Any:
    is_plain = isinstance(value, Mapping) and value.keys() <= _COORDINATES
    return parse(OwnSite, value) if isinstance(value, Mapping) and not is_plain else value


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
SiteList: TypeAlias = Annotated[
    list[Annotated[Position | OwnSite, BeforeValidator(_site)]] | TableFile | str,
    BeforeValidator(_points),
    Field(title="points"),
]
"""Positions, or a table or a GIS file of them."""
