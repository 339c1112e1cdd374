"""Whole studies, against known answers.

A case's search does not depend on its budget, and the front only gains. So where part of the budget
reaches a bar, the whole does.
"""

import itertools

import numpy as np
import pytest

import sensorfront
from plugins.clustered.reference import heads_reach, is_valid, plain_scores
from support import CASES, plain_front

LIMITS = ["limits.connectivity.max=0", "limits.cost.max=52"]


def run(evaluations, seed=0, algorithm=None, limits=None, **options):
    study = {
        "problem": {"name": "clustered", **options},
        "algorithm": {"evaluations": evaluations, **(algorithm or {})},
        "limits": limits or {},
    }
    return sensorfront.run(study, seed=seed)


def confirmed(result, row, **options):
    """The plain scores of a design on the front, which must be valid and scored rightly."""
    design = result.design(row)
    plain = plain_scores(design, **options)
    assert is_valid(design, **options)
    assert {name: result.column(name)[row] for name in plain} == pytest.approx(plain)
    return plain


@pytest.mark.system
@pytest.mark.shared
def test_the_case_beats_the_papers_best_design():
    settings = ["algorithm.evaluations=60000"]
    result = sensorfront.run(CASES / "clustered" / "study.toml", settings=settings)
    rivals = (result.column("cost") <= 50) & (result.column("throughput") >= 2380)
    best = np.where(rivals, result.column("uncovered"), 1).argmin()
    assert rivals[best]
    assert confirmed(result, best)["uncovered"] <= 0.005


@pytest.mark.shared
def test_the_case_within_limits_still_covers_the_field():
    settings = [*LIMITS, "algorithm.evaluations=30000"]
    result = sensorfront.run(CASES / "clustered" / "study.toml", settings=settings)
    assert result.column("connectivity").max() == 0
    assert result.column("cost").max() <= 52
    assert confirmed(result, result.column("uncovered").argmin())["uncovered"] <= 0.05


def test_a_tiny_field_gives_the_front_of_every_design():
    options = {"nodes": 3, "size": [4, 2], "comm_range": 2.1, "high_range": 1.5, "low_range": 1}
    options["max_cluster_size"] = 1
    kinds = [("head", None), *itertools.product(["high", "low"], [None, 0, 1, 2])]
    signs, points = np.array([1, 1, 1, 1, 1, 1, -1]), []
    for cells in itertools.combinations(itertools.product(range(4), range(2)), 3):
        for chosen in itertools.product(kinds, repeat=3):
            nodes = [
                {"x": x, "y": y, "mode": mode, "head": head}
                for (x, y), (mode, head) in zip(cells, chosen, strict=True)
            ]
            if is_valid({"nodes": nodes}, **options):
                values = list(plain_scores({"nodes": nodes}, **options).values())
                points.append((values[:7] * signs).round(9))
    found = run(5000, algorithm={"generations": 100}, **options).objectives * signs
    assert sorted(map(tuple, found.round(9))) == plain_front(points)


def test_objectives_that_are_not_searched_are_still_shown():
    result = run(2000, objectives=["energy", "throughput"])
    assert result.objective_names == ["energy", "throughput"]
    assert len(result.measures) == 8
    for row in range(len(result)):
        confirmed(result, row)


def test_weights_draw_the_population_towards_what_matters():
    def mean_uncovered(weights):
        return run(10_000, algorithm={"weights": weights}).population[:, 3].mean()

    assert mean_uncovered({"uncovered": 0.5}) < 0.7 * mean_uncovered(None)


def test_the_relay_example_keeps_its_fixed_nodes_and_reaches_the_relay():
    result = sensorfront.run("example:clustered-relay", settings=["algorithm.evaluations=15000"])
    options = {"nodes": 24, "size": [120, 80], "max_cluster_size": 3}
    assert confirmed(result, result.column("uncovered").argmin(), **options)["uncovered"] < 0.1
    for design in result.designs:
        first, second, third = ((n["x"], n["y"], n["mode"]) for n in design["nodes"][:3])
        assert (first, second, third[:2]) == ((62, 12, "head"), (15, 64, "high"), (104, 18))
        assert heads_reach(design, (60, -10), 25, 25)
        assert is_valid(design, **options)


def test_a_chain_of_heads_is_built_out_to_a_far_fixed_head():
    fixed = [{"x": 99, "y": 99, "mode": "head"}]
    result = run(15_000, fixed=fixed, relay=[0, 0], reach_relay="hops")
    assert heads_reach(result.design(result.column("heads").argmin()), (0, 0), 25, 25)
    assert result.column("heads").min() == 6  # 140 cells, in hops of less than 25


def test_the_papers_operators_run_and_the_defaults_beat_them():
    def least_uncovered(example):
        result = sensorfront.run(f"example:{example}", settings=["algorithm.generations=25"])
        return confirmed(result, result.column("uncovered").argmin())["uncovered"]

    assert least_uncovered("clustered-paper") < least_uncovered("clustered-paper-operators")


def test_general_operators_give_valid_designs_too():
    operators = ["operators.crossover=uniform", "operators.mutation=reset"]
    result = sensorfront.run(
        "example:clustered-paper", settings=[*operators, "algorithm.generations=3"]
    )
    assert len(result) > 100
    assert all(map(is_valid, result.designs))


def test_the_seed_decides_the_front():
    first, again, other = (run(1500, seed).designs for seed in (1, 1, 2))
    assert first == again != other
