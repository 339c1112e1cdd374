"""Plain, slow versions of the model, which share no code with it."""

import itertools
import math

import numpy as np
import shapely


def shapely_area(discs, corners=4096):
    """The area common to discs (x, y, radius), each as a polygon of the same area."""
    swell = math.sqrt(math.tau / corners / math.sin(math.tau / corners))
    polygons = [shapely.Point(x, y).buffer(r * swell, quad_segs=corners // 4) for x, y, r in discs]
    return shapely.intersection_all(polygons).area


def plain_area(discs):
    """The same exactly: split each circle at all crossings, and keep the arcs inside the rest."""
    discs, area = sorted(set(discs)), 0.0
    for x, y, r in discs:
        others = [disc for disc in discs if disc != (x, y, r)]
        cuts = [0.0, math.tau]
        for u, v, s in others:
            if abs(r - s) < (d := math.hypot(u - x, v - y)) < r + s:
                half = math.acos(max(min((d * d + r * r - s * s) / (2 * d * r), 1), -1))
                cuts += [(math.atan2(v - y, u - x) + side * half) % math.tau for side in (1, -1)]
        for a, b in itertools.pairwise(sorted(cuts)):
            inner = a + 0.41 * (b - a)  # the very middle is often a point of tangency
            point = (x + r * math.cos(inner), y + r * math.sin(inner))
            if all(math.dist(point, (u, v)) <= s for u, v, s in others):
                sine, cosine = math.sin(b) - math.sin(a), math.cos(b) - math.cos(a)
                area += r * (r * (b - a) + x * sine - y * cosine) / 2
    return max(area, 0.0)


def target_cost(problem, target, sensors):
    """Equation 13 or 14 for one target. `problem` is the table of a study."""
    widening = 1 + problem.get("range_error", 0.05)
    offsets = [(s["x"] - target["x"], s["y"] - target["y"]) for s in sensors]
    area = plain_area([(x, y, widening * math.hypot(x, y)) for x, y in offsets])
    if not sensors:
        area = math.pi * (widening * max(s["range"] for s in problem["sensors"])) ** 2
    missing = max(problem.get("min_sensors", 3) - len(sensors), 0)
    if problem.get("penalty") == "multiplicative":
        return area * (1 + missing)
    return area + missing * problem.get("missing_penalty", 5000)


def reaches(sensor, target):
    return math.dist((sensor["x"], sensor["y"]), (target["x"], target["y"])) <= sensor["range"]


def checked_error(problem, design):
    """A design's error, after making sure that it is feasible."""
    sensors, given = {s["name"]: s for s in problem["sensors"]}, design["assignments"]
    used = [name for names in given.values() for name in names]
    assert len(used) <= problem.get("budget", math.inf)
    assert all(used.count(name) <= sensor["capacity"] for name, sensor in sensors.items())
    error = 0.0
    for target in problem["targets"]:
        own = [sensors[name] for name in given[target["name"]]]
        assert all(reaches(sensor, target) for sensor in own)
        error += target_cost(problem, target, own)
    return error


def least_errors(problem):
    """The least error for each budget from 0, trying every subset for every use of capacity."""
    sensors = problem["sensors"]
    best = {(0,) * len(sensors): 0.0}
    for target in problem["targets"]:
        offers = [(0, 1) if s["capacity"] and reaches(s, target) else (0,) for s in sensors]
        after = {}
        for chosen in itertools.product(*offers):
            cost = target_cost(problem, target, list(itertools.compress(sensors, chosen)))
            for before, error in best.items():
                loads = tuple(a + b for a, b in zip(before, chosen, strict=True))
                if all(load <= s["capacity"] for load, s in zip(loads, sensors, strict=True)):
                    after[loads] = min(after.get(loads, math.inf), error + cost)
        best = after
    least = np.full(sum(s["capacity"] for s in sensors) + 1, np.inf)
    for loads, error in best.items():
        least[sum(loads)] = min(least[sum(loads)], error)
    return np.minimum.accumulate(least)
