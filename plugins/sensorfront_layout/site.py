"""Where sensors may stand, and how they reach a relay."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from sensorfront.api import Indices, Inputs, Mask, Matrix, OptionError, Vector
from sensorfront_layout.options import LayoutOptions
from sensorfront_layout.places import Places
from sensorfront_layout.relay import STRAY, next_hops
from sensorfront_layout.shapes import Shape, polygons

RULES = ("field", "forbidden", "facility", "candidates")
"""Where a sensor may not be: outside the field, in a zone, in a watched place, off the sites."""
ROUNDING = 1e-9
"""The share of a length by which a limit may be passed, so that a design exactly on it holds."""
CLEARANCE = 1e-6
"""The share of a length by which the search stays within a limit."""
_SEAM = 1e-4
"""A point this share of the field from open ground is on a seam, as between two touching zones."""


class Site:
    """The field and what is in it, in planar coordinates.

    A design's slots are its own sensors, then the installed ones.
    """

    def __init__(
        self, options: LayoutOptions, places: Places, watched: Sequence[Shape], inputs: Inputs
    ) -> None:
        self.field = Shape(places.field)
        self.terrain = places.terrain
        self.comm_range = options.comm_range
        self.bounds = np.reshape(places.field.bounds, (2, 2))
        self.size = float(np.ptp(self.bounds, axis=0).max())
        # A design in degrees holds its positions to a fraction of a micrometre.
        self._tolerance = max(ROUNDING * self.size, 1e-6 * places.geography.geographic)
        self.relays = places.relays
        self.installed = places.installed
        zones = [
            places.area(f"forbidden[{at}]", zone, outward=True)
            for at, zone in enumerate(options.forbidden)
        ]
        surroundings = places.field.envelope.buffer(0.2 * self.size, join_style="mitre")
        inside = polygons(shapely.union_all(zones).intersection(surroundings))
        self.forbidden = [] if inside.is_empty else [Shape(inside)]
        self.watched = list(watched)
        self.allowed = self._allowed()
        self.candidates: Matrix | None = None
        if options.candidates is not None:
            sites = places.geography.points(options.candidates, "candidates")
            self.candidates = self._usable(sites, inputs)
        self.foothold = self._foothold(places)
        """A position where a lone sensor keeps every rule."""

    def trespass(self, points: Matrix) -> Matrix:
        """How far each point is from keeping each of `RULES`."""
        amounts = np.zeros((len(points), len(RULES)))
        amounts[:, 0] = self.field.distance(points)
        for column, shapes in ((1, self.forbidden), (2, self.watched)):
            for shape in shapes:
                amounts[:, column] = np.maximum(amounts[:, column], -shape.distance(points))
        if self.candidates is not None:
            amounts[:, 3] = self._sites.distance(points)
        return np.where(amounts > self._tolerance, amounts, 0.0)

    def settle(self, points: Matrix) -> Matrix:
        """Move each point that breaks a rule to the nearest position that breaks none."""
        if self.candidates is not None:
            return self._sites.nearest(points)
        beyond = self.allowed.distance(points)
        astray = beyond > _SEAM * self.size
        doubtful = (beyond > 0) & ~astray
        if doubtful.any():
            astray[doubtful] = self.trespass(points[doubtful]).any(axis=1)
        settled = points.copy()
        settled[astray] = self.allowed.nearest(points[astray])
        return settled

    def with_installed(self, points: Matrix, used: Mask) -> tuple[Matrix, Mask]:
        """Add the installed sensors to a batch of designs."""
        if not len(self.installed):
            return points, used
        fixed = np.broadcast_to(self.installed, (len(points), *self.installed.shape))
        present = np.ones(fixed.shape[:2], bool)
        return np.concatenate([points, fixed], axis=1), np.concatenate([used, present], axis=1)

    def hops(self, points: Matrix, working: Mask) -> Indices:
        """The next hop of each sensor, for `working` as (designs, cases, slots)."""
        reach, terrain = self.comm_range * (1 + ROUNDING), self.terrain
        working = np.ascontiguousarray(working)
        return next_hops(points, working, self.relays, reach, terrain.ground, terrain.survey)

    def connected(self, points: Matrix, working: Mask) -> Mask:
        """Which sensors reach a relay, for `working` as (designs, cases, slots)."""
        return np.not_equal(self.hops(points, working), STRAY)

    @cached_property
    def site_spacing(self) -> float:
        """The usual distance from a candidate site to the next; 0 without any."""
        if self.candidates is None or len(self.candidates) < 2:
            return 0.0
        sites = shapely.points(self.candidates)
        tree = shapely.STRtree(sites)
        return float(np.median(tree.query_nearest(sites, exclusive=True, return_distance=True)[1]))

    def _allowed(self) -> Shape:
        barred = shapely.union_all([shape.outline() for shape in self.forbidden + self.watched])
        left = self.field.geometry.difference(barred)
        left = polygons(left.buffer(-CLEARANCE * self.size, join_style="mitre"))
        if left.is_empty:
            key = "forbidden" if self.forbidden else "missions"
            raise OptionError(key, "leaves no room for a sensor in the field. Enlarge the field.")
        return Shape(left)

    def _usable(self, sites: Matrix, inputs: Inputs) -> Matrix:
        sites = np.unique(sites, axis=0)
        usable = sites[~self.trespass(sites).any(axis=1)]
        where = "outside the field, in a forbidden zone or in a watched place"
        if not len(usable):
            cause = f"has only sites {where}" if len(sites) else "is empty"
            raise OptionError("candidates", f"{cause}. Give a site where a sensor may stand.")
        if len(usable) < len(sites):
            inputs.note(
                f"{len(sites) - len(usable)} of {len(sites)} candidate sites are {where}, "
                "so no design uses them."
            )
        # In strips from south to north, so that sites that are listed together lie together.
        strips = (usable[:, 1] - self.bounds[0, 1]) / self.size * len(usable) ** 0.25
        usable = usable[np.lexsort((usable[:, 0], strips.astype(np.int64)))]
        self._sites = Shape(shapely.MultiPoint(usable))
        return usable

    def _foothold(self, places: Places) -> Vector:
        """Find a position in reach of each relay, or refuse the relay."""
        found = []
        for at, relay in enumerate(self.relays):
            footholds = self._positions_in_reach(relay, self.terrain.survey.relay)
            if len(footholds):
                found.append(footholds[0])
            elif not self._links(relay, self.terrain.survey.relay, self.installed).any():
                raise OptionError(f"relays[{at}]", self._why_unreachable(relay, places))
        if found:
            return np.asarray(found[0])
        working = np.ones((1, 1, len(self.installed)), bool)
        for sensor in self.installed[self.connected(self.installed[None], working)[0, 0]]:
            if len(footholds := self._positions_in_reach(sensor, self.terrain.survey.mast)):
                return np.asarray(footholds[0])
        raise OptionError(
            "relays", "no new sensor could reach one, even by the installed ones. Raise comm_range."
        )

    def _positions_in_reach(self, node: Vector, mast: float) -> Matrix:
        tries = self.candidates
        if tries is None:
            turns = np.arange(1 if self.terrain.flat else 2000)  # a spiral out from the node
            spiral = self.comm_range * np.sqrt(turns / len(turns)) * np.exp(2.39996j * turns)
            tries = self.settle(node + np.column_stack([spiral.real, spiral.imag]))
        return tries[self._links(node, mast, tries)]

    def _links(self, node: Vector, mast: float, points: Matrix) -> Mask:
        """Whether a sensor at each point would link straight to a node."""
        alone, survey = np.ones((len(points), 1, 1), bool), self.terrain.survey._replace(relay=mast)
        reach, points = self.comm_range * (1 + ROUNDING), np.ascontiguousarray(points[:, None])
        hops = next_hops(points, alone, node[None], reach, self.terrain.ground, survey)
        return np.not_equal(hops[:, 0, 0], STRAY)

    def _why_unreachable(self, relay: Vector, places: Places) -> str:
        gap = float(np.hypot(*(self.settle(relay[None])[0] - relay)))
        start = f"the relay at {places.describe(relay)} is out of every sensor's reach"
        if gap <= self.comm_range:
            return f"{start}: the terrain hides it. Move it, or raise relay_height."
        return (
            f"{start}: the nearest place for a sensor is {gap:.6g} away, and comm_range is "
            f"{self.comm_range:g}. Move the relay, or raise comm_range."
        )
