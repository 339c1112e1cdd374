import itertools
import json
import math

import numpy as np
import pytest
from scipy import stats

import sensorfront
from core.studies import listed, zdt1
from sensorfront import InputError
from sensorfront.report.comparison import render_comparison
from sensorfront.results.comparison.compare import Comparison
from sensorfront.results.comparison.indicators import SharedScale
from sensorfront.results.comparison.ranks import holm, rank_test
from support import cli, custom

COST, REACH = {"name": "cost", "goal": "min"}, {"name": "reach", "goal": "max"}


def run(folder, points, objectives=(COST, REACH), **tables):
    return sensorfront.run(listed(points, list(objectives), **tables), out=folder).folder


def test_scores_are_on_one_scale_whatever_the_order_of_the_columns(tmp_path):
    # Scaled and minimised, a is (0, 1), (1/2, 1/2), (1, 0), and b is (1/2, 3/4), (3/4, 1/2).
    a = run(tmp_path / "a", [(10, 0), (20, 4), (30, 8)])
    b = run(tmp_path / "b", [(2, 20), (4, 25)], [REACH, COST])
    comparison = Comparison([a, b])
    volumes = np.array([0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1, 0.25 * 0.35 + 0.35 * 0.6])
    assert comparison.hypervolume == pytest.approx(volumes / 1.21)
    assert comparison.igd_plus == pytest.approx([0, (0.5 + 0.25 + 0.5) / 3])
    assert comparison.as_data()["scale"]["reach"] == {"best": 8, "worst": 0}


@pytest.mark.system
def test_groups_of_seeds_get_a_rank_test_and_a_page(tmp_path):
    for name in ("random", "nsga2"):
        for seed in range(5):
            study = custom(zdt1, 8, algorithm={"name": name, "evaluations": 1500})
            sensorfront.run(study, out=tmp_path / name / str(seed), seed=seed)
    data = json.loads(cli("compare", "random", "nsga2", "--json", cwd=tmp_path).stdout)
    (test,) = data["tests"]
    assert (test["finding"], test["chance"]) == ("nsga2 is better", 1)
    assert test["p"] == pytest.approx(2 / math.comb(10, 5))
    assert "Median attainment surface" in (tmp_path / "compare.html").read_text("utf-8")
    loose = Comparison(sorted(tmp_path.glob("*/*")))
    assert [len(group.runs) for group in loose.groups] == [5, 5]
    few = Comparison(sorted(tmp_path.glob("*/[01]")))
    assert few.verdicts[0].finding == "too few runs to tell"
    assert "nsga2 is better" in cli("compare", "random", "nsga2", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    "other",
    [[COST, REACH | {"goal": "min"}], [COST, REACH | {"name": "r"}], [COST, REACH | {"unit": "m"}]],
)
def test_runs_whose_objectives_differ_are_refused(tmp_path, other):
    folders = [run(tmp_path / "a", [(1, 2), (2, 3)]), run(tmp_path / "b", [(1, 2), (2, 3)], other)]
    with pytest.raises(InputError, match="only runs with the same objectives"):
        Comparison(folders)


def test_bad_folders_are_refused(tmp_path):
    a = run(tmp_path / "a", [(1, 2), (2, 3)])
    for folders, message in [([a], "only one run"), ([a, a], "twice"), ([a, a / "x"], "no run")]:
        with pytest.raises(InputError, match=message):
            Comparison(folders)


@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_an_empty_front_and_a_single_design_compare(tmp_path, width):
    points, names = [[0] * width, [1] * width], [COST | {"name": f"f{n}"} for n in range(width)]
    folders = [run(tmp_path / "a", points, names)]
    folders.append(run(tmp_path / "b", points, names, limits={"f0": {"max": -1}}))
    comparison = Comparison(folders)
    assert comparison.hypervolume == pytest.approx([1, 0])
    assert [group["igd_plus"] for group in comparison.as_data()["groups"]] == [0, None]
    assert "limits.f0" in comparison.notes[0]
    assert "nan" not in render_comparison(comparison).partition("<main>")[2]


def test_dynamic_runs_are_compared_step_by_step(tmp_path):
    for seed in (0, 1):
        settings = ["algorithm.evaluations=60"]
        sensorfront.run("example:tracking", out=tmp_path / str(seed), seed=seed, settings=settings)
    whole = Comparison([tmp_path])
    by_step = [Comparison([tmp_path], step).hypervolume for step in whole.steps]
    assert whole.hypervolume == pytest.approx(np.mean(by_step, axis=0))


def test_an_attainment_surface_bounds_what_so_many_runs_reach():
    rng = np.random.default_rng(0)
    fronts = [*(rng.random((6, 2)) for _ in range(4)), np.empty((0, 2))]
    for percent, runs in [(0, 1), (50, 3), (100, 5)]:
        corners = SharedScale(fronts).attainment(range(5), percent)
        for goal in rng.random((300, 2)):
            reached = sum((front <= goal).all(axis=1).any() for front in fronts)
            assert (corners <= goal).all(axis=1).any() == (reached >= runs)


def test_the_estimated_hypervolume_is_near_the_exact_one():
    points = np.random.default_rng(0).random((150, 6))
    scale = SharedScale([points / np.linalg.norm(points, axis=1, keepdims=True)])
    exact, scale.exact = scale.hypervolumes(), False
    assert scale.hypervolumes() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("sizes", "places", "method"),
    [
        ((11, 8), 9, "exact"),
        ((51, 51), 9, "exact"),
        ((5, 6), 0, stats.PermutationMethod()),
        ((70, 80), 1, "asymptotic"),
    ],
)
def test_the_rank_test_agrees_with_scipy(sizes, places, method):
    rng = np.random.default_rng(1)
    first, second = (rng.normal(at / 2, size=n).round(places) for at, n in enumerate(sizes))
    expected = stats.mannwhitneyu(first, second, method=method)
    chance = expected.statistic / math.prod(sizes)
    assert rank_test(first, second) == pytest.approx((expected.pvalue, chance))


def test_equal_groups_do_not_differ_and_holm_adjusts():
    assert rank_test(np.ones(4), np.ones(3)) == rank_test(np.ones(70), np.ones(70)) == (1, 0.5)
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_the_hypervolume_of_more_objectives_than_moocore_takes():
    fronts = [np.random.default_rng(seed).random((3, 40)) * 0.2 for seed in range(2)]
    scale = SharedScale([*fronts, np.ones((1, 40))])
    for front, estimate in zip(scale.fronts[:2], scale.hypervolumes(), strict=False):
        subsets = (c for size in (1, 2, 3) for c in itertools.combinations(front, size))
        exact = sum((-1) ** (len(c) + 1) * np.prod(1 - np.max(c, axis=0) / 1.1) for c in subsets)
        assert estimate == pytest.approx(exact, rel=0.02)
