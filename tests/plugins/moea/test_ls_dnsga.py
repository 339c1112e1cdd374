"""LS-DNSGA on problems that have nothing to do with sensors, and its seeding on one that does."""

import numpy as np
import pytest

import sensorfront
from sensorfront_moea.ls_dnsga import LsDnsga, position_weights
from support import custom, plain_front

WORTH, MASS = np.random.default_rng(0).integers(1, 50, (2, 12)).astype(float)


def bits(count):
    return [{"name": "take", "type": "binary", "count": count}]


def knapsack(x):
    return np.column_stack([-(x[:, :12] * WORTH).sum(axis=1), (x[:, :12] * MASS).sum(axis=1)])


def run(function, variables, *, constraints=(), **algorithm):
    table = {"name": "ls-dnsga", "population": 20, **algorithm}
    return sensorfront.run(custom(function, variables, constraints=constraints, algorithm=table))


def test_it_finds_the_true_front_of_a_knapsack():
    every = (np.arange(4096)[:, None] >> np.arange(12)) & 1
    found = run(knapsack, bits(12), generations=150)
    assert sorted(map(tuple, found.objectives.tolist())) == plain_front(knapsack(every))


def test_the_weights_are_the_papers():
    cost, pcrlb = np.array([10.0, 30, 110]), np.array([9.0, 3, 1])
    first = (cost.max() - cost) / (cost.max() - cost.min())
    w = first / (first + (pcrlb.max() - pcrlb) / (pcrlb.max() - pcrlb.min()))
    points, expected = np.column_stack([cost, pcrlb]), np.column_stack([w, 1 - w])
    assert position_weights(points, normalise=False) == pytest.approx(expected)
    assert position_weights(points, normalise=True) == pytest.approx(expected / [100, 8])
    assert position_weights(np.ones((2, 2)), normalise=True).tolist() == [[0.5, 0.5]] * 2


def ones(x):
    return np.column_stack([x.sum(axis=1), 2 * x.sum(axis=1)])


@pytest.mark.parametrize(("generations", "reaches_zero"), [(2, False), (3, True)])
def test_one_sweep_at_generation_tau_keeps_every_flip_that_helps(generations, reaches_zero):
    found = run(ones, bits(60), generations=generations, local_search_every=3)
    assert (found.objectives.min() == 0) == reaches_zero


def test_a_flip_that_breaks_a_constraint_is_not_kept():
    def at_least_nine(x):
        return np.column_stack([ones(x), 9 - x.sum(axis=1)])

    found = run(at_least_nine, bits(60), constraints=["few"], generations=5)
    assert found.objectives.tolist() == found.population[:1].tolist() == [[9, 18]]


def test_with_local_search_off_it_is_nsga2():
    plain = run(knapsack, bits(12), name="nsga2", generations=12)
    found = run(knapsack, bits(12), local_search=False, generations=12)
    assert np.array_equal(found.population, plain.population)


def test_probability_and_the_cap_on_bits_save_evaluations():
    def trade_off(x):
        return np.column_stack([x.sum(axis=1), -x.sum(axis=1)])

    def spent(**options):
        found = run(trade_off, bits(50), generations=20, **options)
        return found.record["evaluations"] + found.record["cache_hits"] - 20 * 20

    assert spent(local_search=False) == 0
    assert spent() == 4 * 20 * 50
    assert spent(local_search_bits=10) == 4 * 20 * 10
    assert 0.1 < spent(local_search_probability=0.25) / spent() < 0.4


def test_the_budget_may_end_within_a_sweep():
    assert run(ones, bits(60), evaluations=130).record["evaluations"] == 130


def test_it_leaves_other_kinds_of_variable_to_the_operators():
    variables = [*bits(12), {"name": "x", "type": "real", "low": 0, "high": 1}]
    found = run(lambda x: knapsack(x) + x[:, 12:], variables, generations=40)
    assert np.median([design["x"] for design in found.designs]) < 0.2


def test_local_search_without_bits_is_refused():
    with pytest.raises(sensorfront.InputError, match=r"algorithm\.local_search: needs binary"):
        run(ones, 3)


@pytest.mark.parametrize("seeding", [True, False])
def test_a_step_starts_from_four_fifths_of_the_last_front(monkeypatch, seeding):
    seen, first_designs = [], LsDnsga.first_designs

    def watched(self, search, size):
        seen.append((search.previous, first_designs(self, search, size)))
        return seen[-1][1]

    monkeypatch.setattr(LsDnsga, "first_designs", watched)
    settings = ["problem.steps=2", "algorithm.population=20", f"algorithm.seeding={seeding:d}"]
    sensorfront.run("example:tracking", settings=settings)
    previous, first = ({*map(tuple, designs)} for designs in seen[1])
    assert len(seen[1][1]) == 20 < len(previous)
    assert len(previous & first) >= 16 if seeding else len(previous & first) < 5


def test_the_hypervolume_of_each_generation_is_recorded():
    algorithm = {"name": "nsga2", "population": 10, "generations": 5, "hypervolume_from": [2, 9]}
    result = sensorfront.run({"problem": "zdt1", "algorithm": algorithm})
    curve = result.record["searches"][0]["hypervolume"]
    xs, ys = np.array(plain_front(result.population)).T
    assert len(curve) == 5
    assert curve[-1] == pytest.approx(np.diff([*xs, 2]) @ (9 - ys))
    with pytest.raises(sensorfront.InputError, match="needs a value for each of f1, f2"):
        sensorfront.run({"problem": "zdt1", "algorithm": {**algorithm, "hypervolume_from": [2]}})
