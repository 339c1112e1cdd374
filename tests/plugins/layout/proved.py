"""A choice among 20 sites and two devices, whose best coverage for each price HiGHS proves."""

import numpy as np
import shapely
from scipy.optimize import Bounds, LinearConstraint, milp

DEVICES = [
    {"name": "small", "price": 2, "sensing_range": 1.3},
    {"name": "large", "price": 5, "sensing_range": 2.3},
]


def instance(seed):
    """A study, and its true front as rows of coverage and price."""
    rng = np.random.default_rng(seed)
    sites, leases = rng.uniform(0.5, 9.5, (20, 2)), rng.integers(0, 3, 20)
    candidates = [
        {"x": x, "y": y, "price": lease}
        for (x, y), lease in zip(sites.tolist(), leases.tolist(), strict=True)
    ]
    problem = {
        "name": "layout",
        "field": [0, 0, 10, 10],
        "devices": DEVICES,
        "candidates": candidates,
        "max_sensors": 20,
        "missions": [{"kind": "area"}],
    }
    return {"problem": problem}, true_front(sites, leases)


def true_front(sites, leases):
    """Cut the field along every circle, and choose the discs that hold most of the pieces."""
    field, points = shapely.box(0, 0, 10, 10), shapely.points(sites)
    discs = np.concatenate([shapely.buffer(points, d["sensing_range"], 128) for d in DEVICES])
    prices = np.concatenate([leases + device["price"] for device in DEVICES])
    edges = shapely.union_all([field.boundary, *shapely.boundary(discs)])
    pieces = shapely.get_parts(shapely.polygonize([edges]))
    pieces = pieces[shapely.contains(field, shapely.point_on_surface(pieces))]
    holds = shapely.contains(discs, shapely.point_on_surface(pieces)[:, None])
    count, shares = len(pieces), shapely.area(pieces) / field.area
    rules = [
        LinearConstraint(np.hstack([holds, -np.eye(count)]), lb=0),
        LinearConstraint(np.hstack([np.eye(20), np.eye(20), np.zeros((20, count))]), ub=1),
    ]
    front, budget = [], np.inf
    while budget >= prices.min():
        found = milp(
            np.r_[np.zeros(40), -1000 * shares],
            constraints=[*rules, LinearConstraint(np.r_[prices, np.zeros(count)], ub=budget)],
            integrality=np.r_[np.ones(40), np.zeros(count)],
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-4},
        )
        chosen = found.x[:40] > 0.5
        front.append((shares[holds[:, chosen].any(axis=1)].sum(), prices[chosen].sum()))
        budget = front[-1][1] - 1
    return np.array(front)


def share_of_hypervolume(found, true):
    """From no coverage, and a tenth beyond the highest price on the true front."""
    import moocore

    reference = [0, 1.1 * true[:, 1].max()]
    ours, best = (moocore.hypervolume(front * [-1, 1], ref=reference) for front in (found, true))
    return ours / best
