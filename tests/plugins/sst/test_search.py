"""Whole studies, against known answers."""

import json

import pytest

import sensorfront
from plugins.sst.reference import keeps_c1_to_c6
from plugins.sst.studies import hypervolume, random_network, share_of_exact_hypervolume
from support import CASES


@pytest.mark.shared
def test_the_case_reaches_the_exact_hypervolume_with_feasible_designs():
    exact = json.loads((CASES / "sst/expected.json").read_text())["all"]
    result = sensorfront.run(CASES / "sst/study.toml")
    share = hypervolume(result.objectives, exact["ideal"], exact["nadir"]) / exact["hypervolume"]
    assert 0.998 <= share <= 1.00001
    assert all(map(keeps_c1_to_c6, result.designs))


@pytest.mark.system
def test_another_network_does_as_well():
    assert share_of_exact_hypervolume(random_network(1))[0] >= 0.998


@pytest.mark.parametrize(("case", "telescopes"), [(1, 11), (2, 10)])
def test_the_papers_settings_give_feasible_designs_despite_penalties(case, telescopes):
    settings = ["algorithm.runs=2", "algorithm.generations=150"]
    result = sensorfront.run(f"example:sst-paper-case{case}", settings=settings)
    assert result.column("sensors").max() == telescopes
    assert all(map(keeps_c1_to_c6, result.designs))
    assert len(result.record["searches"]) == 2


@pytest.mark.parametrize("operators", ["sst", "sst-paper-case1"])
def test_every_design_has_the_core_and_none_an_excluded_telescope(operators):
    core = {"name": "J", "share": 0.6, "mode": "tracking"}
    settings = [
        'problem.fixed=[{name="J", share=0.6, mode="tracking"}, {name="C", share=0.3}]',
        'problem.exclude=["A", "K"]',
        "algorithm.evaluations=3000",
        "algorithm.runs=1",
    ]
    result = sensorfront.run(f"example:{operators}", settings=settings)
    assert len(result) > 50
    for design in result.designs:
        taken = {entry["name"]: entry for entry in design["sensors"]}
        assert taken["J"] == core
        assert taken["C"]["share"] == 0.3
        assert not {"A", "K"} & set(taken)
        assert keeps_c1_to_c6(design)
