"""Lines of sight and routes to a hub, against brute force."""

import math

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.csgraph import shortest_path

from sensorfront.api import (
    Ground,
    Terrain,
    clearance,
    clears_ground,
    ground_height,
    ground_heights,
    kernel,
    line_of_sight,
    next_hops,
    reaches_hub,
)

XS, YS = -40 + 25.0 * np.arange(14), 100 + 25.0 * np.arange(9)
HILLS = Ground(np.random.default_rng(0).uniform(0, 12, (9, 14)), -40.0, 100.0, 25.0, 4000.0)
PLAIN = Ground(np.zeros((2, 2)))
INTERPOLATE = RegularGridInterpolator((XS, YS), HILLS.heights.T)


def scatter(seed, *shape):
    """Points on the grid, and a little beyond it."""
    return np.random.default_rng(seed).uniform((-60, 80), (300, 320), (*shape, 2))


def height_at(points):
    return INTERPOLATE(np.clip(points, (XS[0], YS[0]), (XS[-1], YS[-1])))


def least_gap(a, a_height, b, b_height):
    """In small steps, and on every row and column, where the ground may have a sharp ridge."""
    along = np.concatenate([(XS - a[0]) / (b[0] - a[0]), (YS - a[1]) / (b[1] - a[1])])
    along = np.concatenate([along[(along > 0) & (along < 1)], np.linspace(0, 1, 1500)])
    line = (height_at(a) + a_height) * (1 - along) + (height_at(b) + b_height) * along
    bulge = along * (1 - along) * math.dist(a, b) ** 2 / (2 * HILLS.earth_radius)
    return (line - height_at(a + along[:, None] * (b - a)) - bulge).min()


def sees(a, a_height, b, b_height):
    return bool(least_gap(a, a_height, b, b_height) >= -1e-9)


def test_a_clearance_is_the_least_gap_along_the_line():
    starts, ends = scatter(20, 200), scatter(21, 200)
    expected = [least_gap(a, 9, b, 6) for a, b in zip(starts, ends, strict=True)]
    found = clearance(HILLS, starts, ends, observer_height=9, target_height=6)
    assert found == pytest.approx(expected, abs=1e-3)
    assert ground_heights(HILLS, starts) == pytest.approx(height_at(starts))


def test_a_saddle_blocks_a_line_that_clears_every_edge_of_its_cell():
    saddle = Ground(np.array([[0.0, 40.0], [40.0, 0.0]]), cell=100)
    assert clearance(saddle, (0, 0), (100, 100), observer_height=5, target_height=5) == -15


def test_lines_along_the_rows_and_columns_and_of_no_length_are_followed():
    ridge = Ground(np.array([[0.0, 30.0, 0.0]] * 3), cell=100)
    starts = [(0, 100), (200, 0), (100, 0), (50, 50), (-500, 300)]
    ends = [(200, 100), (0, 0), (100, 200), (50, 50), (900, 300)]
    found = clearance(ridge, starts, ends, observer_height=10, target_height=10)
    assert found == pytest.approx([-20, -20, 10, 10, -20])


def test_heights_are_bilinear_and_level_beyond_the_grid():
    points = scatter(1, 200)
    assert [ground_height(HILLS, x, y) for x, y in points] == pytest.approx(height_at(points))


def test_every_pair_is_as_brute_force_has_it():
    observers, targets, masts = scatter(2, 12), scatter(3, 30), np.linspace(0, 20, 12)
    found = line_of_sight(
        HILLS, observers[:, None], targets, observer_height=masts[:, None], target_height=3
    )
    pairs = zip(observers, masts, strict=True)
    assert found.tolist() == [[sees(a, mast, b, 3) for b in targets] for a, mast in pairs]
    assert 0.2 < found.mean() < 0.8


def test_a_large_batch_gives_what_its_rows_do():
    observers, targets = scatter(4, 300), scatter(5, 300)
    rows = [line_of_sight(HILLS, at, targets, observer_height=9) for at in observers]
    assert np.array_equal(
        line_of_sight(HILLS, observers[:, None], targets, observer_height=9), rows
    )


def test_a_slope_hides_nothing_from_a_point_on_it():
    slope = Ground(np.add.outer(np.arange(20), 3 * np.arange(20)), cell=7)
    points = np.random.default_rng(6).uniform(0, 133, (40, 2))
    assert line_of_sight(slope, points[:, None], points).all()


def test_the_horizon_of_a_terrain_is_that_of_the_earth():
    sea = Terrain(np.zeros((2, 200)), 0, 0, 100, np.ones((2, 200), bool))
    horizon = math.sqrt(2 * 6_371_000 * 10)
    ships = [(0.98 * horizon, 0), (1.02 * horizon, 0)]
    curved, flat = Ground.from_terrain(sea), Ground.from_terrain(sea, earth_radius=math.inf)
    assert line_of_sight(curved, (0, 0), ships, observer_height=10).tolist() == [True, False]
    assert line_of_sight(flat, (0, 0), ships, observer_height=10).all()


