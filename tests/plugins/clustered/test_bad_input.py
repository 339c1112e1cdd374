"""Each mistake is refused before any evaluation, with its place and its cause."""

import re

import pytest

import sensorfront
from plugins.clustered.studies import SMALL, changed, problem
from sensorfront.api import OptionError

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
def test_a_mistake_in_the_study(options, message):
    with pytest.raises(sensorfront.InputError, match=re.escape(message)):
        sensorfront.run({"problem": {"name": "clustered", **options}})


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
def test_a_mistake_in_a_design(design, message):
    with pytest.raises(OptionError, match=re.escape(message)):
        problem(nodes=3).encode(design)
