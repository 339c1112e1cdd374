"""What a plugin wants from a table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

TEXT_KINDS = ("name", "text", "category")

_COMMON_TITLES = {
    "name": "id, identifier, label, code, sensor, sensor name, sensor id, station, station name, "
    "station id, site, site name, site id, node, node id",
    "latitude": "lat, lat dd, decimal latitude, lat wgs84, breite, breitengrad",
    "longitude": "lon, lng, long, lon dd, decimal longitude, lon wgs84, länge, längengrad",
    "x": "x location, x position, x pos, pos x, x coordinate, x coord, easting, east, point x",
    "y": "y location, y position, y pos, pos y, y coordinate, y coord, northing, north, point y",
    "time": "t, timestamp, date time, seconds",
    "altitude": "alt, elevation, elev, ele",
}


@dataclass(frozen=True)
class Column:
    """A column that a plugin wants.

    A `name` is text that no two rows share. A `category` is text whose case does not matter.
    A `share` is a number from 0 to 1. A `latitude` or `longitude` is in degrees, however it is
    written; a longitude may run to 360. A `time` is in seconds, since 1970 if given as a date.
    """

    name: str
    kind: Literal[
        "name", "text", "category", "number", "integer", "share", "latitude", "longitude", "time"
    ] = "number"
    _: KW_ONLY
    aliases: Sequence[str] = ()
    """Other headers that mean this column, beside the common ones such as `lat` and `id`."""
    default: float | str | None = None
    """The value of an empty cell or an absent column, such as NaN; None makes it required."""
    low: float = -math.inf
    high: float = math.inf
    choices: Mapping[str, Sequence[str]] | None = None
    """The only values that a category takes, each with its other spellings."""
    unit: Literal["m", "deg", "s", "h"] | None = None
    """What the plugin expects, to which a header such as `range (km)` is converted."""

    @property
    def titles(self) -> list[str]:
        """Every header that means this column, the best first."""
        common = _COMMON_TITLES.get(self.name)
        return [self.name, *self.aliases, *(common.split(", ") if common else ())]
