"""Each policy on a front small enough to judge by eye, and what a run says of a fallback."""

import numpy as np
import pytest

import sensorfront
from plugins.tracking.studies import problem_of, study, track_of

COST = [10.0, 20, 30, 70, 110]
FRONT = {
    "sensors": np.array([1.0, 2, 2, 4, 5]),
    "cost": np.array(COST),
    "pcrlb": np.array([9, 3, 2.5, 1.2, 1]),
}


@pytest.mark.parametrize(
    ("policy", "cost", "fallback"),
    [
        ({"name": "max-cost", "limit": 69}, 30, ""),
        ({"name": "max-cost", "limit": 70}, 70, ""),
        ({"name": "max-cost", "limit": 5}, 10, "cheapest"),
        ({"name": "max-pcrlb", "limit": 3}, 20, ""),
        ({"name": "max-pcrlb", "limit": 2}, 70, ""),
        ({"name": "max-pcrlb", "limit": 0.5}, 110, "most accurate"),
        ({"name": "fixed-count", "count": 2}, 30, ""),
        ({"name": "fixed-count", "count": 3}, 30, "nearest size"),
        ({"name": "fixed-count", "count": 6}, 110, "nearest size"),
        ({"name": "weighted-sum", "weight": 0}, 110, ""),
        ({"name": "weighted-sum", "weight": 0.02}, 70, ""),  # sums 9.02, 3.34, 3.05, 2.58, 3.18
        ({"name": "weighted-sum"}, 10, ""),
        ({"name": "weighted-sum", "normalise": True}, 20, ""),
        ("knee", 20, ""),  # scaled sums 1, 0.35, 0.39, 0.63, 1
    ],
    ids=str,
)
def test_what_a_policy_chooses(policy, cost, fallback):
    choice = problem_of(study(policy=policy)).options.policy.choose(FRONT)
    assert COST[choice.row] == cost
    assert fallback in choice.fallback
    assert bool(choice.fallback) == bool(fallback)


def test_a_fallback_is_in_the_track_and_in_one_note():
    result = sensorfront.run(study(policy={"name": "max-cost", "limit": 1}))
    assert [row["sensors"] for row in result.tables["track.csv"]] == ["S5"] * 4
    assert all("cheapest" in row["fallback"] for row in result.tables["track.csv"])
    assert result.record["notes"] == [
        "at steps 1, 2, 3, 4, no subset found costs at most 1, so the cheapest was taken."
    ]


def test_a_limit_is_met_by_a_sum_that_equals_it_on_paper():
    track = track_of(study(c0=0.1, c1=0, policy={"name": "max-cost", "limit": 0.3}))
    assert [(row["cost"], len(row["sensors"].split())) for row in track] == [(0.3, 3)] * 4


def test_a_schedule_repeats_and_leaves_out_what_is_out_of_service():
    policy = {"name": "schedule", "sensors": [["S2", "S1"], ["S6"], []]}
    track = track_of(study(policy=policy, outages=[{"sensor": "S1", "first": 4}]))
    assert [row["sensors"] for row in track] == ["S1 S2", "S6", "", "S2"]
    assert [bool(row["fallback"]) for row in track] == [False, False, False, True]


def test_a_limit_on_the_count_gives_the_best_subsets_of_that_size():
    limited = sensorfront.run({**study(), "limits": {"sensors": {"min": 2, "max": 2}}})
    pairs = sensorfront.run(study(algorithm={"name": "exhaustive", "ones": 2}))
    assert limited.designs == pairs.designs
    assert {len(design["sensors"]) for design in pairs.designs} == {2}


@pytest.mark.parametrize(
    "policy",
    ["knee", {"name": "max-cost", "limit": 1}, {"name": "fixed-count", "count": 3}],
    ids=str,
)
def test_the_shortlist_opens_with_what_the_policy_chose_at_the_last_step(policy):
    result = sensorfront.run(study(policy=policy))
    rows = result.shortlist.rows
    assert 3 <= len(rows) <= 10
    assert set(result.steps[rows]) == {4}
    assert result.designs[rows[0]]["sensors"] == result.tables["track.csv"][-1]["sensors"].split()
