import numpy as np
import pytest
from pymoo.problems import get_problem

from sensorfront.evaluators import open_task


def ours(table):
    task = open_task(table)
    space = task.problem.space
    x = np.random.default_rng(0).uniform(space.low, space.high, (200, space.width))
    return space, x, task.score(x)


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "bnh", "tnk", "osy"])
def test_two_objective_problems_equal_pymoos(name):
    peer = get_problem(name)
    space, x, values = ours({"name": name})
    assert np.allclose([space.low, space.high], [peer.xl, peer.xu])
    theirs = peer.evaluate(x, return_as_dictionary=True)
    assert np.allclose(values[:, :2], theirs["F"])
    if peer.n_ieq_constr:  # pymoo scales them
        assert np.array_equal(values[:, 2:] > 0, theirs["G"] > 0)


@pytest.mark.parametrize("objectives", [2, 3, 8])
@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz7"])
def test_dtlz_equals_pymoos(name, objectives):
    space, x, values = ours({"name": name, "objectives": objectives})
    assert np.allclose(values, get_problem(name, n_var=space.width, n_obj=objectives).evaluate(x))
