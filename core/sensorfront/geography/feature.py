"""A named shape, as a file brings it or as a design is exported."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Feature:
    """A shape in a site's plane, with what a GIS shows of it."""

    layer: str
    """The kind of thing that it is, such as "sensor" or "link"."""
    geometry: Any
    """A shapely geometry. A problem may also give `(x, y)`, or a list of those for a line."""
    _: KW_ONLY
    name: str = ""
    properties: Mapping[str, Any] = field(default_factory=dict)
    """Numbers and text."""
