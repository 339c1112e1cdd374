"""One design's sensors and relays, with their names, and each sensor's way to a relay."""

from functools import cached_property

import numpy as np

from sensorfront.api import Feature, Matrix, Vector, clearance
from sensorfront_layout.margin import safest_hops
from sensorfront_layout.places import Places
from sensorfront_layout.site import NO_ROUTE, Site


class RoutedLayout:
    """Its nodes are the placed sensors, then the installed ones, then the relays."""

    def __init__(self, site: Site, places: Places, placed: Matrix) -> None:
        self.placed = len(placed)
        self.points = np.vstack([placed, site.installed])
        """Those of the sensors."""
        self.nodes = np.vstack([self.points, site.relays])
        self._site, self._places = site, places
        self.hops = safest_hops(site, self.points)
        self.counted = self.hops != NO_ROUTE
        self.live = self.points[self.counted]
        self.link_ends = np.column_stack([np.flatnonzero(self.counted), self.hops[self.counted]])
        """The two nodes of each link."""
        self.links = self.nodes[self.link_ends]
        is_sensor = np.arange(len(self.nodes)) < len(self.points)
        self.masts = np.where(is_sensor, site.sight.mast_height, site.sight.relay_height)

    @cached_property
    def sites(self) -> list[Feature]:
        """Each node, with the name and the properties that its file gave it, or else a number."""
        groups = {
            "sensor": ("S", [self._candidate_at(point) for point in self.points[: self.placed]]),
            "installed": ("I", self._places.sites("installed")),
            "relay": ("R", self._places.sites("relays")),
        }
        return [
            Feature(
                layer,
                site.geometry,
                name=site.name or f"{letter}{number}",
                properties=site.properties,
            )
            for layer, (letter, sites) in groups.items()
            for number, site in enumerate(sites, 1)
        ]

    def link_name(self, link: int) -> str:
        """Such as "S1 to R1"."""
        return " to ".join(self.sites[node].name for node in self.link_ends[link])

    @cached_property
    def clearances(self) -> Vector:
        """How far each link passes above the terrain where it comes closest."""
        own, onward = self.masts[self.link_ends.T]
        starts, ends = self.links[:, 0], self.links[:, 1]
        ground = self._site.sight.ground
        return clearance(ground, starts, ends, observer_height=own, target_height=onward)

    def _candidate_at(self, point: Vector) -> Feature:
        if candidates := self._places.sites("candidates"):
            gaps = np.hypot(*(np.array([site.geometry for site in candidates]) - point).T)
            if gaps.min() <= self._site.tolerance:
                return candidates[int(gaps.argmin())]
        return Feature("sensor", tuple(point.tolist()))
