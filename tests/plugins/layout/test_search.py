"""Whole studies, against known answers.

A case's search does not depend on its budget, and the front only gains. So where part of the budget
reaches a bar, the whole does.
"""

import itertools
import json
import math

import numpy as np
import pytest
import shapely

import sensorfront
from plugins.layout.reference import connected, union_coverage
from plugins.layout.studies import positions, study
from support import CASES


@pytest.mark.shared
def test_the_area_case_reaches_the_best_known_coverage():
    case = CASES / "layout" / "area"
    known = json.loads((case / "expected.json").read_text())["best_known_coverage_by_sensors"]
    result = sensorfront.run(case / "study.toml", settings=["algorithm.evaluations=25000"])
    coverage, count = result.objectives.T
    for sensors, best in known.items():
        assert coverage[count <= int(sensors)].max() >= best - 0.01
    for found, (share, sensors) in zip(result.designs, result.objectives, strict=True):
        points = positions(found)
        assert len(connected(points, [[5, 5]], 4)) == len(points) == sensors
        assert abs(points).max() <= 5
        assert share == pytest.approx(
            union_coverage(points, 2, shapely.box(-5, -5, 5, 5)), abs=2e-4
        )


@pytest.mark.shared
def test_five_sensors_close_the_perimeter():
    settings = ["algorithm.evaluations=20000"]
    result = sensorfront.run(CASES / "layout" / "perimeter" / "study.toml", settings=settings)
    assert result.objectives[:2] == pytest.approx(np.array([[1, 5], [0.865, 4]]), abs=0.003)
    assert all(np.hypot(*positions(found).T).min() >= 3 for found in result.designs)


@pytest.mark.shared
@pytest.mark.system
def test_at_full_coverage_more_sensors_buy_survivability():
    result = sensorfront.run(CASES / "layout" / "facility" / "study.toml")
    assert list(result.objective_names) == ["coverage", "sensors", "survivability"]
    full = {int(count): safety for share, count, safety in result.objectives if share == 1}
    assert {5, 7, 9} <= full.keys()
    assert (np.diff([full[count] for count in sorted(full)]) > 0).all()
    assert full[9] > full[5] + 0.1


def test_with_short_hops_the_best_layout_is_a_straight_chain():
    options = {"field": [0, 0, 900, 900], "relays": [[450, 450]], "max_sensors": 7}
    result = sensorfront.run(study(8000, sensing_range=40, comm_range=30, **options))

    def lens(gap):
        return 2 * 40**2 * math.acos(gap / 80) - gap / 2 * math.sqrt(80**2 - gap**2)

    for share, count in result.objectives:
        chain = count * math.pi * 40**2 - (count > 1) * (lens(60) + (count - 2) * lens(30))
        assert share * 900**2 >= 0.99 * chain
    assert len(result.objectives) == 7


def test_on_candidate_sites_the_front_is_that_of_trying_every_subset():
    sites, installed = np.random.default_rng(3).uniform(-4, 5, (10, 2)).tolist(), [[3.0, 3.0]]
    tables = study(candidates=sites, installed=installed, max_sensors=4)
    result = sensorfront.run(tables | {"algorithm": {"generations": 40}})
    assert result.objectives[:, 1].tolist() == [4, 3, 2, 1, 0]
    for share, count in result.objectives:
        subsets = itertools.combinations(sites, int(count))
        live = (connected([*subset, *installed], [[5, 5]], 4) for subset in subsets)
        best = max(union_coverage(points, 2, shapely.box(-5, -5, 5, 5), 32) for points in live)
        assert share == pytest.approx(best, abs=5e-4)
    assert all(p in sites for found in result.designs for p in positions(found).tolist())


def test_a_chain_of_sensors_is_laid_to_a_distant_mission():
    far = {"kind": "area", "area": [27, 4, 29, 6]}
    result = sensorfront.run(study(field=[0, 0, 30, 10], relays=[[0, 5]], missions=[far]))
    assert result.objectives[0].tolist() == [1, 7]


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "random"])
def test_other_algorithms_take_the_same_operators(name):
    result = sensorfront.run(study() | {"algorithm": {"name": name, "evaluations": 1500}})
    assert result.objectives[:, 0].max() > 0.6
