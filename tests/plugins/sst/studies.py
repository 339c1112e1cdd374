"""The studies and designs that the tests share."""

import moocore
import numpy as np

import sensorfront
from support import ROOT

TABLE = ROOT / "plugins/sensorfront_sst/examples/telescopes.csv"
CAPS = [{"mode": "survey", "region": "Europe", "fte": 1}, {"mode": "tracking", "fte": 1}]
SIGNS = [-1, -1, -1, 1]
REGIONS = ["Europe", "Asia", "Africa", "North America", "Australia"]


def random_network(seed, count=11):
    rng = np.random.default_rng(seed)
    rows = [
        {
            "name": f"T{at}",
            "mode": rng.choice(["survey", "tracking", "both"]),
            "performance": rng.integers(2, 7),
            "max_share": rng.integers(3, 14) / 20,
            "cost": round(rng.uniform(0.9, 1.1), 3),
            "region": "Europe" if at < count // 2 else rng.choice(REGIONS),
            "night_hours": rng.integers(3100, 3800),
        }
        for at in range(count)
    ]
    caps = [
        {"mode": mode, **where}
        for mode in ("survey", "tracking")
        for where in ({"region": "Europe", "fte": 1}, {"fte": 2})
    ]
    return {"problem": {"name": "sst", "sensors": rows, "caps": caps}}


def hypervolume(objectives, ideal, nadir):
    return moocore.hypervolume((objectives * SIGNS - ideal) / np.subtract(nadir, ideal), ref=1.1)


def share_of_exact_hypervolume(study, seeds=(0,), settings=()):
    exact = sensorfront.run(
        study, settings=["algorithm.name=exact", "algorithm.max_states=20000000"]
    ).objectives
    scale = (exact * SIGNS).min(axis=0), (exact * SIGNS).max(axis=0)
    found = (sensorfront.run(study, seed=seed, settings=settings).objectives for seed in seeds)
    return [hypervolume(front, *scale) / hypervolume(exact, *scale) for front in found]


def design(text):
    """`"A 0.2 survey, K 0.5 tracking"` as a design."""
    entries = (entry.split() for entry in text.split(",") if entry)
    return {"sensors": [{"name": n, "share": float(s), "mode": m} for n, s, m in entries]}
