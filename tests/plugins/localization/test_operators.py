"""Each operator does what it says."""

import numpy as np
import pytest

from plugins import common
from plugins.localization.studies import problem_of, random_study
from sensorfront_localization.operators import (
    FitToCapacity,
    RandomAssignment,
    Reassign,
    SwapRegions,
)


@pytest.mark.parametrize("options", [{}, {"budget": 7}])
def test_operators_keep_designs_feasible_and_their_arguments_unchanged(options):
    problem, rng = problem_of(random_study(0, 14, 8, **options)), np.random.default_rng(0)
    space, variables = problem.space, common.variables(problem)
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
