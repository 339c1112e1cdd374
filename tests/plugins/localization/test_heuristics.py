"""The paper's four methods."""

import itertools
import math

import numpy as np
import pytest

import sensorfront
from plugins.localization.reference import checked_error, least_errors
from plugins.localization.studies import (
    LOCALIZATION,
    P_CASES,
    optima,
    problem_of,
    random_study,
    study_of,
)
from sensorfront_localization.budgets import nearest_targets, trimmed
from sensorfront_localization.costs import error_of
from sensorfront_localization.swaps import swap_pairs
from sensorfront_localization.voting import (
    Excess,
    least_voted,
    links_of,
    list_combinations,
    sample,
    score,
)


def example(*settings, seed=0):
    return sensorfront.run("example:localization", settings=settings, seed=seed)


def test_nn_has_the_figures_of_table_6():
    (design,) = example("algorithm.name=nn", "problem.budget=30").designs
    assert round(sum(target["area"] for target in design["targets"])) == 2791
    assert sum(target["penalty"] for target in design["targets"]) == 30_000


@pytest.mark.parametrize("seed", range(3))
def test_hsmh_finds_the_papers_optimum(seed):
    result = example("algorithm.name=hsmh", "problem.budget=30", seed=seed)
    assert result.values.tolist() == [[pytest.approx(1124.321), 30]]


@pytest.mark.shared
@pytest.mark.system
def test_hsmh_is_within_5_percent_even_with_a_fraction_of_its_effort():
    gaps = []
    for case in P_CASES:
        budget, optimum = max(optima(case).items())
        settings = ["algorithm={name='hsmh', samples=100, remove=100, chains=500}"]
        settings.append(f"problem.budget={budget}")
        result = sensorfront.run(LOCALIZATION / case / "study.toml", settings=settings)
        gaps.append(result.values[0, 0] / optimum - 1)
    assert min(gaps) > -1e-7
    assert np.mean(gaps) <= 0.05


@pytest.mark.parametrize("name", ["nn", "nnmh", "hs", "hsmh"])
@pytest.mark.parametrize("options", [{}, {"budget": 9}, {"budget": 5, "penalty": "multiplicative"}])
def test_designs_are_feasible_and_repeat(name, options):
    study = random_study(5, 12, 6, algorithm={"name": name}, **options)
    result = sensorfront.run(study, seed=4)
    errors = [checked_error(study["problem"], design) for design in result.designs]
    assert result.column("error") == pytest.approx(errors)
    assert len(result) == 1 if options else len(result) > 8
    assert result.designs == sensorfront.run(study, seed=4).designs


def test_table_2_prunes_in_the_papers_order():
    # Table 3: the elite's costs, and each sensor's combination in them.
    costs = [637.0, 804.9, 1152.0, 1571.2, 5126.6, 6114.5, 6131.8, 6137.7, 6206.9, 8056.6]
    elite = {
        "a": "Q R R R Q P P R P P",
        "b": "PR PQ PR PQ PR QR PR PQ QR QR",
        "c": "Q P Q P Q P Q Q Q P",
        "d": "QS QS QS PR QS QR QR RS QS RS",
        "e": "R R Q S Q S S R S Q",
        "f": "PS QS RS QS QR PQ PS RS PR PS",
        "g": "PR PQ PS QS PS PS QS PR PQ PS",
    }
    unvoted = {"d": ["PQ", "PS"], "g": ["QR", "RS"]}
    choices = [sorted({*elite[s].split(), *unvoted.get(s, ())}) for s in elite]
    names = [f"{s}:{choice}" for s, own in zip(elite, choices, strict=True) for choice in own]
    picks = np.array([[names.index(f"{s}:{c}") for c in elite[s].split()] for s in elite]).T
    first = np.cumsum([0, *map(len, choices)])
    order = [names[at] for at in least_voted(first, picks, np.array(costs), picks[0], 99)]
    assert order[:8] == ["d:PS", "d:PQ", "g:RS", "g:QR", "d:PR", "f:PR", "f:PQ", "f:QR"]
    assert sorted(order) == sorted(set(names) - {names[at] for at in picks[0]})


@pytest.mark.parametrize("budget", [3, 5, 99])
def test_a_small_space_is_searched_exhaustively(budget):
    algorithm = {"name": "hs", "samples": 50_000}
    study = random_study(2, 5, 3, capacity=(1, 3), algorithm=algorithm, budget=budget)
    result, expected = sensorfront.run(study), least_errors(study["problem"])
    assert result.record["searches"][0]["iterations"] == 1
    assert result.values[0, 0] == pytest.approx(expected[min(budget, len(expected) - 1)])


