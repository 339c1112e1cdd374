"""The asynchronous mode."""

import time

import moocore
import numpy as np
import pytest

import sensorfront
from services.rig import assert_same, plain, scored, started, study, wait_until, write_study
from support import custom, plain_front, serving

STEADY = {"algorithm": "steady-state"}


def test_it_searches_as_well_as_nsga2():
    def volume(algorithm):
        source = study(plain, algorithm=algorithm, evaluations=600)
        fronts = [sensorfront.run(source, seed=seed).objectives for seed in range(3)]
        return np.median([moocore.hypervolume(front, ref=[1, 1]) for front in fronts])

    assert volume("steady-state") > 0.99 * volume("nsga2") > volume("random")


def test_a_slow_design_holds_up_no_other(tmp_path):
    first_waits = (
        "if x[0, 0] == 0.5:\n"
        "        while not there('scored.log') or len(open(HERE + '/scored.log').readlines()) < 99:"
        " time.sleep(0.01)"
    )
    path = write_study(tmp_path, first_waits, **STEADY)
    result = sensorfront.run(path, workers=3, settings=["algorithm.start=[{x = [0.5, 0, 0]}]"])
    assert {"x": [0.5, 0, 0]} in result.designs
    assert result.record["evaluations"] == len({design for _, design in scored(tmp_path)}) == 100


@pytest.mark.system
def test_it_resumes_after_sigkill_with_all_that_it_had(tmp_path):
    path = write_study(tmp_path, "time.sleep(0.03 * x[0, 1])", evaluations=200, **STEADY)
    out = tmp_path / "run"
    with serving(tmp_path / "model.py:evaluate", "--workers", 2) as server:
        address = f"grpc://{server.target}"
        with started("run", path, "--out", out, "--evaluator", address):
            wait_until(lambda: len(scored(tmp_path)) >= 120)
        result = sensorfront.resume(out, evaluator=address)
    assert result.record["evaluations"] == 200
    assert result.record["replayed"] > 20
    assert_same(sensorfront.resume(out), result)


def test_every_kind_of_budget_ends_it():
    def ended_by(function=plain, variables=3, **budget):
        algorithm = {"name": "steady-state", "population": 10, **budget}
        result = sensorfront.run(custom(function, variables, algorithm=algorithm))
        return result.record["searches"][0]["ended_by"], result

    reason, result = ended_by(generations=3)
    assert (reason, result.record["evaluations"]) == ("generations", 30)
    assert ended_by(lambda x: time.sleep(0.01) or plain(x), seconds=0.1)[0] == "seconds"
    assert ended_by(lambda x: 0 * plain(x), stall=2, evaluations=500)[0] == "stall"
    reason, result = ended_by(variables=[{"name": "x", "type": "binary", "count": 3}])
    assert (reason, result.record["evaluations"]) == ("exhausted", 8)
    assert plain_front(result.objectives) == [(0, 1), (1, 0)]
