"""A named shape, as a file brings it or as a design is exported."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Feature:
    """A shape with its name and properties, as read from a GIS file or exported to one.

    Example:
        >>> from sensorfront.api import Feature
        >>> Feature("sensor", (120.0, 40.0), name="S1", properties={"range": 50}).layer
        'sensor'
    """

    layer: str
    """What kind of thing it is, such as "sensor" or "link". If read from a file, its name."""
    geometry: Any
    """A shapely geometry in the site's plane. For export, also `(x, y)` or a list of those."""
    _: KW_ONLY
    name: str = ""
    """Its label in a GIS."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    """Its attributes in a GIS: numbers and text."""
