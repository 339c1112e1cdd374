"""The area common to discs, and its cache."""

import math

import numpy as np
import pytest

from plugins.localization.reference import plain_area, shapely_area, target_cost
from plugins.localization.studies import problem_of, random_study
from sensorfront_localization.area import common_area
from sensorfront_localization.costs import errors


def area(discs):
    return common_area(np.array(discs, np.float64), np.arange(len(discs)))[0]


@pytest.mark.parametrize(
    ("discs", "expected"),
    [
        ([(3, 4, 2)], 4 * math.pi),
        ([(3, 4, 2)] * 3, 4 * math.pi),
        ([(0, 0, 5), (0, 0, 1)], math.pi),
        ([(0, 0, 5), (1, 1, 1)], math.pi),
        ([(0, 0, 5), (3, 0, 2)], 4 * math.pi),
        ([(0, 0, 1), (2, 0, 1)], 0),
        ([(0, 0, 1), (5, 0, 1)], 0),
        ([(0, 0, 0), (1, 0, 2)], 0),
        ([(0, 0, 0), (0, 0, 0)], 0),
        ([(0, 0, 1), (1, 0, 1)], 2 * math.pi / 3 - math.sqrt(3) / 2),
        ([(0, 0, 1), (1, 0, 1), (0.5, math.sqrt(3) / 2, 1)], (math.pi - math.sqrt(3)) / 2),
        ([(0, 0, 1), (1.9, 0, 1), (0.95, 1.65, 1)], 0),
    ],
    ids=[
        *("one", "twins", "concentric", "nested", "tangent inside", "tangent outside", "apart"),
        *("point", "two points", "lens", "Reuleaux", "only pairs meet"),
    ],
)
def test_known_areas(discs, expected):
    assert area(discs) == pytest.approx(expected, abs=1e-12)
    assert area(discs[::-1]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("kind", ["anywhere", "on a grid", "round a target"])
def test_area_is_shapelys(kind):
    rng = np.random.default_rng(1)
    for _ in range(60):
        count = rng.integers(1, 9)
        centres, radii = rng.uniform(-2, 2, (count, 2)), rng.uniform(1, 5, count)
        if kind == "on a grid":
            centres, radii = centres.round(), radii.round()
        if kind == "round a target":
            radii = 1.05 * np.hypot(*centres.T)
        discs = list(map(tuple, np.column_stack([centres, radii])))
        assert area(discs) == pytest.approx(shapely_area(discs), abs=1e-6)
        assert area(discs) == pytest.approx(plain_area(discs), abs=1e-10)


def test_a_nudge_to_touching_or_equal_discs_barely_moves_the_area():
    rng = np.random.default_rng(2)
    for _ in range(3000):
        count = rng.integers(2, 7)
        discs = np.column_stack([rng.integers(-1, 2, (count, 2)), rng.integers(1, 4, count)])
        nudged = discs + rng.normal(size=discs.shape) * 10.0 ** rng.integers(-17, -9)
        assert area(nudged) == pytest.approx(area(discs), abs=1e-7)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_area_scales(scale):
    discs = np.array([(3, 0, 3.2), (-1, 2, 2.4), (0, -4, 4.2)])
    assert area(discs * scale) == pytest.approx(area(discs) * scale**2, rel=1e-12, abs=0)


def test_three_hundred_discs_that_all_bound():
    turns = np.linspace(0, math.tau, 300, endpoint=False)
    discs = np.column_stack([np.cos(turns), np.sin(turns), np.full(300, 2.0)])
    assert common_area(discs, np.arange(300)) == (pytest.approx(math.pi, rel=1e-4), 300)


@pytest.mark.parametrize("sensors", [8, 80])
@pytest.mark.parametrize("slots", [2, 1 << 16])
def test_the_cache_never_changes_an_answer(sensors, slots):
    study = random_study(3, sensors, 3, reach=(20, 21), capacity=(1, 2))
    network = problem_of(study).network._replace(cache=np.zeros((slots, 2), np.int64))
    designs = np.random.default_rng(0).random((40, len(network.sensor))) < 3 / sensors
    table = study["problem"]
    expected = [
        sum(
            target_cost(table, target, [table["sensors"][s] for s in network.sensor[on & own]])
            for target, own in zip(table["targets"], network.target == np.c_[:3], strict=True)
        )
        for on in designs
    ]
    cold = errors(network, designs)
    assert cold == pytest.approx(expected)
    assert network.cache.any()
    assert (errors(network, designs[::-1].copy()) == cold[::-1]).all()
