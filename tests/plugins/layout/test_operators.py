"""Each operator does what it says."""

import numpy as np
import pytest

from plugins.common import variables
from plugins.layout.studies import PERIMETER, design, positions, problem, write_grid
from sensorfront_layout import objectives, operators

GRID = [[x, y] for x in range(-4, 6, 3) for y in range(-4, 6, 3)]


def rows(model, points, count=100):
    return np.tile(model.encode(design(points)), (count, 1))


def layouts(model, designs):
    return [set(map(tuple, positions(model.decode(row)))) for row in designs]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"comm_range": 0.5},
        {"missions": [PERIMETER], "relays": [[5, 5], [-7, 0]]},
        {"forbidden": [[-6, 0, 6, 4.5], {"centre": [0, -3], "radius": 1}]},
        {"field": [[-5, -5], [5, -5], [5, 5], [3, 5], [3, -3], [-5, -3]], "comm_range": 2},
        {"candidates": GRID, "installed": [[2, 2]], "comm_range": 3},
        {"installed": [[8, 5], [-5, -5]], "relays": [[11, 5]]},
    ],
)
def test_the_repair_makes_any_row_feasible_and_then_leaves_it(options, rng):
    model = problem(**options)
    space = model.space
    wild = space.snap(rng.uniform(space.low, space.high, (300, space.width)))
    before = wild.copy()
    mended = space.snap(operators.Reconnect().repair(wild, variables(model), rng))
    assert (wild == before).all()
    assert not model.violations(model.batch(mended)).any()
    assert (operators.Reconnect().repair(mended, variables(model), rng) == mended).all()
    if "candidates" in options:
        counts = objectives.sensors.function(model.batch(mended))
        assert counts.tolist() == [len(sites - {(2, 2)}) for sites in layouts(model, mended)]


def test_a_stray_is_pulled_just_into_reach_or_else_dropped(rng):
    model = problem()
    given = rows(model, [(5, 2), (5, -5)], 1)
    pulled = positions(model.decode(operators.Reconnect().repair(given, variables(model), rng)[0]))
    assert pulled == pytest.approx(np.array([(5, -2), (5, 2)]), abs=1e-4)
    dropped = operators.Reconnect(attempts=0).repair(given, variables(model), rng)
    assert layouts(model, dropped) == [{(5, 2)}]


def test_sampling_gives_every_number_of_sensors(rng):
    model = problem()
    made = operators.RandomLayout().sample(40, variables(model), rng)
    assert np.bincount(model.slots.unpack(made)[1].sum(axis=1)).tolist() == [0] + [5] * 8


def test_add_and_remove_change_the_count_by_one(rng):
    model, points = problem(max_sensors=3), {(3, 3), (0, 3)}
    added = operators.AddSensor().mutate(rows(model, points), variables(model), rng)
    assert all(points < after and len(after) == 3 for after in layouts(model, added))
    assert (operators.AddSensor().mutate(added, variables(model), rng) == added).all()
    removed = operators.RemoveSensor().mutate(rows(model, points), variables(model), rng)
    assert set(map(frozenset, layouts(model, removed))) == {frozenset([p]) for p in points}


def test_a_move_shifts_one_or_more_sensors_and_loses_none(rng):
    model, points = problem(), {(3, 3), (0, 3), (0, 0)}
    moved = operators.MoveSensors().mutate(rows(model, points), variables(model), rng)
    sizes = {(len(after), len(after - points)) for after in layouts(model, moved)}
    assert sizes == {(3, 1), (3, 2), (3, 3)}


def test_crossover_swaps_the_sensors_beyond_a_line(rng):
    model = problem()
    first, second = {(x, 0) for x in (-4, -2, 0, 2)}, {(x, 0) for x in (-3, -1, 1, 3)}
    parents = rows(model, first), rows(model, second)
    children = operators.SwapRegions().cross(*parents, variables(model), rng)
    ones, others = (layouts(model, child) for child in children)
    assert any(one & first and one & second for one in ones)
    for one, other in zip(ones, others, strict=True):
        assert one | other == first | second
        assert not one & other
        from_first = [point in first for point in sorted(one)]
        assert np.count_nonzero(np.diff(from_first)) <= 1


def test_climbing_goes_uphill(rng, tmp_path):
    grid = write_grid(tmp_path / "slope.asc", np.tile(np.arange(40.0), (40, 1)), 0.25)
    model = problem(tmp_path, field=None, terrain=grid)
    climbed = operators.Climb().mutate(rows(model, [(5, 5)]), variables(model), rng)
    x, y = model.slots.unpack(climbed)[0][:, 0, :2].T
    assert np.mean(x > 5) > 0.9
    assert 0.3 < np.mean(y > 5) < 0.7


def test_spreading_covers_more_and_keeps_the_links(rng):
    model = problem(comm_range=1.5)
    huddle = rows(model, [(4, 4), (3.5, 3.8), (3.7, 3.2), (3, 3)])
    spread = model.batch(operators.SpreadSensors().mutate(huddle, variables(model), rng))
    assert spread.counted.sum(axis=1).tolist() == [4] * 100
    score = objectives.coverage.function
    assert (score(spread) > score(model.batch(huddle)) + 0.02).all()
