"""Where sensors may stand, and how they reach a relay."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from sensorfront.api import Indices, Inputs, Mask, Matrix, OptionError, Vector, next_hops
from sensorfront_layout.options import LayoutOptions
from sensorfront_layout.places import Places
from sensorfront_layout.shapes import Shape, polygons

NO_ROUTE = -1
"""What `next_hops` gives for a sensor that reaches no relay."""
RULES = ("field", "forbidden", "facility", "candidates")
"""Where a sensor may not be: outside the field, in a zone, in a watched place, off the sites."""
ROUNDING = 1e-9
"""The share of a length by which a limit may be passed, so that a design exactly on it holds."""
CLEARANCE = 1e-6
"""The share of a length by which the search stays within a limit."""
_SEAM = 1e-4
"""A point this share of the field from open ground is on a seam, as between two touching zones."""
_GOLDEN_ANGLE = 2.39996
"""In radians. A spiral that turns by this from point to point fills a disc evenly."""
_SPIRAL_POINTS = 2000


class Site:
    """The field and what is in it, in planar coordinates.

    A design's slots are its own sensors, then the installed ones.
    """

    def __init__(
        self, options: LayoutOptions, places: Places, watched: Sequence[Shape], inputs: Inputs
    ) -> None:
        self.field = Shape(places.field)
        self.sight = places.sight
        self.comm_range = options.comm_range
        self.comm_margin = options.comm_margin
        self.bounds = np.reshape(places.field.bounds, (2, 2))
        self.size = float(np.ptp(self.bounds, axis=0).max())
        # A design in degrees holds its positions to a fraction of a micrometre.
        least_tolerance = 1e-6 if places.geography.geographic else 0.0
        self.tolerance = max(ROUNDING * self.size, least_tolerance)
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
            sites = places.candidates(options.candidates)
            self.candidates = self._usable(sites, inputs)
        self.safe_position = self._safe_position(places)
        """A position where a lone sensor keeps every rule."""

    def rule_violations(self, points: Matrix) -> Matrix:
        """How far each point is from keeping each of `RULES`."""
        amounts = np.zeros((len(points), len(RULES)))
        amounts[:, 0] = self.field.distance(points)
        for column, shapes in ((1, self.forbidden), (2, self.watched)):
            for shape in shapes:
                amounts[:, column] = np.maximum(amounts[:, column], -shape.distance(points))
        if self.candidates is not None:
            amounts[:, 3] = self._sites.distance(points)
        return np.where(amounts > self.tolerance, amounts, 0.0)

    def nearest_allowed(self, points: Matrix) -> Matrix:
        """Move each point that breaks a rule to the nearest position that breaks none."""
        if self.candidates is not None:
            return self._sites.nearest(points)
        beyond = self.allowed.distance(points)
        outside = beyond > _SEAM * self.size
        doubtful = (beyond > 0) & ~outside
        if doubtful.any():
            outside[doubtful] = self.rule_violations(points[doubtful]).any(axis=1)
        settled = points.copy()
        settled[outside] = self.allowed.nearest(points[outside])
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
        return self._next_hops(points, working, self.relays, self.sight.relay_height)

    def connected(self, points: Matrix, working: Mask) -> Mask:
        """Which sensors reach a relay, for `working` as (designs, cases, slots)."""
        return np.not_equal(self.hops(points, working), NO_ROUTE)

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
        usable = sites[~self.rule_violations(sites).any(axis=1)]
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

    def _safe_position(self, places: Places) -> Vector:
        """Find a position in reach of each relay, or refuse the relay."""
        found = []
        for at, relay in enumerate(self.relays):
            positions = self._positions_in_reach(relay, self.sight.relay_height)
            if len(positions):
                found.append(positions[0])
            elif not self._links(relay, self.sight.relay_height, self.installed).any():
                raise OptionError(f"relays[{at}]", self._why_unreachable(relay, places))
        if found:
            return np.asarray(found[0])
        working = np.ones((1, 1, len(self.installed)), bool)
        for sensor in self.installed[self.connected(self.installed[None], working)[0, 0]]:
            if len(positions := self._positions_in_reach(sensor, self.sight.mast_height)):
                return np.asarray(positions[0])
        raise OptionError(
            "relays", "no new sensor could reach one, even by the installed ones. Raise comm_range."
        )

    def _positions_in_reach(self, node: Vector, mast: float) -> Matrix:
        tries = self.candidates
        if tries is None:
            # On a flat site the nearest allowed position will do. On terrain it may be hidden.
            turns = np.arange(1 if self.sight.flat else _SPIRAL_POINTS)
            radii = self.comm_range * np.sqrt(turns / len(turns))
            spiral = radii * np.exp(1j * _GOLDEN_ANGLE * turns)
            tries = self.nearest_allowed(node + np.column_stack([spiral.real, spiral.imag]))
        return tries[self._links(node, mast, tries)]

    def _links(self, node: Vector, mast: float, points: Matrix) -> Mask:
        """Whether a sensor at each point would link straight to a node."""
        hops = self._next_hops(points[:, None], np.ones((len(points), 1), bool), node[None], mast)
        return np.not_equal(hops[:, 0], NO_ROUTE)

    def _next_hops(self, points: Matrix, working: Mask, hubs: Matrix, hub_height: float) -> Indices:
        return next_hops(
            points,
            hubs,
            self.comm_range * (1 + ROUNDING),
            active=working,
            ground=None if self.sight.flat else self.sight.ground,
            height=self.sight.mast_height,
            hub_height=hub_height,
        )

    def _why_unreachable(self, relay: Vector, places: Places) -> str:
        gap = float(np.hypot(*(self.nearest_allowed(relay[None])[0] - relay)))
        start = f"the relay at {places.describe(relay)} is out of every sensor's reach"
        if gap <= self.comm_range:
            return f"{start}: the terrain hides it. Move it, or raise relay_height."
        return (
            f"{start}: the nearest place for a sensor is {gap:.6g} away, and comm_range is "
            f"{self.comm_range:g}. Move the relay, or raise comm_range."
        )
