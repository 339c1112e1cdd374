"""How much radio range a layout has to spare."""

import copy

import numpy as np

from sensorfront.api import Indices, Mask, Matrix
from sensorfront_layout.site import NO_ROUTE, ROUNDING, Site

_JUST_BELOW = 1 - 10 * ROUNDING


def with_range(site: Site, comm_range: float) -> Site:
    """The same site with another radio range."""
    changed = copy.copy(site)
    changed.comm_range = comm_range
    return changed


def with_margin(site: Site) -> Site:
    """The same site without the part of the range that is kept in reserve."""
    return with_range(site, site.comm_range * (1 - site.comm_margin))


def safest_hops(site: Site, points: Matrix) -> Indices:
    """One layout's next hops, on routes that keep the margin wherever there are any."""
    everyone = points[None], np.ones((1, 1, len(points)), np.bool_)
    safe, possible = with_margin(site).hops(*everyone)[0, 0], site.hops(*everyone)[0, 0]
    return np.asarray(np.where(safe == NO_ROUTE, possible, safe))


def weakest_link(site: Site, points: Matrix, counted: Mask) -> float:
    """The length of one layout's longest link, when every sensor takes its best route.

    That is the least range at which all the counted sensors still reach a relay. It is found by
    bisection, in which each range that will do gives way to the longest link that it uses.
    """
    sensors = points[counted]
    nodes, working = np.vstack([sensors, site.relays]), np.ones((1, 1, len(sensors)), np.bool_)

    def longest_link(comm_range: float) -> float | None:
        hops = with_range(site, comm_range).hops(sensors[None], working)[0, 0]
        if (hops == NO_ROUTE).any():
            return None
        return float(np.hypot(*(sensors - nodes[hops]).T).max(initial=0))

    too_short, enough = 0.0, longest_link(site.comm_range) or 0.0
    while enough > 0 and (shorter := longest_link(enough * _JUST_BELOW)) is not None:
        middle = (too_short + shorter) / 2
        if (found := longest_link(middle)) is None:
            too_short, enough = middle, shorter
        else:
            enough = found
    return enough
