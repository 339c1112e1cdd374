"""The ways out of a place: evenly spaced rays from its edge to the field's."""

import numpy as np
import shapely

from sensorfront.api import Mask, Matrix, Vector
from sensorfront_layout.shapes import Shape, segments

RAYS = 360


def rays_from(place: Shape, field: shapely.Geometry) -> Matrix:
    """Each ray from where it last leaves the place to where it next leaves the field."""
    middle = place.geometry.centroid
    middle = middle if place.geometry.intersects(middle) else place.geometry.point_on_surface()
    centre = shapely.get_coordinates(middle)[0]
    inner = segments(place.geometry) - np.tile(centre, 2)
    outer = segments(field) - np.tile(centre, 2)
    rays = np.empty((RAYS, 4))
    for ray, angle in enumerate(np.arange(RAYS) * 2 * np.pi / RAYS):
        direction = np.array([np.cos(angle), np.sin(angle)])
        start = _crossings(inner, direction).max(initial=place.margin)
        ends = _crossings(outer, direction)
        ends = ends[ends > start * (1 - 1e-6)]
        end = max(ends.min(), start) if len(ends) else start
        rays[ray] = *(centre + start * direction), *(centre + end * direction)
    return rays


def runs_of(flags: Mask) -> list[np.ndarray]:
    """The indices of each unbroken run of set flags, which lie in a ring as the rays do."""
    start = int(flags.argmin())
    chosen = np.flatnonzero(np.roll(flags, -start))
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)
    return [(run + start) % len(flags) for run in runs if len(run)]


def _crossings(edges: Matrix, direction: Vector) -> Vector:
    """How far along a line through the origin it crosses these edges."""
    aside = edges[:, 1::2] * direction[0] - edges[:, ::2] * direction[1]
    crossed = (aside[:, 0] > 0) != (aside[:, 1] > 0)
    edges, aside = edges[crossed], aside[crossed]
    along = edges[:, ::2] * direction[0] + edges[:, 1::2] * direction[1]
    share = aside[:, 0] / (aside[:, 0] - aside[:, 1])
    return np.asarray(along[:, 0] + share * (along[:, 1] - along[:, 0]))
