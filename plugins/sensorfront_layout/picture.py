"""How the report draws a design of `layout`."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from sensorfront.api import (
    Areas,
    Chart,
    Design,
    Discs,
    Layer,
    Lines,
    Map,
    Mask,
    Panel,
    Picture,
    Points,
    Raster,
    Role,
    ground_heights,
)
from sensorfront_layout.missions import AreaMission, FacilityMission, PerimeterMission
from sensorfront_layout.model import LayoutProblem
from sensorfront_layout.network import RoutedLayout
from sensorfront_layout.rays import RAYS

_PROFILE_POINTS, _RELIEF_CELLS = 300, 400
_DETAIL = 1500
"""Gaps are drawn to one part in this many of an area's size."""


class LayoutPicture(Picture[LayoutProblem]):
    """The field, the sensing discs, the links, and what is left uncovered."""

    def draw(self, design: Design, step: int | None) -> Sequence[Panel]:
        problem, site = self.problem, self.problem.site
        network = problem.plan(design).network
        discs: Role = "cover" if site.sight.flat else "range"  # filled ones would hide the hills
        layers: list[Layer] = [
            Discs(network.live, problem.options.sensing_range, role=discs, name="in range"),
            Lines(network.links, role="link", name="radio link"),
            Points(network.points[: network.placed], role="sensor", name="sensor"),
            Points(network.points[~network.counted], role="warning", name="reaches no relay"),
        ]
        for mission in problem.missions.values():
            if isinstance(mission, AreaMission):
                layers.append(self._area_gaps(mission, network))
            elif isinstance(mission, PerimeterMission):
                layers += self._exit_gaps(mission, network)
        geography, caption = problem.places.geography, ""
        if geography.geographic:
            origin = problem.places.describe(np.zeros(2))
            caption = f"North is up. Distances are from {origin}."
        unit = "m" if geography.placed else ""
        plan = Map(
            "Layout",
            layers,
            backdrop=self._backdrop,
            extent=self._extent,
            unit=unit,
            caption=caption,
        )
        return (
            [plan] if site.sight.flat or not len(network.links) else [plan, self._profile(network)]
        )

    def _profile(self, network: RoutedLayout) -> Chart:
        """The link that passes closest to the ground, seen from the side."""
        link, ground = int(network.clearances.argmin()), self.problem.site.sight.ground
        start, end = network.links[link]
        length, shares = math.dist(start, end), np.linspace(0, 1, _PROFILE_POINTS)
        heights = ground_heights(ground, start + shares[:, None] * (end - start))
        heights += shares * (1 - shares) * length**2 / (2 * ground.earth_radius)
        profile = np.column_stack([shares * length, heights])
        feet = profile[[0, -1]]
        tops = feet + np.outer(network.masts[network.link_ends[link]], [0, 1])
        names = [network.sites[node].name for node in network.link_ends[link]]
        curve = ", raised by the Earth's curve" if math.isfinite(ground.earth_radius) else ""
        return Chart(
            f"The link with least clearance: {network.link_name(link)}",
            [
                Lines(
                    [profile, *np.stack([feet, tops], axis=1)], role="truth", name=f"ground{curve}"
                ),
                Lines([tops], role="link", name="radio link"),
                Points(tops, role="sensor", labels=names),
            ],
            x="distance (m)",
            y="height (m)",
            caption=f"It passes {network.clearances[link]:.1f} m above the ground at its closest.",
        )

    @cached_property
    def _extent(self) -> tuple[float, float, float, float]:
        site = self.problem.site
        nodes = shapely.MultiPoint(np.vstack([site.relays, site.installed]))
        shapes = [site.field.geometry, nodes, *(mission.area for mission in self.problem.areas)]
        west, south, east, north = shapely.total_bounds(shapes).tolist()
        return west, south, east, north

    @cached_property
    def _backdrop(self) -> list[Layer]:
        problem, site = self.problem, self.problem.site
        roads = [road for facility in problem.facilities for road in facility.roads]
        layers: list[Layer] = [
            Areas([site.field.geometry], role="field", name="field"),
            Areas([zone.geometry for zone in site.forbidden], role="obstacle", name="forbidden"),
            Lines(roads, role="road", name="road"),
            Points(site.installed, role="fixed", name="installed sensor"),
            Points(site.relays, role="relay", name="relay"),
        ]
        for mission in problem.missions.values():
            if isinstance(mission, PerimeterMission):
                name = "facility" if isinstance(mission, FacilityMission) else "perimeter"
                layers.append(Areas([mission.place.outline()], role="facility", name=name))
            elif isinstance(mission, AreaMission) and mission.area is not site.field.geometry:
                layers.append(Lines([mission.area.boundary], role="truth", name="area to cover"))
        if site.candidates is not None:
            layers.append(Points(site.candidates, role="idle", name="candidate site"))
        if not site.sight.flat:
            layers.append(self._relief())
        return layers

    def _relief(self) -> Raster:
        """The ground under the map, with a margin."""
        west, south, east, north = self._extent
        step = max(east - west, north - south) / _RELIEF_CELLS
        margin = _RELIEF_CELLS // 20 * step
        xs, ys = (
            np.arange(west - margin, east + margin, step),
            np.arange(south - margin, north + margin, step),
        )
        heights = ground_heights(self.problem.site.sight.ground, np.stack(np.meshgrid(xs, ys), -1))
        extent = xs[0] - step / 2, ys[0] - step / 2, xs[-1] + step / 2, ys[-1] + step / 2
        return Raster(heights[::-1], extent, role="terrain")

    def _area_gaps(self, mission: AreaMission, network: RoutedLayout) -> Layer:
        reach = self.problem.options.sensing_range
        if mission.lattice:
            lattice = mission.fine_lattice
            unseen = lattice.views(network.live, reach)[::-1] == 0
            return Raster(unseen, lattice.extent, role="gap", name="out of range or out of sight")
        discs = shapely.union_all(shapely.buffer(shapely.points(network.live), reach, quad_segs=16))
        gaps = mission.area.difference(discs).simplify(math.sqrt(mission.area.area) / _DETAIL)
        return Areas([gaps], role="gap", name="uncovered")

    def _exit_gaps(self, mission: PerimeterMission, network: RoutedLayout) -> list[Layer]:
        watched = mission.watched(network.points[None], network.counted[None, None], True)[0, 0]
        wedges = [_wedge(mission.rays, run) for run in _runs(~watched[:RAYS])]
        layers: list[Layer] = [Areas(wedges, role="gap", name="unwatched ways out")]
        if isinstance(mission, FacilityMission):
            roads = zip(mission.exit_roads, watched[RAYS:], strict=True)
            unwatched = [road for road, seen in roads if not seen]
            layers.append(Lines(unwatched, role="warning", name="unwatched road"))
        return layers


def _runs(flags: Mask) -> list[np.ndarray]:
    """The indices of each unbroken run of set flags, which lie in a ring."""
    start = int(flags.argmin())
    chosen = np.flatnonzero(np.roll(flags, -start))
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)
    return [(run + start) % len(flags) for run in runs if len(run)]


def _wedge(rays: np.ndarray, run: np.ndarray) -> shapely.Geometry:
    """The ground under a run of rays, with half of the way to the ray on either side."""
    before = (rays[run[0] - 1] + rays[run[0]]) / 2
    after = (rays[(run[-1] + 1) % RAYS] + rays[run[-1]]) / 2
    widened = np.vstack([before, rays[run], after])
    return shapely.Polygon(np.vstack([widened[:, :2], widened[::-1, 2:]])).simplify(0)
