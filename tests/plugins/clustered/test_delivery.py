"""What reaches the relay: its objectives, the shortlist and the cautions."""

import numpy as np
import pytest

import sensorfront
from plugins.clustered.reference import plain_delivery, plain_scores
from plugins.clustered.studies import any_rows, problem
from sensorfront_clustered import objectives


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reach_relay": "hops", "relay": [-3, 4]},
        {"reach_relay": "direct"},
        {"relay": [0, 0], "relay_range": 13},
    ],
    ids=str,
)
def test_the_delivered_figures_agree_with_a_plain_version(options):
    options |= {"nodes": 14, "size": [24, 18], "comm_range": 10, "high_range": 5, "low_range": 3}
    made = problem(**options)
    rows = any_rows(made, 150, np.random.default_rng(0))
    plain = [plain_delivery(made.decode(row), **options) for row in rows]
    for name in ("undelivered", "cut_off"):
        found = getattr(objectives, name).function(made.batch(rows))
        assert found.tolist() == pytest.approx([figures[name] for figures in plain])
        assert len(set(found)) > 5


def assert_the_shortlist_delivers(result):
    assert len(result.shortlist) >= 3
    for row in result.shortlist.rows:
        plain = plain_delivery(result.design(row))
        assert plain == {
            "undelivered": pytest.approx(result.column("uncovered")[row]),
            "cut_off": 0,
        }
        assert result.cautions(row) == []


def test_the_default_shortlist_delivers_even_where_much_of_the_front_does_not():
    study = {"problem": {"name": "clustered", "reach_relay": "hops"}}
    result = sensorfront.run({**study, "algorithm": {"evaluations": 20_000}})
    assert np.median(result.column("cut_off")) > 0
    assert_the_shortlist_delivers(result)


@pytest.mark.system
@pytest.mark.parametrize("seed", range(5))
def test_the_example_delivers_and_covers_more_than_the_papers_best_at_its_cost(seed):
    result = sensorfront.run("example:clustered", seed=seed)
    assert_the_shortlist_delivers(result)
    best = plain_scores(result.design(result.shortlist.rows[0]))
    assert best["cost"] <= 50
    assert best["uncovered"] < 0.1349
    # Three of the paper's sensors have no head, and its 2380 counts at least 70 for each.
    assert best["throughput"] > 2380 - 3 * 70


def test_a_search_of_undelivered_finds_networks_that_deliver():
    study = {"problem": {"name": "clustered", "objectives": ["undelivered", "cost"]}}
    result = sensorfront.run({**study, "algorithm": {"evaluations": 15_000}})
    best = result.column("undelivered").argmin()
    assert plain_delivery(result.design(best))["undelivered"] < 0.15


def test_the_cautions_name_each_fault():
    nodes = [
        {"x": 50, "y": 40, "mode": "head"},
        {"x": 50, "y": 30, "mode": "low", "head": 0},
        {"x": 60, "y": 30, "mode": "low", "head": 0},
        {"x": 5, "y": 90, "mode": "head"},
        {"x": 5, "y": 80, "mode": "high", "head": 3},
        {"x": 90, "y": 90, "mode": "high", "head": None},
    ]
    design, made = {"nodes": nodes}, problem(nodes=6, max_cluster_size=1)
    lost, crowded, advice = made.cautions(design, {"undelivered": 0.8877}, {})
    assert "2 of its 4 sensors" in lost
    assert "(1 with no head, 1 with a head that is cut off). Without them, 88.77%" in lost
    assert crowded == "A head has 2 members, and max_cluster_size is 1."
    assert 'reach_relay = "hops"' in advice
