"""The `orbits` engine against Skyfield, its memory, and `sst` on networks small and large."""

import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime

import moocore
import numpy as np
from sgp4.io import fix_checksum
from skyfield.framelib import itrs

import sensorfront
from benchmarks.timing import finish, heading, median_seconds, report, report_speedup
from plugins.ratings import reference
from plugins.ratings.reference import ORBITS, SYNTHETIC, engine
from support import CASES

START = datetime(2026, 5, 27, tzinfo=UTC)
GEO = ORBITS / "geo.tle"
SAMPLE = 20
"""Skyfield does every so many objects, and its time for them is scaled up."""
CAPS = [{"mode": mode, "fte": 2} for mode in ("survey", "tracking")]


def against_skyfield():
    sites, satellites = reference.observatories(), reference.satellites(GEO)
    rated = {}
    (ours,) = median_seconds(
        lambda: rated.update(engine(GEO, start=START, days=7).rate(sites)), repeats=3
    )
    started = time.perf_counter()
    times = reference.looks(START, 7, 60)
    places = [reference.place(site) for site in sites]
    # Its fastest use: each body is placed once, and NumPy takes the elevations while it is dark.
    sun = reference.planets()["earth"].at(times).observe(reference.planets()["sun"]).apparent()
    sun = sun.frame_xyz(itrs).km / sun.distance().km
    ups = [place.rotation_at(times[0])[2] @ itrs.rotation_at(times[0]).T for place in places]
    nights = [np.flatnonzero(up @ sun < np.sin(np.radians(-12))) for up in ups]
    once, started, seen = time.perf_counter() - started, time.perf_counter(), []
    sample = satellites[::SAMPLE]
    for satellite in sample:
        position = satellite.at(times)
        lit, xyz = position.is_sunlit(reference.planets()), position.frame_xyz(itrs).km
        for place, up, night in zip(places, ups, nights, strict=True):
            sight = xyz.take(night, axis=1) - place.itrs_xyz.km[:, None]
            high = up @ sight > np.sin(np.radians(20)) * np.sqrt((sight * sight).sum(axis=0))
            seen.append((high & lit[night]).sum() > 0)
    tuned = once + (time.perf_counter() - started) * len(satellites) / len(sample)
    started = time.perf_counter()
    for satellite, place in zip(sample, places, strict=False):
        (satellite - place).at(times).altaz()
    plain = (time.perf_counter() - started) / len(sample) * len(satellites) * len(sites)
    work = "100 sites, geo.tle, a week: speed-up on Skyfield's"
    report_speedup(f"{work} altaz", ours, once + plain, at_least=20)
    report_speedup(f"{work} + NumPy", ours, tuned, at_least=20)
    same = np.reshape(seen, (len(sample), -1)) == (rated["detection"].T[::SAMPLE] > 0)
    report("  share of (site, object) pairs that agree", same.mean(), at_least=0.99)


def rate_a_large_catalogue():
    """16,000 objects, nine in ten of them low, as in the public catalogue."""
    rng, lines, records = random.Random(0), SYNTHETIC.read_text().splitlines(), []
    for number in range(1, 16_001):
        at = 3 * (rng.randrange(112, 120) if number % 10 else rng.randrange(112))
        first, second = (f"{line[:2]}{number:05}{line[7:]}" for line in lines[at + 1 : at + 3])
        second = f"{second[:17]}{rng.uniform(0, 359):8.4f}{second[25:]}"
        records += [fix_checksum(first), fix_checksum(second)]
    rating = {"engine": "orbits", "catalogue": sys.argv[1], "start": START, "days": 2}
    with open(sys.argv[1], "w") as file:
        file.write("\n".join(records))
    problem = {"name": "sst", "sensors": offers(reference.observatories()), "rating": rating}
    problem["objectives"] = ["catalogue_coverage", "cost"]
    sensorfront.run({"problem": problem, "algorithm": {"evaluations": 500}})


def memory():
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run([sys.executable, __file__, f"{folder}/large.tle"], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e6 / 1024
    detail = f"({time.perf_counter() - started:.3g} s)"
    report(
        "16,000 objects, 100 sites, 2 days: peak MB of the run", peak, at_most=1000, detail=detail
    )


def offers(sites, regions=6):
    rng = random.Random(len(sites))
    return [
        site
        | {
            "mode": rng.choice(["survey", "tracking", "both"]),
            "performance": rng.randint(1, 6),
            "max_share": rng.choice([0.15, 0.2, 0.35, 0.4, 0.5, 0.6, 0.8]),
            "cost": round(rng.uniform(0.8, 1.2), 3),
            "region": f"R{int(site['longitude'] % 360 * regions / 360)}",
        }
        for site in sites
    ]


def exact():
    def solve(study, *settings):
        sizes = []
        settings = ["algorithm.name=exact", *settings]
        (seconds,) = median_seconds(
            lambda: sizes.append(len(sensorfront.run(study, settings=settings).objectives)),
            repeats=1,
        )
        return seconds, f"({sizes[0]:,} points)"

    seconds, detail = solve(CASES / "sst" / "study.toml")
    report("exact, 11 telescopes: seconds", seconds, at_most=7, detail=detail)
    sites = [{"name": f"T{at}", "longitude": 90 * at % 360} for at in range(12)]
    seconds, detail = solve({"problem": {"name": "sst", "sensors": offers(sites), "caps": CAPS}})
    report("exact, 12 telescopes: seconds", seconds, at_most=11, detail=detail)


def hypervolume_share(found, best):
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    ours, theirs = (moocore.hypervolume((front - low) / span, ref=1.1) for front in (found, best))
    return ours / theirs


def greedy_front(sensors, chances, most_steps):
    """Take whichever next step of time adds the most coverage for its cost."""
    most = np.array([round(sensor["max_share"] * 20) for sensor in sensors])
    cost = np.array([sensor["cost"] for sensor in sensors]) / 20
    steps, points = np.zeros_like(most), []
    while True:
        misses = 1 - steps[:, None] / 20 * chances
        missed = misses.prod(axis=0)
        points.append([missed.mean() - 1, steps @ cost])
        added = np.where(steps > 0, 1, np.minimum(most, 4))
        gain = (missed * chances / misses).mean(axis=1) / cost
        gain[(steps + added > most) | (steps.sum() + added > most_steps)] = 0
        if not gain.any():
            return np.array(points[1:])
        steps[gain.argmax()] += added[gain.argmax()]


def hundred_telescopes():
    sensors = [site | {"night_hours": 3600} for site in offers(reference.observatories())]
    rating = {"engine": "orbits", "catalogue": str(GEO), "start": START}
    problem = {"name": "sst", "sensors": sensors, "rating": rating, "caps": [{"fte": 4}]}

    def front(objectives, algorithm="nsga3"):
        study = {"problem": problem | {"objectives": objectives}, "algorithm": {"name": algorithm}}
        return sensorfront.run(study).objectives * [1 if o == "cost" else -1 for o in objectives]

    three = ["sensors", "performance", "cost"]
    share = hypervolume_share(front(three), front(three, "exact"))
    report("nsga3, 100 telescopes, 3 objectives: share of exact hypervolume", share, at_least=0.95)
    greedy = greedy_front(sensors, engine(GEO, start=START).rate(sensors)["detection"], 80)
    share = hypervolume_share(front(["catalogue_coverage", "cost"]), greedy)
    report("  coverage and cost: share of a greedy front's", share, at_least=0.95)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        rate_a_large_catalogue()
    else:
        heading("Orbits and the exact front")
        memory()
        against_skyfield()
        exact()
        hundred_telescopes()
        finish()
