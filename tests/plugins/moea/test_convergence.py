"""The algorithms reach fronts that are known in closed form."""

import moocore
import numpy as np
import pytest

import sensorfront
from sensorfront_moea.directions import layered_directions

F1 = np.linspace(0, 1, 500)
ZDT1_FRONT = np.column_stack([F1, 1 - np.sqrt(F1)])


def run(problem, **algorithm):
    return sensorfront.run({"problem": problem, "algorithm": algorithm})


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "theta-dea", "moga"])
def test_zdt1(name):
    result = run({"name": "zdt1"}, name=name, generations=250)
    assert moocore.igd(result.population, ZDT1_FRONT) < 0.01
    assert moocore.igd(result.objectives, ZDT1_FRONT) < 0.005


@pytest.mark.parametrize("name", ["nsga3", "theta-dea"])
def test_dtlz2_with_five_objectives(name):
    result = run({"name": "dtlz2", "objectives": 5}, name=name, divisions=6, generations=350)
    targets = layered_directions(5, [6])
    targets /= np.linalg.norm(targets, axis=1, keepdims=True)
    assert len(result.population) == 212
    assert moocore.igd(result.population, targets) < 0.01


def test_a_constrained_front_lies_on_its_constraint():
    x1, x2 = run({"name": "tnk"}, generations=200).objectives.T
    slack = x1**2 + x2**2 - 1 - 0.1 * np.cos(16 * np.arctan2(x1, x2))
    assert slack.min() >= 0
    assert np.median(slack) < 0.005


@pytest.mark.parametrize("name", ["nsga3", "theta-dea"])
def test_a_preferred_objective_comes_out_better(name):
    even = run({"name": "dtlz2"}, name=name, generations=80).population.mean(axis=0)
    biased = run({"name": "dtlz2"}, name=name, generations=80, weights={"f2": 0.8}).population
    assert biased[:, 1].mean() < 0.6 * even[1]
    assert biased[:, 0].mean() > even[0]


def test_the_weighted_sum_finds_the_tangent_point():
    result = run({"name": "zdt1"}, name="weighted-sum", weights=[1, 1], normalise=False)
    assert result.population[0] == pytest.approx([0.25, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ({"name": "exhaustive"}, "algorithm.name: exhaustive cannot list real variables"),
        ({"name": "nsga3", "weights": {"f4": 1}}, "algorithm.weights.f4: is no searched objective"),
        ({"name": "nsga3", "weights": [1, 2]}, "algorithm.weights: has 2 values"),
        ({"name": "nsga3", "divisions": 999}, "algorithm.divisions: give 500,500 directions"),
        ({"name": "nsga2", "population": 1}, "algorithm.population: should be greater than"),
    ],
)
def test_refusals(algorithm, message):
    with pytest.raises(sensorfront.InputError, match=message):
        run({"name": "dtlz2"}, **algorithm)