def test_one_combination_goes_in_each_iteration_until_few_are_left():
    algorithm = {"name": "hs", "samples": 4, "remove": 1}
    study = study_of([(0, 0, 99, 1)], [(x, 1) for x in range(10)], algorithm, budget=1)
    assert sensorfront.run(study).record["searches"][0]["iterations"] == 7
    algorithm["iterations"] = 3
    assert sensorfront.run(study).record["searches"][0]["iterations"] == 3


@pytest.mark.parametrize("penalty", ["additive", "multiplicative"])
def test_samples_score_by_equation_16_or_17(penalty):
    study = random_study(6, 9, 5, penalty=penalty)
    problem, rng = problem_of(study), np.random.default_rng(0)
    combinations, _ = list_combinations(problem.network, True, rng)
    picks = sample(combinations.first, 300, 1)
    assert set(picks.ravel()) == set(range(len(combinations.left)))
    totals = score(problem.network, combinations, picks, Excess(6, 11.0))
    for pick, total in zip(picks.T, totals, strict=True):
        on = links_of(problem.network, combinations, combinations.left[pick])
        error = checked_error(study["problem"], problem.decode(problem.rows(on[None])[0]))
        additive, multiplied = error + 11 * max(on.sum() - 6, 0), error * max(on.sum() / 6, 1)
        assert total == pytest.approx(additive if penalty == "additive" else multiplied)


def test_too_many_combinations_are_sampled():
    algorithm = {"name": "hs", "samples": 50, "iterations": 3}
    options = {"size": 99, "reach": (200, 201), "capacity": (30, 31), "budget": 80}
    study = random_study(0, 3, 70, algorithm=algorithm, **options)
    result = sensorfront.run(study)
    assert "starts from a sample: S1, S2, S3" in result.record["notes"][0]
    assert result.values[0, 0] == pytest.approx(checked_error(study["problem"], result.designs[0]))


def test_the_repair_takes_the_least_missed_target_of_the_busiest_sensor():
    problem = problem_of(random_study(7, 9, 6, size=60, reach=(50, 70), capacity=(1, 5)))
    network, on = problem.network, nearest_targets(problem)
    start, flips = on.copy(), np.eye(len(on), dtype=bool)
    for budget in range(on.sum() - 1, -1, -1):
        loads = np.bincount(network.sensor[on], minlength=9)[network.sensor]
        links = np.flatnonzero(on & (loads == loads.max()))
        on = min(on ^ flips[links], key=lambda on: error_of(network, on))
        found = trimmed(problem, start, budget, busiest_first=True)
        assert error_of(network, found) == pytest.approx(error_of(network, on))


def test_no_trade_improves_on_swapped_pairs():
    problem = problem_of(random_study(8, 8, 6, size=60, reach=(50, 70), capacity=(1, 4)))
    network, on = problem.network, nearest_targets(problem)
    before = error_of(network, on)
    swap_pairs(network, on, problem.budget, math.inf)
    after = error_of(network, on)
    assert after < before
    links = {pair: at for at, pair in enumerate(zip(network.sensor, network.target, strict=True))}
    for (s, t), (u, v) in itertools.combinations([pair for pair in links if on[links[pair]]], 2):
        new = [links.get((s, v)), links.get((u, t))]
        if None not in new and not on[new].any():
            traded = on.copy()
            traded[[links[s, t], links[u, v], *new]] ^= True
            assert error_of(network, traded) >= after - 1e-6


def test_a_start_design_is_not_lost():
    study = random_study(5, 12, 6, budget=9)
    best = sensorfront.run(study).designs
    assert sensorfront.run(study | {"algorithm": {"name": "nn"}}).designs != best
    assert sensorfront.run(study | {"algorithm": {"name": "nn", "start": best}}).designs == best


@pytest.mark.parametrize("name", ["hs", "hsmh"])
def test_a_front_is_no_worse_than_a_run_for_one_of_its_budgets(name):
    algorithm = f"algorithm={{name='{name}', samples=100, remove=10}}"
    front = example(algorithm, "algorithm.budgets=4")
    for budget in (10, 20):
        alone = example(algorithm, f"problem.budget={budget}").column("error")[0]
        assert front.column("error")[front.column("energy") <= budget].min() <= alone


def test_hs_records_the_curve_of_figure_4():
    result = example("algorithm={name='hs', samples=40, elite=10}", "problem.budget=30")
    (search,) = result.record["searches"]
    curve = search["error_by_iteration"]
    assert len(curve) == search["iterations"]
    assert min(curve) == pytest.approx(result.column("error")[0])
    assert (np.diff(curve) > 0).any()  # each iteration's own best, as in the paper
