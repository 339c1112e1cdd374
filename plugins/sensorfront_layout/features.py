"""A design of `layout` as a plan to build from: its sites, its links, and the ground it sees."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from sensorfront.api import CountGrid, Feature, Mask, Vector, ground_heights
from sensorfront_layout.lattice import Lattice
from sensorfront_layout.missions import AreaMission, Mission, mean_coverage
from sensorfront_layout.network import RoutedLayout
from sensorfront_layout.places import Places

_GRID_CELLS = 250_000


class Plan:
    """What `sensorfront export` writes of one design, in the site's plane."""

    def __init__(
        self,
        network: RoutedLayout,
        places: Places,
        missions: Mapping[str, Mission],
        sensing_range: float,
    ) -> None:
        self.network = network
        self._places, self._missions, self._range = places, missions, sensing_range
        self._on_terrain = not places.sight.flat
        areas = {name: one.area for name, one in missions.items() if isinstance(one, AreaMission)}
        self._areas = areas or {"field": places.field}

    def features(self) -> list[Feature]:
        """The sites, the links, the sensing ranges, the field and, on terrain, the seen ground."""
        features = [*self._sites(), *self._links(), *self._ranges()]
        features.append(Feature("field", self._places.field, name="field"))
        if self._on_terrain:
            area = shapely.union_all(list(self._areas.values()))
            lattice = self._lattice(area, _GRID_CELLS // 4)
            seen = _outline(lattice.views(self.network.live, self._range) > 0, lattice)
            features.append(Feature("seen", seen, name="seen ground"))
        return features

    def count_grid(self) -> CountGrid:
        """How many sensors see each cell, with a band for each area that is to be covered."""
        lattice = self._lattice(shapely.union_all(list(self._areas.values())), _GRID_CELLS)
        views = lattice.views(self.network.live, self._range)
        bands = {
            name: np.where(shapely.contains_xy(area, lattice.xs, lattice.ys[:, None]), views, -1)
            for name, area in self._areas.items()
        }
        return CountGrid({name: band[::-1] for name, band in bands.items()}, lattice.extent)

    def _lattice(self, area: shapely.Geometry, cells: int) -> Lattice:
        sight = self._places.sight._replace(spacing=self._range / 16)
        return Lattice(area, sight, cells, self._places.cell)

    def _sites(self) -> Iterator[Feature]:
        network, alone = self.network, self._coverage_alone()
        for node, site in enumerate(network.sites):
            facts: dict[str, Any] = {}
            if node < len(network.points):
                if network.counted[node]:
                    facts["next_hop"] = network.sites[network.hops[node]].name
                facts["coverage_alone"] = round(float(alone[node]), 6)
            if self._on_terrain:
                height = ground_heights(self._places.sight.ground, network.nodes[node])
                facts |= {"ground_height": round(float(height), 2), "mast": network.masts[node]}
            # A file's own `mast` may not be the one that was used, and must not pass for it.
            taken = {*facts, "name", "layer"}
            for key, value in site.properties.items():
                facts[f"given_{key}" if key.casefold() in taken else key] = value
            yield Feature(
                site.layer, shapely.Point(site.geometry), name=site.name, properties=facts
            )

    def _coverage_alone(self) -> Vector:
        """For each sensor, the coverage that would be lost if it went blind and still relayed."""
        network, count = self.network, len(self.network.points)
        if not count:
            return np.empty(0)
        all_and_each_blind = network.counted & ~np.eye(count + 1, count, -1, dtype=bool)
        by_mission = {
            name: mission.coverage(network.points[None], all_and_each_blind[None], True)
            for name, mission in self._missions.items()
        }
        coverages = mean_coverage(self._missions, by_mission)[0]
        return np.asarray(np.maximum(coverages[0] - coverages[1:], 0))

    def _links(self) -> Iterator[Feature]:
        network = self.network
        for link, ends in enumerate(network.links):
            facts = {"length": math.dist(*ends)}
            if self._on_terrain:
                facts["clearance"] = round(float(network.clearances[link]), 2)
            line = shapely.LineString(ends)
            yield Feature("link", line, name=network.link_name(link), properties=facts)

    def _ranges(self) -> Iterator[Feature]:
        for node in np.flatnonzero(self.network.counted):
            disc = shapely.Point(self.network.points[node]).buffer(self._range)
            # On terrain a filled disc would pass for ground that is seen.
            shape = shapely.LineString(disc.exterior) if self._on_terrain else disc
            yield Feature("range", shape, name=self.network.sites[node].name)


def _outline(cells: Mask, lattice: Lattice) -> shapely.Geometry:
    """The polygons that some cells of a lattice make up."""
    from rasterio import Affine, features

    west, south, _, _ = lattice.extent
    place = Affine(lattice.spacing, 0, west, 0, lattice.spacing, south)
    found = features.shapes(cells.astype(np.uint8), cells, transform=place)
    return shapely.MultiPolygon([shapely.geometry.shape(polygon) for polygon, _ in found])
