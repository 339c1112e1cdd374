import itertools

import moocore
import numpy as np
import pytest

import sensorfront
from plugins.localization.cases import problem_of, random_study
from plugins.localization.reference import checked_error, least_errors
from sensorfront.api import Variables
from sensorfront_localization.operators import (
    FitToCapacity,
    RandomAssignment,
    Reassign,
    SwapRegions,
)


@pytest.mark.parametrize("options", [{}, {"budget": 7}])
def test_operators_keep_designs_feasible_and_their_arguments_unchanged(options):
    problem, rng = problem_of(random_study(0, 14, 8, **options)), np.random.default_rng(0)
    space = problem.space
    variables = Variables(problem, space.low, space.high, space.discrete, space.step)
    parents = RandomAssignment().sample(60, variables, rng)
    kept = parents.copy()
    first, second = SwapRegions().cross(parents[:30], parents[30:], variables, rng)
    assert (first + second == parents[:30] + parents[30:]).all()
    assert (first != parents[:30]).any()
    mutants = Reassign().mutate(parents, variables, rng)
    assert (mutants != parents).any(axis=1).mean() > 0.5
    assert (FitToCapacity().repair(parents, variables, rng) == parents).all()
    mended = FitToCapacity().repair(np.vstack([first, second, space.high]), variables, rng)
    assert (problem.violations(problem.batch(np.vstack([parents, mutants, mended]))) <= 0).all()
    assert mended[-1].sum() == problem.budget
    assert (parents == kept).all()


def test_nsga2_nears_the_exact_front():
    exact = sensorfront.run("example:localization").objectives
    settings = ["algorithm.name=nsga2", "algorithm.evaluations=5000"]
    found = sensorfront.run("example:localization", settings=settings).objectives
    corner = 1.1 * exact.max(axis=0)
    assert moocore.hypervolume(found, ref=corner) > 0.999 * moocore.hypervolume(exact, ref=corner)
    assert found[0, 0] < 1.1 * exact[0, 0]


def test_the_front_of_price_is_that_of_brute_force():
    study = random_study(4, 6, 3, capacity=(1, 3), objectives=["error", "price"])
    table, study["algorithm"] = study["problem"], {"generations": 30}
    for sensor, price in zip(table["sensors"], [5, 3, 8, 1, 13, 2.5], strict=True):
        sensor["price"] = price
    result = sensorfront.run(study)
    for design, (error, price) in zip(result.designs, result.objectives, strict=True):
        used = {name for names in design["assignments"].values() for name in names}
        assert price == sum(s["price"] for s in table["sensors"] if s["name"] in used)
        assert error == pytest.approx(checked_error(table, design))
    for bought in itertools.product((0, 1), repeat=6):
        pairs = list(zip(table["sensors"], bought, strict=True))
        sensors = [sensor | {"capacity": sensor["capacity"] * has} for sensor, has in pairs]
        affordable = result.column("price") <= sum(sensor["price"] * has for sensor, has in pairs)
        least = least_errors(table | {"sensors": sensors})[-1]
        assert result.column("error")[affordable].min() <= least + 1e-6