@kernel
def _lowest_mast(ground, ax, ay, bx, by):
    az, bz, mast = ground_height(ground, ax, ay), ground_height(ground, bx, by), 0
    while not clears_ground(ground, ax, ay, az + mast, bx, by, bz):
        mast += 1
    return mast


def test_a_kernel_of_a_plugin_can_look_along_a_line():
    ridge = Ground(np.array([[0.0, 30.0, 0.0], [0.0, 30.0, 0.0]]), cell=100.0)
    assert _lowest_mast(ridge, 0.0, 50.0, 200.0, 50.0) == 60


@pytest.mark.parametrize("ground", [None, HILLS])
def test_routes_have_the_fewest_links(ground):
    rng, count = np.random.default_rng(7), 12
    points, hubs = scatter(8, 4, count), scatter(9, 4, 2)
    masts, active = rng.uniform(2, 8, (4, count)), rng.random((4, 3, count)) < 0.8
    given = {"active": active, "ground": ground, "height": masts, "hub_height": [5, 15]}
    hops = next_hops(points, hubs, 110, **given)
    assert np.array_equal(reaches_hub(points, hubs, 110, **given), hops >= 0)
    assert 0.2 < (hops[active] >= 0).mean() < 1
    for design in range(4):
        nodes, heights = np.vstack([points[design], hubs[design]]), [*masts[design], 5, 15]
        links = np.zeros((count + 2, count + 2), bool)
        for a, b in np.ndindex(links.shape):
            if a != b and math.dist(nodes[a], nodes[b]) <= 110:
                links[a, b] = ground is None or sees(nodes[a], heights[a], nodes[b], heights[b])
        for working, found in zip(active[design], hops[design], strict=True):
            working = np.append(working, [True, True])
            usable = links & working & working[:, None]
            depth = shortest_path(usable, unweighted=True)[count:].min(axis=0)
            assert np.array_equal(found >= 0, np.isfinite(depth[:count]))
            for point in np.flatnonzero(found >= 0):
                assert usable[point, found[point]]
                assert depth[found[point]] == depth[point] - 1


def test_a_link_may_be_exactly_as_long_as_the_range():
    assert reaches_hub([(3, 4), (-3, -4.001)], [(0, 0)], 5).tolist() == [True, False]


def test_the_result_has_the_shape_of_the_points_or_of_the_cases():
    one, hub = [(1, 0), (2, 0)], [(0, 0)]
    assert next_hops([one, one[::-1]], hub, 1).tolist() == [[2, 0], [1, 2]]
    assert next_hops(one, hub, 1, active=~np.eye(2, dtype=bool)).tolist() == [[-1, -1], [2, -1]]
    assert next_hops(one, np.empty((0, 2)), 1).tolist() == [-1, -1]
    assert next_hops(np.empty((3, 0, 2)), hub, 1).shape == (3, 0)
    assert next_hops(np.empty((0, 3, 2)), hub, 1, ground=PLAIN).shape == (0, 3)
    assert next_hops([(math.nan, 0), (1, 0)], hub, 1, ground=PLAIN).tolist() == [-1, 2]
    assert line_of_sight(PLAIN, (0, 0), (1, 1)).shape == ()
    assert line_of_sight(PLAIN, (0, 0), np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: line_of_sight(PLAIN, (0, 0, 0), (1, 1)), "observers has the shape"),
        (lambda: line_of_sight(PLAIN, (0, 0), (1, math.nan)), "finite"),
        (lambda: line_of_sight(Ground(np.zeros((1, 5))), (0, 0), (1, 1)), "2 × 2"),
        (lambda: line_of_sight(PLAIN._replace(cell=0), (0, 0), (1, 1)), "above 0"),
        (lambda: reaches_hub((0, 0), [(0, 0)], 1), "points has the shape"),
        (lambda: reaches_hub([(0, 0)], (0, 0), 1), "hubs has the shape"),
        (lambda: reaches_hub(np.zeros((3, 1, 2)), np.zeros((2, 1, 2)), 1), "hubs has the shape"),
        (lambda: reaches_hub([(0, 0)], [(0, 0)], 1, active=[1, 1]), "active has the shape"),
        (lambda: reaches_hub([(0, 0)], [(0, 0)], -1), "link_range"),
        (lambda: reaches_hub([(0, 0)], [(0, 0)], 1, ground=PLAIN, height=math.inf), "finite"),
    ],
)
def test_bad_arguments_are_refused(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
