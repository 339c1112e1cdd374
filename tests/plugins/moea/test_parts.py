"""The parts of the genetic algorithms, each beside a peer or a plain version."""

import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.ref_dirs import get_reference_directions

from sensorfront_moea.directions import associate, derive_divisions, layered_directions
from sensorfront_moea.moga import count_dominators, estimate_radius, niche_counts
from sensorfront_moea.normalisation import Normaliser, intercepts
from sensorfront_moea.nsga2 import crowding_survival
from sensorfront_moea.nsga3 import niche_turns
from sensorfront_moea.selection import tournament
from sensorfront_moea.sorting import stable_order
from sensorfront_moea.theta_dea import theta_levels


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("objectives", [2, 3])
def test_nsga2_orders_by_pymoos_ranks_and_crowding(rng, objectives):
    points = rng.random((120, objectives))
    expected = np.empty(len(points))
    for rank, front in enumerate(NonDominatedSorting().do(points)):
        distances = calc_crowding_distance(points[front]) * objectives if len(front) > 1 else 0
        expected[front] = rank + 0.5 / (1 + distances)
    rows, standing = crowding_survival(points, 60)
    assert np.allclose(standing, np.sort(expected)[:60])
    assert np.allclose(standing, expected[rows])


def test_two_objective_ranks_with_ties_equal_pymoos(rng):
    points = rng.integers(6, size=(150, 2)).astype(float)
    rows, standing = crowding_survival(points, 150)
    ranks = NonDominatedSorting().do(points, return_rank=True)[1]
    assert np.array_equal(np.floor(standing), ranks[rows])


def test_directions_equal_pymoos():
    layers = [
        get_reference_directions("das-dennis", 7, n_partitions=5),
        get_reference_directions("das-dennis", 7, n_partitions=4, scaling=0.5),
    ]
    ours = layered_directions(7, [5, 4])
    assert len(ours) == 672
    assert np.allclose(
        np.unique(ours.round(9), axis=0), np.unique(np.vstack(layers).round(9), axis=0)
    )


@pytest.mark.parametrize(
    ("objectives", "population", "divisions"),
    [(3, 92, [12]), (5, 212, [6]), (8, 156, [3, 2]), (10, 276, [3, 2]), (15, 136, [2, 1])],
)
def test_derived_divisions_are_those_of_deb_and_jain(objectives, population, divisions):
    assert derive_divisions(objectives, population) == divisions


def test_points_go_to_the_nearest_direction(rng):
    points, directions = rng.random((50, 4)), rng.random((30, 4))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    along = points @ directions.T
    across = np.linalg.norm(points[:, None] - along[:, :, None] * directions, axis=2)
    nearest, length, distance = associate(points, directions)
    assert np.array_equal(nearest, across.argmin(axis=1))
    assert np.allclose([length, distance], [along.max(axis=1), across.min(axis=1)])


def test_normalising_undoes_any_scale_and_offset():
    simplex = layered_directions(3, [6])
    points = simplex * [1e-8, 1, 1e9] + [0, -5, 7]
    assert np.allclose(Normaliser(3)(points, np.ones(len(points), bool)), simplex, atol=1e-6)


@pytest.mark.parametrize("extremes", [[[1, 1], [1, 1]], [[1, 2], [2, 5]], [[0, 0], [0, 1]]])
def test_singular_and_negative_intercepts_are_refused(extremes):
    assert intercepts(np.array(extremes, float)) is None


def test_an_empty_niche_is_served_first_with_its_nearest_design():
    niches, safe = np.array([0, 0, 1, 1, 1, 2]), np.array([1, 0, 0, 0, 0, 0], bool)
    distances = np.array([0.0, 0.0, 0.3, 0.1, 0.2, 0.9])
    assert niche_turns(niches, distances, safe, 3).tolist() == [-1, 1, 1, 0, 2, 0]


def test_theta_levels_count_within_a_cluster():
    clusters, fitness = np.array([2, 0, 2, 0, 2]), np.array([0.5, 0.9, 0.1, 0.2, 0.3])
    assert theta_levels(clusters, fitness).tolist() == [2, 1, 0, 0, 1]


def test_moga_counts_dominators(rng):
    points = rng.integers(5, size=(80, 3)).astype(float)
    plain = [sum((rival <= p).all() and (rival < p).any() for rival in points) for p in points]
    assert count_dominators(points).tolist() == plain


def test_moga_empties_no_niche():
    points = np.array([[0, 0], [0.1, 0], [0.2, 0], [5, 5], [5.1, 5], [9, 9]])
    kept = np.isfinite(niche_counts(points, np.zeros(6, np.int64), np.zeros(6, np.uint8), 3))
    assert sorted(points[kept, 1]) == [0, 5, 9]
    assert estimate_radius(2, 101) == pytest.approx(2 / 100)


def test_the_best_wins_both_its_tournaments_and_the_worst_none(rng):
    wins = np.bincount(tournament(np.arange(50.0), 50, rng), minlength=50)
    assert (wins[0], wins[-1], wins.sum()) == (2, 0, 50)


@pytest.mark.parametrize("count", [0, 1, 17, 3000])
def test_the_quick_stable_order_is_numpys(rng, count):
    tied = rng.choice([-np.inf, -0.0, 0.0, 1.5, np.inf], count)
    for values in (tied, rng.random(count), rng.random(count).round(2)):
        assert stable_order(values).tolist() == values.argsort(kind="stable").tolist()
