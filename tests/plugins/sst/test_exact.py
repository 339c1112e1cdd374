"""`exact`, against brute force and the known optima."""

import itertools
import json
import random

import moocore
import numpy as np
import pytest

import sensorfront
from plugins.sst.reference import MODES, SIGNS, brute_force
from plugins.sst.studies import random_network
from sensorfront.api import InputError
from sensorfront_sst.partials import Join
from sensorfront_sst.prefilter import front_rows
from support import CASES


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


def test_seconds_are_a_limit_too_but_not_on_a_resumed_run(tmp_path):
    with pytest.raises(InputError, match=r"algorithm.seconds: ran out.* use nsga3"):
        sensorfront.run("example:sst", settings=["algorithm={name='exact', seconds=1e-9}"])
    study = random_study(3) | {"algorithm": {"name": "exact", "seconds": 600}}
    front = sensorfront.run(study, out=tmp_path).designs
    assert sensorfront.resume(tmp_path, settings=["algorithm.seconds=1e-9"]).designs == front


def test_a_network_that_is_too_large_shows_in_a_sample_of_the_work(monkeypatch):
    kept, undominated = [], Join.undominated

    def counting(join, group):
        pairs = undominated(join, group)
        kept.append(pairs.shape[1])
        return pairs

    monkeypatch.setattr(Join, "undominated", counting)
    with pytest.raises(InputError, match="too large"):
        sensorfront.run(random_network(2, 40) | {"algorithm": {"name": "exact"}})
    assert sum(kept) < 2_000_000 / 4


def test_the_least_max_states_that_would_do_is_not_refused():
    def states(*settings):
        result = sensorfront.run(random_network(0, 8), settings=["algorithm.name=exact", *settings])
        return result.record["searches"][0]["states"]

    needed = states()
    assert states(f"algorithm.max_states={needed}") == needed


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
