"""Repeated trials, the paper's experiments, and both on evaluator services."""

import math

import numpy as np
import pytest

import sensorfront
from sensorfront.api import Inputs
from sensorfront_tracking import commands
from sensorfront_tracking.paper import signs
from sensorfront_tracking.trials import TrialEngine, TrialOptions, median_attainment
from support import cli, plain_front, read_csv, read_jsonl, serving

SHORT = ["problem.steps=3", "algorithm.generations=6"]


@pytest.mark.parametrize(("count", "empty"), [(1, 0), (2, 0), (6, 0), (51, 0), (9, 3), (5, 3)])
def test_the_median_surface_is_what_half_of_the_fronts_reach(count, empty):
    rng = np.random.default_rng(count)
    fronts = [np.array(plain_front(rng.integers(20, size=(6, 2)))) for _ in range(count - empty)]
    fronts += [np.empty((0, 2))] * empty
    reached = [
        point
        for point in np.ndindex(20, 20)
        if sum((front <= point).all(axis=1).any() for front in fronts) >= math.ceil(count / 2)
    ]
    assert list(map(tuple, median_attainment(fronts).tolist())) == plain_front(reached)


def test_trials_are_the_runs_of_their_seeds(tmp_path):
    commands.trials("example:tracking", out=tmp_path, count=3, seed=7, settings=SHORT)
    runs = [sensorfront.run("example:tracking", seed=seed, settings=SHORT) for seed in (7, 8, 9)]
    errors = [[row["squared_error"] for row in run.tables["track.csv"]] for run in runs]
    each, steps = read_csv(tmp_path / "trials.csv"), read_csv(tmp_path / "steps.csv")
    assert [float(row["squared_error"]) for row in each] == np.ravel(errors).tolist()
    assert [float(row["mse"]) for row in steps] == pytest.approx(np.mean(errors, axis=0))
    surface = [row for row in read_csv(tmp_path / "attainment.csv") if row["step"] == "2"]
    expected = median_attainment([run.objectives[run.steps == 2] for run in runs])
    assert [[float(row["cost"]), float(row["pcrlb"])] for row in surface] == expected.tolist()
    with pytest.raises(sensorfront.InputError, match="already holds results"):
        commands.trials("example:tracking", out=tmp_path)


def test_a_trial_reads_only_the_files_that_came_with_it():
    study = sensorfront.run("example:tracking", settings=SHORT).record["study"]
    with pytest.raises(sensorfront.InputError, match="not among the files"):
        TrialEngine(TrialOptions(study=study), Inputs())


WITH_AN_OUTAGE = [*SHORT, 'problem.outages=[{sensor = "S8", first = 2}]']


def run_files(out, **where):
    sensorfront.run("example:tracking", out=out, settings=WITH_AN_OUTAGE, **where)
    return [(out / name).read_bytes() for name in ("front.csv", "designs.jsonl", "track.csv")]


def trial_files(out, **where):
    commands.trials("example:tracking", out=out, count=4, settings=WITH_AN_OUTAGE, **where)
    return [(out / name).read_bytes() for name in ("steps.csv", "trials.csv", "attainment.csv")]


def test_a_server_is_sent_each_steps_context_once_and_gives_the_local_bytes(tmp_path):
    with (tmp_path / "log").open("w") as log, serving("--log", "json", stderr=log) as server:
        where = {"evaluator": f"grpc://{server.target}"}
        assert run_files(tmp_path / "grpc", **where) == run_files(tmp_path / "local")
        assert trial_files(tmp_path / "grpc", **where) == trial_files(tmp_path / "local")
    events = read_jsonl(tmp_path / "log")
    contexts = [event["hash"] for event in events if event["event"] == "context"]
    assert len(contexts) == len(set(contexts)) == 3 + 1  # the steps, and the trials
    assert len(events) > 20


def test_ray_gives_the_local_bytes(tmp_path):
    settings = (f"--set={setting}" for setting in WITH_AN_OUTAGE)
    cli("run", "example:tracking", *settings, "--evaluator=ray", "--workers=1", "--out", tmp_path)
    files = [(tmp_path / name).read_bytes() for name in ("front.csv", "designs.jsonl", "track.csv")]
    assert files == run_files(tmp_path / "local")


def test_trials_spread_over_workers_give_the_local_bytes(tmp_path):
    assert trial_files(tmp_path / "two", workers=2) == trial_files(tmp_path / "one")


def test_the_sign_test():
    # Two-sided, 9 wins of 10 has p = 0.021 and 8 of 10 has p = 0.109. Ties do not count.
    columns = [[1] * 9 + [-1], [1] * 8 + [-1] * 2, [-1] * 6 + [0] * 4, [0] * 10]
    assert signs(np.array(columns).T) == "+o-o"


def test_the_papers_experiments_in_small(tmp_path):
    commands.paper(out=tmp_path, count=1, steps=2)
    first, second, third = (read_csv(tmp_path / f"experiment{n}.csv") for n in (1, 2, 3))
    missed = {(r["search"], r["budget"]): float(r["hypervolume_missed_percent"]) for r in first}
    assert min(missed.values()) == missed["exhaustive", ""] == 0
    assert missed["LS-DNSGA", "100 generations"] < 0.1 < missed["weighted sum, pairs", ""]
    cost = {row["strategy"]: float(row["cost"]) for row in second}
    assert cost["LS-DNSGA, max cost 200"] <= 200 < cost["LS-DNSGA, max cost 300"] <= 300
    assert {row["sensors"] for row in third} == {"30", "40", "50"}
    assert {r["evaluations"] for r in third if r["budget"] == "4000 evaluations"} == {"4000"}
