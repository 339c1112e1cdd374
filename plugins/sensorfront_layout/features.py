"""A design of `layout` as shapes in the site's plane, for export and the picture."""

import numpy as np
import shapely

from sensorfront.api import Feature, Matrix
from sensorfront_layout.margin import safest_hops
from sensorfront_layout.site import NO_ROUTE, Site


class RoutedLayout:
    """The placed sensors, then the installed ones, and each one's way to a relay."""

    def __init__(self, site: Site, placed: Matrix) -> None:
        self.placed = len(placed)
        self.points = np.vstack([placed, site.installed])
        self._site = site
        self._hops = safest_hops(site, self.points)
        self.counted = self._hops != NO_ROUTE
        self.live = self.points[self.counted]
        nodes = np.vstack([self.points, site.relays])
        self.links = np.stack([self.live, nodes[self._hops[self.counted]]], axis=1)

    def features(self, sensing_range: float) -> list[Feature]:
        """The sensors, the relays, the links, the sensing discs and the field."""
        site = self._site
        groups = {
            "sensor": ("S", self.points[: self.placed]),
            "installed": ("I", site.installed),
            "relay": ("R", site.relays),
        }
        nodes = [
            (layer, f"{letter}{number}", shapely.Point(point))
            for layer, (letter, points) in groups.items()
            for number, point in enumerate(points, 1)
        ]
        points, links, discs = [], [], []
        for at, (layer, name, point) in enumerate(nodes):
            properties = {}
            if at < len(self.points) and self.counted[at]:
                _, properties["next_hop"], onward = nodes[self._hops[at]]
                line = shapely.LineString([point, onward])
                title, facts = f"{name} to {properties['next_hop']}", {"length": line.length}
                links.append(Feature("link", line, name=title, properties=facts))
                discs.append(Feature("range", point.buffer(sensing_range), name=name))
            points.append(Feature(layer, point, name=name, properties=properties))
        return [*points, *links, *discs, Feature("field", site.field.geometry, name="field")]
