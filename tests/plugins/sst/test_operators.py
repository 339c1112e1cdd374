"""Each operator does what it says."""

import numpy as np
import pytest

from plugins import common
from plugins.sst.studies import random_network
from sensorfront.api import LoadedStudy
from sensorfront_sst.operators import AttractToCaps, FitToCaps, RandomNetwork, RoundToStep


def setting(study):
    problem = LoadedStudy(study).problem
    return problem, common.variables(problem), np.random.default_rng(0)


@pytest.mark.parametrize(("seed", "count"), [(0, 11), (1, 11), (2, 60)])
def test_the_repair_makes_any_network_feasible_and_leaves_a_feasible_one(seed, count):
    problem, variables, rng = setting(random_network(seed, count))
    wild = problem.space.snap(rng.uniform(variables.low, variables.high, (300, 2 * count)))
    mended = FitToCaps().repair(
        np.vstack([wild, RandomNetwork().sample(300, variables, rng)]), variables, rng
    )
    mended = mended[mended[:, :count].any(axis=1)]
    assert len(mended) > 500
    assert problem.violations(problem.batch(mended)).max() <= 0
    assert np.array_equal(FitToCaps().repair(mended, variables, rng), mended)


def test_rounding_goes_to_the_nearest_step():
    problem, variables, rng = setting("example:sst")
    row = problem.encode({"sensors": [{"name": "A", "share": 0.337}, {"name": "B", "share": 0.01}]})
    assert RoundToStep().repair(row[None], variables, rng)[0, :2].tolist() == [0.35, 0]


@pytest.mark.parametrize("shares", [(0.3, 0.2), (0.6, 0.5)])
def test_attraction_brings_a_load_to_its_cap_from_either_side(shares):
    problem, variables, rng = setting("example:sst")
    taken = [{"name": name, "share": share} for name, share in zip("AB", shares, strict=True)]
    rows = np.tile(problem.encode({"sensors": taken}), (50, 1))
    loads = AttractToCaps().mutate(rows, variables, rng)[:, :2].sum(axis=1)
    assert np.isclose(loads, 1).any()
    # Towards the network's cap of 2, both reach what they offer. Tracking caps do not count them.
    assert set(loads.round(9)) <= {1, 0.65 + 0.5, round(sum(shares), 9)}
