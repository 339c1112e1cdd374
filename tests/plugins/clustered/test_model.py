import json
import math
import re

import numpy as np
import pytest

import sensorfront
from plugins.clustered.reference import (
    any_rows,
    heads_reach,
    is_valid,
    plain_scores,
    problem,
    scores,
)
from sensorfront.api import OptionError
from support import CASES, cli

SMALL = [
    {"x": 1, "y": 1, "mode": "head"},
    {"x": 4, "y": 5, "mode": "high", "head": 0},
    {"x": 8, "y": 8, "mode": "low", "head": None},
]


def changed(at, **changes):
    return {"nodes": [node | changes if n == at else node for n, node in enumerate(SMALL)]}


def broken(made, design):
    amounts = made.violations(made.batch(made.encode(design)[None]))[0]
    return {name for name, amount in zip(made.constraints, amounts, strict=True) if amount > 0}


@pytest.mark.shared
def test_the_reference_design_scores_as_expected():
    case = CASES / "clustered"
    verdict = json.loads(cli("evaluate", case / "study.toml", case / "design.json").stdout)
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


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"nodes": SMALL[:2]}, "nodes: has 2 nodes, and the study has 3"),
        (changed(1, x=100), "nodes[1].x: 100 is outside the field. Give a cell from 0 to 99"),
        (changed(1, y=2.5), "nodes[1].y: should be a valid integer"),
        (changed(1, head=3), "nodes[1].head: 3 is no other node"),
        (changed(1, head=1), "nodes[1].head: 1 is no other node"),
        (changed(1, mode="medium"), "nodes[1].mode: should be 'head', 'high' or 'low'"),
    ],
)
def test_a_malformed_design_is_refused(design, message):
    with pytest.raises(OptionError, match=re.escape(message)):
        problem(nodes=3).encode(design)


FAR_HEAD = [{"x": 0, "y": 0, "mode": "head"}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"comm_range": 0}, "problem.comm_range: should be greater than 0"),
        ({"high_range": 0}, "problem.high_range: should be greater than 0"),
        ({"low_range": 0}, "problem.low_range: should be greater than 0"),
        ({"relay_range": 0}, "problem.relay_range: should be greater than 0"),
        ({"low_range": 21}, "problem.low_range: is 21, above high_range"),
        ({"size": [4, 4]}, "problem.nodes: is 20, but a field of 4 × 4 has 16 cells"),
        ({"size": [100, 0]}, "problem.size[1]: should be greater than 0"),
        ({"size": 20_000}, "problem.size: has 400,000,000 cells"),
        ({"relay": [124, 50]}, "problem.relay: is out of every node's reach"),
        ({"fixed": [{"x": 100, "y": 3}]}, "column 'x': 100 is outside the field"),
        ({"fixed": FAR_HEAD * 2}, "the cell (0, 0) has a node already"),
        ({"fixed": FAR_HEAD * 2, "nodes": 1}, "problem.fixed: has 2 nodes, but nodes is 1"),
        ({"fixed": FAR_HEAD, "reach_relay": "direct"}, "problem.fixed: the head at (0, 0)"),
        ({"fixed": FAR_HEAD, "reach_relay": "hops", "nodes": 2}, "even with every free node"),
    ],
)
def test_an_impossible_study_is_refused_by_name(options, message):
    with pytest.raises(sensorfront.InputError, match=re.escape(message)):
        sensorfront.run({"problem": {"name": "clustered", **options}})
