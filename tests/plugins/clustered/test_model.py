"""The objectives and the constraints, against plain versions and known figures."""

import json
import math

import numpy as np
import pytest

from plugins.clustered.reference import heads_reach, is_valid, plain_scores
from plugins.clustered.studies import SMALL, any_rows, changed, problem, scores
from plugins.common import evaluate
from support import CASES


def broken(made, design):
    amounts = made.violations(made.batch(made.encode(design)[None]))[0]
    return {name for name, amount in zip(made.constraints, amounts, strict=True) if amount > 0}


@pytest.mark.shared
def test_the_reference_design_scores_as_expected():
    case = CASES / "clustered"
    verdict = evaluate(case / "study.toml", case / "design.json")
    expected = json.loads((case / "expected.json").read_text())["design.json"]
    assert verdict["objectives"] == pytest.approx(expected, abs=1e-6)
    assert verdict["feasible"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"size": [7, 64], "nodes": 9, "high_range": 9.5, "low_range": 0.4, "comm_range": 30},
        {"size": [31, 65], "high_range": math.sqrt(50), "low_range": 5, "comm_range": 50**0.5},
        {"size": [90, 300], "nodes": 6, "high_range": 140, "low_range": 33, "comm_range": 200},
        {"size": [1, 130], "nodes": 4, "high_range": 1e300, "comm_range": 1e300},
        {"size": [12, 12], "max_cluster_size": 1, "path_loss": 3.5, "link_energy": 1e-7},
        {"size": [1, 1], "nodes": 1},
    ],
)
def test_objectives_match_the_plain_equations(options):
    made = problem(**options)
    rows = any_rows(made, 60, np.random.default_rng(0))
    for row, ours in zip(rows, scores(made, rows), strict=True):
        assert ours == pytest.approx(plain_scores(made.decode(row), **options), rel=1e-10)
        assert ours == scores(made, row[None])[0]
        assert (not broken(made, made.decode(row))) == is_valid(made.decode(row), **options)


def test_the_hardware_is_the_users_to_price():
    made = problem(
        nodes=3,
        prices={"head": 100, "low": 0.1},
        operating_energy={"head": 6},
        data_rates={"high": 5, "low": 1},
    )
    (values,) = scores(made, made.encode({"nodes": SMALL})[None])
    assert (values["cost"], values["energy"], values["throughput"]) == (102.1, 3.25, 11)


def test_a_link_must_be_shorter_than_the_range_and_lead_to_a_head():
    assert not broken(problem(nodes=3, comm_range=5.001), {"nodes": SMALL})
    assert broken(problem(nodes=3, comm_range=5), {"nodes": SMALL}) == {"broken_links"}
    assert broken(problem(nodes=3), changed(2, head=1)) == {"broken_links"}
    assert broken(problem(nodes=3), changed(1, mode="head")) == {"broken_links"}
    assert broken(problem(nodes=3), changed(2, x=1, y=1)) == {"shared_cells"}


def test_a_design_may_list_its_fixed_nodes_anywhere():
    made = problem(nodes=3, fixed=[{"x": 8, "y": 8, "mode": "low"}, {"x": 1, "y": 1}])
    assert made.decode(made.encode({"nodes": SMALL})) == {
        "nodes": [SMALL[2], SMALL[0], SMALL[1] | {"head": 1}]
    }
    assert not broken(made, {"nodes": SMALL})
    assert broken(made, changed(2, x=7)) == broken(made, changed(2, mode="high")) == {"fixed"}


@pytest.mark.parametrize(("reach", "hop_range"), [("direct", 0), ("hops", 9)])
def test_the_relay_constraint_matches_a_plain_search(reach, hop_range):
    relay = {"relay": [9.5, -1], "relay_range": 13, "reach_relay": reach}
    made = problem(nodes=9, size=20, comm_range=9, **relay)
    rows = any_rows(made, 400, np.random.default_rng(1))
    met = made.violations(made.batch(rows))[:, -1] <= 0
    assert met.tolist() == [heads_reach(made.decode(r), (9.5, -1), 13, hop_range) for r in rows]
    assert 0.1 < met.mean() < 0.9


def test_the_order_of_the_nodes_makes_no_new_design():
    made = problem(nodes=3)
    backwards = [SMALL[2], SMALL[1] | {"head": 2}, SMALL[0]]
    rows = made.canonical(np.array([made.encode({"nodes": n}) for n in (SMALL, backwards)]))
    assert [made.decode(row)["nodes"] for row in rows] == [SMALL, SMALL]


def test_a_row_from_outside_the_space_is_scored_within_it():
    made = problem(nodes=2, size=9, high_range=1, low_range=1)
    (values,) = scores(made, np.array([[-5, 1e300, np.nan, np.inf, 1, 7, 99, -3]]))
    assert values["uncovered"] == 75 / 81
