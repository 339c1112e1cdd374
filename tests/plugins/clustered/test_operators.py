"""Each operator does what it says."""

import numpy as np
import pytest

from plugins.clustered.reference import clusters, heads_reach, is_valid
from plugins.clustered.studies import any_rows, problem, scores
from plugins.common import variables
from sensorfront.api import OptionError, parse
from sensorfront_clustered.moves import MOVES
from sensorfront_clustered.operators import (
    ChangeMode,
    JoinHead,
    MendClusters,
    RandomNetwork,
    Rearrange,
    RelocateDuplicates,
    SwapClusters,
)

FIXED = [{"x": 2, "y": 3, "mode": "head"}, {"x": 4, "y": 0, "mode": "low"}, {"x": 0, "y": 1}]
SITES = [
    {},
    {"nodes": 20, "size": [5, 4], "comm_range": 2, "high_range": 2, "low_range": 1},
    {"nodes": 12, "size": [40, 30], "fixed": FIXED},
    {"nodes": 1, "size": [3, 1]},
    {"nodes": 5, "size": [9, 9], "comm_range": 0.5},
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def population(made, rng, count=200):
    rows = RandomNetwork().sample(count, variables(made), rng)
    return made.canonical(MendClusters().repair(rows, variables(made), rng))


def within_bounds(made, rows):
    return np.array_equal(made.space.snap(rows), rows)


def only(move):
    return Rearrange(**dict.fromkeys(MOVES, 0) | {move: 1})


@pytest.mark.parametrize("repair", [MendClusters(), RelocateDuplicates()])
@pytest.mark.parametrize("options", SITES)
def test_a_repair_makes_any_row_valid_and_leaves_a_valid_one(options, repair, rng):
    made = problem(**options)
    mended = repair.repair(any_rows(made, 100, rng), variables(made), rng)
    assert all(is_valid(made.decode(row), **options) for row in mended)
    assert within_bounds(made, mended)
    assert np.array_equal(repair.repair(mended, variables(made), rng), mended)
    ordered = made.canonical(mended)
    assert within_bounds(made, ordered)
    assert scores(made, ordered) == scores(made, mended)


@pytest.mark.parametrize(("reach", "hop_range"), [("direct", 0), ("hops", 25)])
@pytest.mark.parametrize("relay", [(50, 50), (-24.5, 7)])
def test_the_repair_brings_every_head_within_reach(reach, hop_range, relay, rng):
    made = problem(reach_relay=reach, relay=relay, fixed=[{"x": 99, "y": 99}])
    for design in map(made.decode, population(made, rng)):
        assert is_valid(design)
        assert heads_reach(design, relay, 25, hop_range)


@pytest.mark.parametrize("mutation", [ChangeMode(), JoinHead(), *map(only, MOVES)])
@pytest.mark.parametrize("options", SITES)
def test_a_mutation_keeps_to_the_bounds_and_spares_its_argument(options, mutation, rng):
    made = problem(**options)
    parents = population(made, rng)
    before = parents.copy()
    assert within_bounds(made, mutation.mutate(parents, variables(made), rng))
    assert np.array_equal(parents, before)


def whole_groups(design):
    """Each cluster, and each sensor that is in none, as a set of nodes."""
    nodes = design["nodes"]
    groups = [[nodes[head], *members] for head, members in clusters(design, 25).items()]
    groups += [[node] for node in nodes if node.get("head", 0) is None]
    return {frozenset((n["x"], n["y"], n["mode"]) for n in group) for group in groups}


def test_the_crossover_exchanges_whole_clusters(rng):
    made = problem()
    parents = population(made, rng), population(made, rng)
    children = SwapClusters().cross(*parents, variables(made), rng)
    mixed = 0
    for family in zip(*parents, *children, strict=True):
        first, second, one, other = (whole_groups(made.decode(row)) for row in family)
        assert one | other == first | second
        mixed += one not in (first, second)
    assert mixed > 150


def test_the_crossover_leaves_fixed_nodes_alone(rng):
    made = problem(**SITES[2])
    first, second = population(made, rng), population(made, rng)
    child, _ = SwapClusters().cross(first, second, variables(made), rng)
    moved = (child != first).reshape(len(first), 4, -1).any(axis=(0, 1))
    assert moved.tolist() == [False] * 3 + [True] * 9


def differences(made, mutation, rng):
    """Each parent, with the index and new form of every node that the mutation changed."""
    parents = population(made, rng)
    for parent, child in zip(parents, mutation.mutate(parents, variables(made), rng), strict=True):
        parent, child = made.decode(parent), made.decode(child)
        assert is_valid(child)
        yield parent, [(at, n) for at, n in enumerate(child["nodes"]) if n != parent["nodes"][at]]


def test_change_mode_changes_one_node_that_has_no_members(rng):
    for parent, ((at, node),) in differences(problem(), ChangeMode(), rng):
        old = parent["nodes"][at]
        assert node["mode"] != old["mode"]
        assert (node["x"], node["y"]) == (old["x"], old["y"])
        assert not clusters(parent, 25).get(at)


def test_join_head_gives_one_lone_sensor_a_head(rng):
    joined = 0
    for parent, changes in differences(problem(max_cluster_size=1), JoinHead(), rng):
        assert len(changes) <= 1
        for at, node in changes:
            assert parent["nodes"][at] == node | {"head": None}
            joined += 1
    assert joined > 20


@pytest.mark.parametrize(
    ("move", "objective", "sign"),
    [
        ("jump", "uncovered", 1),
        ("spread", "uncovered", 1),
        ("gather", "energy", 1),
        ("reassign", "throughput", -1),
        ("regroup", "throughput", -1),
    ],
)
def test_a_guided_move_mostly_improves_what_it_is_for(move, objective, sign, rng):
    made = problem()
    parents = population(made, rng)
    children = only(move).mutate(parents, variables(made), rng)
    children = MendClusters().repair(children, variables(made), rng)
    before, after = (np.array([s[objective] for s in scores(made, r)]) for r in (parents, children))
    gains = sign * (before - after)
    assert (gains > 0).sum() > 3 * (gains < 0).sum()


def test_rearrange_needs_a_move():
    with pytest.raises(OptionError, match="every move a weight of 0"):
        parse(Rearrange, dict.fromkeys(MOVES, 0))
