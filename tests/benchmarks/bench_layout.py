"""Scoring beside a shapely union, the search beside annealing, and ten times the sensors."""

import math
import time
import tracemalloc

import numpy as np
import shapely
from timing import finish, heading, median_seconds, report, report_speedup

import sensorfront
from plugins.layout.studies import SQUARE, problem
from sensorfront_layout import objectives

OTHER_SITES = {
    "a square with short hops": {"comm_range": 2.5, "max_sensors": 12},
    "a strip": {
        "field": [0, 0, 240, 70],
        "relays": [[0, 35]],
        "sensing_range": 22,
        "comm_range": 35,
        "max_sensors": 14,
    },
    "an L with a relay inside": {
        "field": [[0, 0], [9, 0], [9, 4], [4, 4], [4, 9], [0, 9]],
        "relays": [[7, 1]],
        "sensing_range": 1.5,
        "comm_range": 3,
        "max_sensors": 12,
    },
}


def site(times):
    """Jourdan's square with so many times the area and the sensors."""
    half = 5 * math.sqrt(times)
    field = [-half, -half, half, half]
    return {"field": field, "relays": [[half, half]], "max_sensors": 14 * times}


def search(times, evaluations):
    study = {"problem": {"name": "layout", **SQUARE, **site(times)}}
    return sensorfront.run(study | {"algorithm": {"evaluations": evaluations}})


def scoring(times, copies):
    """Layouts from a real front, shaken. Ours finds links, coverage and broken rules."""
    model, rng = problem(**site(times)), np.random.default_rng(0)
    front = [model.encode(design) for design in search(times, 2000).designs]
    points, used = model.slots.unpack(np.array(front)[rng.integers(len(front), size=copies)])
    points = points[..., :2]
    rows = model.slots.pack(points + rng.normal(0, 0.1, points.shape), used)
    field = shapely.box(*site(times)["field"])
    scored = model.batch(rows)
    layouts = [
        shapely.points(p[live]) for p, live in zip(scored.points, scored.counted, strict=True)
    ]

    def ours():
        layouts = model.batch(rows)
        model.violations(layouts)
        return objectives.coverage.function(layouts)

    def theirs():
        unions = (shapely.union_all(shapely.buffer(points, 2, quad_segs=16)) for points in layouts)
        return np.array([union.intersection(field).area / field.area for union in unions])

    work = f"scoring up to {14 * times} sensors, times as fast as a shapely union"
    report_speedup(work, *median_seconds(ours, theirs), at_least=50 if times == 1 else None)
    report("  largest difference in coverage", abs(ours() - theirs()).max(), at_most=0.002)


def growth(evaluations=30_000):
    seconds, megabytes = {}, {}
    for times in (1, 10):
        started = time.perf_counter()
        result = search(times, evaluations)
        seconds[times] = time.perf_counter() - started
        tracemalloc.start()
        search(times, evaluations)
        megabytes[times] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    detail = f"({seconds[1]:.3g} s, then {seconds[10]:.3g} s)"
    report(
        f"{evaluations:,} evaluations, 14 to 140 sensors: growth in time",
        seconds[10] / seconds[1],
        detail=detail,
    )
    detail = f"({megabytes[1]:.3g} MB, then {megabytes[10]:.3g} MB)"
    report("  growth in the peak of memory allocated", megabytes[10] / megabytes[1], detail=detail)
    coverage, count = result.objectives.T
    for sensors in (70, 100, 140):
        report(
            f"  coverage of the larger field by {sensors} sensors", coverage[count <= sensors].max()
        )


def annealed(options, runs=6, steps=10_000):
    """The best coverage of several annealing runs for each number of sensors."""
    model, rng = problem(**options), np.random.default_rng(0)
    counts, reach = (
        np.repeat(np.arange(1, model.slots.count + 1), runs),
        model.options.sensing_range,
    )
    used, every = np.arange(model.slots.count) < counts[:, None], np.arange(len(counts))
    points = np.tile(model.site.safe_sensor[:2], (*used.shape, 1))
    now, best = np.zeros(len(used)), np.zeros(len(used))
    disc = math.pi * reach**2 / model.areas[0].area.area
    for cooled in np.geomspace(1, 0.002, steps):
        tried, moved = points.copy(), rng.integers(counts)
        step = rng.normal(0, reach * math.sqrt(cooled) / 2, (len(used), 2))
        tried[every, moved] = model.site.nearest_allowed(tried[every, moved] + step)
        scored = model.batch(model.slots.pack(tried, used))
        coverage = objectives.coverage.function(scored)
        taken = coverage - now > 0.1 * disc * cooled * np.log(rng.random(len(used)))
        taken &= (scored.counted == used).all(axis=1)
        points[taken], now[taken] = tried[taken], coverage[taken]
        best = np.maximum(best, now)
    return best.reshape(-1, runs).max(axis=1)


def quality():
    for name, options in OTHER_SITES.items():
        study = {"problem": {"name": "layout", **SQUARE, **options}}
        coverage, count = sensorfront.run(study).objectives.T
        gaps = [best - coverage[count <= n].max() for n, best in enumerate(annealed(options), 1)]
        detail = f"(largest lead {-min(gaps):.4f})"
        report(f"{name}: largest shortfall from annealing", max(gaps), at_most=0.01, detail=detail)


heading("layout")
scoring(1, 1000)
scoring(10, 100)
quality()
growth()
finish()
