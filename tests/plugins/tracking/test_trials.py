"""Repeated trials of a study."""

import math

import numpy as np
import pytest

import sensorfront
from sensorfront.api import Inputs
from sensorfront_tracking import commands
from sensorfront_tracking.trials import TrialEngine, TrialOptions, median_attainment
from support import plain_front, read_csv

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
