import itertools
import json
import math
import random

import moocore
import numpy as np
import pytest

import sensorfront
from sensorfront.api import InputError
from sensorfront_sst.sieve import front_rows
from support import CASES, plain_front

SIGNS = {"sensors": -1, "performance": -1, "performance_total": -1, "spread": -1, "cost": 1}
MODES = ("survey", "tracking")


def network(rng, count, regions=3):
    return [
        {
            "name": f"T{at}",
            "mode": rng.choice([*MODES, "both"]),
            "performance": rng.choice([rng.randint(1, 6), round(rng.uniform(1, 6), 2)]),
            "max_share": rng.choice([0.05, 0.1, 0.25, 0.3, 0.4]) if at else 0.3,
            "cost": rng.choice([1, 1, 0.1, round(rng.uniform(0.5, 2), 3)]),
            "region": f"R{rng.randrange(regions)}",
        }
        for at in range(count)
    ]


def random_study(seed):
    rng = random.Random(seed)
    rows = network(rng, rng.randint(1, 6))
    kinds = itertools.product([*MODES, None], [None, *sorted({row["region"] for row in rows})])
    caps = [
        {"mode": mode, "region": region, "fte": rng.choice([0.3, 0.45, 0.6, 0.9])}
        for mode, region in kinds
        if rng.random() < 0.4
    ]
    names = [n for n in SIGNS if n != "performance_total" or any(not c["region"] for c in caps)]
    problem = {"name": "sst", "sensors": rows, "step": 0.1, "min_share": 0.2, "caps": caps}
    problem["objectives"] = rng.sample(names, rng.choice([1, 2, 3, 4, len(names)]))
    problem["exclude"] = [row["name"] for row in rows[1:] if rng.random() < 0.15]
    problem["fixed"] = [{"name": "T0", "share": 0.2}] * (rng.random() < 0.4)
    if problem["fixed"] and rows[0]["mode"] == "both" and rng.random() < 0.5:
        problem["fixed"][0]["mode"] = "tracking"
    bounds = {"sensors": 2, "performance": 3.5, "spread": 0.65, "cost": 0.45}
    limits = {n: {rng.choice(["min", "max"]): at} for n, at in bounds.items() if rng.random() < 0.2}
    return {"problem": problem, "limits": limits, "algorithm": {"name": "exact"}}


def every_network(problem):
    """Each allowed list of (row, share, mode), with a step of 0.1 and a least share of 0.2."""
    fixed, choices = {entry["name"]: entry for entry in problem["fixed"]}, []
    for row in problem["sensors"]:
        most = 0 if row["name"] in problem["exclude"] else int(row["max_share"] * 10 + 1e-9)
        shares = [steps / 10 for steps in range(max(min(2, most), 1), most + 1)]
        modes = [mode for mode in MODES if row["mode"] in (mode, "both")]
        if pin := fixed.get(row["name"]):
            shares, modes = [pin["share"]], [m for m in modes if m == pin.get("mode", m)]
        choices.append([(row, s, m) for s in shares for m in modes] + ([] if pin else [None]))
    for choice in itertools.product(*choices):
        taken = [entry for entry in choice if entry]
        if taken and all(load(taken, **cap) <= cap["fte"] + 1e-9 for cap in problem["caps"]):
            yield taken


def load(taken, mode=None, region=None, fte=None):
    return sum(s for row, s, m in taken if mode in (m, None) and region in (row["region"], None))


def brute_force(study):
    problem, points = study["problem"], []
    network_fte = sum(cap["fte"] for cap in problem["caps"] if not cap["region"]) or 1
    for taken in every_network(problem):
        rating = sum(share * row["performance"] for row, share, _ in taken)
        regions = {row["region"] for row, _, _ in taken}
        values = {
            "sensors": len(taken),
            "performance": rating / load(taken),
            "performance_total": rating / network_fte,
            "spread": sum(math.sqrt(load(taken, region=region) / 2) for region in regions),
            "cost": sum(share * row["cost"] for row, share, _ in taken),
        }
        values = {name: round(value, 9) for name, value in values.items()}
        if all(
            limit.get("min", -math.inf) <= values[name] <= limit.get("max", math.inf)
            for name, limit in study["limits"].items()
        ):
            points.append([SIGNS[name] * values[name] for name in problem["objectives"]])
    return plain_front(points)


@pytest.mark.parametrize("seed", range(120))
def test_equals_brute_force(seed):
    study = random_study(seed)
    result = sensorfront.run(study)
    found = sorted(map(tuple, result.objectives * [SIGNS[n] for n in result.objective_names]))
    np.testing.assert_allclose(found, brute_force(study), rtol=0, atol=2e-9)


@pytest.mark.shared
@pytest.mark.parametrize(("case", "exclude"), [("all", "[]"), ("without K", '["K"]')])
def test_gives_the_known_fronts(case, exclude):
    expected = json.loads((CASES / "sst/expected.json").read_text())[case]
    settings = ["algorithm.name=exact", f"problem.exclude={exclude}"]
    points = sensorfront.run(CASES / "sst/study.toml", settings=settings).objectives
    assert len(points) == expected["front_size"]
    ideal, nadir = np.array(expected["ideal"]), np.array(expected["nadir"])
    scaled = (points * [-1, -1, -1, 1] - ideal) / (nadir - ideal)
    assert moocore.hypervolume(scaled, ref=1.1) == pytest.approx(expected["hypervolume"], abs=1e-5)


def test_a_large_network_is_refused_and_leaves_the_folder_free(tmp_path):
    problem = {"name": "sst", "sensors": network(random.Random(0), 100, regions=6)}
    with pytest.raises(InputError, match=r"algorithm.name: .*too large.*2,000,000.*Use nsga3"):
        sensorfront.run({"problem": problem, "algorithm": {"name": "exact"}}, out=tmp_path / "run")
    assert not list(tmp_path.glob("run/*"))


def test_max_states_is_the_limit():
    with pytest.raises(InputError, match="max_states is 1,000"):
        sensorfront.run(
            "example:sst", settings=["algorithm.name=exact", "algorithm.max_states=1000"]
        )


def test_caps_that_allow_nothing_give_an_empty_front_and_say_so():
    problem = {"name": "sst", "sensors": network(random.Random(0), 3), "caps": [{"fte": 0}]}
    result = sensorfront.run({"problem": problem, "algorithm": {"name": "exact"}})
    assert len(result.objectives) == 0
    assert "no feasible design" in result.record["notes"][-1]


@pytest.mark.parametrize("width", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("levels", [1, 7, 10**6])
def test_the_sieve_keeps_the_front(width, levels):
    rng = np.random.default_rng(width)
    points = rng.integers(levels, size=(20_000, width)) / levels
    points[:, 0] = (points[:, 0] / 4 - points[:, 1:].sum(axis=1) / width).round(7)
    expected = points[moocore.is_nondominated(points)]
    assert sorted(points[front_rows(points, 13)].tolist()) == sorted(expected.tolist())
