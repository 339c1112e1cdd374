"""Each method against an example worked out here, or against its equations written plainly."""

import itertools
import math

import numpy as np
import pytest

import sensorfront
from core.studies import curve, listed
from sensorfront import InputError
from sensorfront.cli.summary import print_shortlist
from sensorfront.decisions.knee import trade_off_worth
from support import CASES, read_csv

GOALS = [{"name": "cost", "goal": "min"}, {"name": "reach", "goal": "max"}]
FOUR = [(1, 10), (2, 40), (3, 45), (5, 50)]
"""Scaled so that 1 is best, these are (1, 0), (3/4, 3/4), (1/2, 7/8) and (0, 1)."""


@pytest.fixture(scope="module")
def four():
    return sensorfront.run(listed(FOUR, GOALS))


def scores_by_cost(result, *steps):
    chosen = result.choose(steps)
    assert list(chosen.scores.round(9)) == sorted(chosen.scores.round(9), reverse=True)
    return dict(zip(chosen.values[:, 0], chosen.scores, strict=True))


def costs(result, *steps, **table):
    return result.choose(steps, **table).values[:, 0].tolist()


def test_grey_relational_coefficient(four):
    expected = {1: (1 + 1 / 2) / 2, 2: 4 / 5, 3: (2 / 3 + 8 / 9) / 2, 5: (1 / 2 + 1) / 2}
    assert scores_by_cost(four, "grc") == pytest.approx(expected)
    weighted = scores_by_cost(four, {"name": "grc", "weights": {"cost": 3}})
    assert weighted[1] == pytest.approx(3 / 4 + 1 / 8)


def test_weights(four):
    expected = {1: 1 / 5, 2: 3 / 4, 3: 1 / 10 + 7 / 10, 5: 4 / 5}
    assert scores_by_cost(four, {"name": "weights", "weights": {"reach": 4}}) == pytest.approx(
        expected
    )


def test_topsis_as_in_the_textbook(four):
    cost, reach = 2 / math.sqrt(1 + 4 + 9 + 25), 1 / math.sqrt(100 + 1600 + 2025 + 2500)
    expected = {}
    for c, r in FOUR:
        to_ideal = math.hypot(cost * (c - 1), reach * (50 - r))
        to_worst = math.hypot(cost * (5 - c), reach * (r - 10))
        expected[c] = to_worst / (to_ideal + to_worst)
    assert scores_by_cost(four, {"name": "topsis", "weights": {"cost": 2}}) == pytest.approx(
        expected
    )


def test_topsis_on_ranges(four):
    third = math.sqrt(65) / (math.sqrt(65) + math.sqrt(17))  # in eighths: (4, 7) and (4, 1)
    expected = {1: 1 / 2, 2: 3 / 4, 3: third, 5: 1 / 2}
    assert scores_by_cost(four, {"name": "topsis", "scaling": "range"}) == pytest.approx(expected)


def test_knee(four):
    # The second gains 3/4 on the first for 1/4, 1/4 on the third for 1/8, and 3/4 on the last
    # for 1/4. Each of the others does worst against the second, but the last against the third.
    assert scores_by_cost(four, "knee") == pytest.approx({1: 1 / 3, 2: 2, 3: 1 / 2, 5: 1 / 4})


def plain_worth(points):
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
    worth = []
    for own in scaled:
        gains = np.maximum(scaled - own, 0).sum(axis=1)
        losses = np.maximum(own - scaled, 0).sum(axis=1)
        worth.append(min(gains[losses > 0] / losses[losses > 0], default=1))
    return worth


@pytest.mark.parametrize("width", [1, 2, 3, 7])
@pytest.mark.parametrize("shape", ["flat", "convex", "concave", "cloud", "grid"])
def test_worth_equals_equations_17_and_18(width, shape):
    rng = np.random.default_rng(width)
    for count in (1, 2, 15, 16, 33, 500):
        points = rng.random((count, width))
        if power := {"flat": 1, "convex": 0.5, "concave": 2}.get(shape):
            points /= (points**power).sum(axis=1, keepdims=True) ** (1 / power)
        points = (4 * points).round() if shape == "grid" else points.round(6)
        assert trade_off_worth(points) == pytest.approx(plain_worth(points), rel=1e-8, abs=1e-12)


def test_worth_of_60000_designs_agrees_where_it_is_checked():
    points = np.random.default_rng(0).random((60_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    worth, scaled = trade_off_worth(points), points / np.ptp(points, axis=0)
    for row in (worth.argmax(), worth.argmin(), 17, 59_999):
        gaps = np.delete(scaled, row, axis=0) - scaled[row]
        ratios = gaps.clip(min=0).sum(axis=1) / -gaps.clip(max=0).sum(axis=1)
        assert worth[row] == pytest.approx(ratios.min())


def test_diverse_takes_the_first_the_ends_and_then_the_farthest():
    line = sensorfront.run(listed([(x, x) for x in (0, 1, 2, 5, 7, 9, 10)], GOALS))
    assert costs(line, {"name": "diverse", "size": 3}) == [0, 5, 10]
    assert costs(line, "diverse", size=4) == [0, 2, 5, 10]
    assert costs(line, {"name": "diverse", "gap": 0.2}) == [0, 2, 5, 7, 10]


def test_diverse_lets_an_end_stand_in_for_a_first_that_is_much_like_it():
    result = sensorfront.run(listed([(0, 0), (0.05, 0.4), (5, 4), (10, 10)], GOALS))
    assert costs(result, "grc") == [0.05, 0, 10, 5]  # 0.753, 0.75, 0.75 and 0.646
    assert costs(result, "grc", "diverse") == [0, 10, 5]


def test_distinct_goes_down_the_ranking():
    line = sensorfront.run(listed([(x, x) for x in (0, 1, 2, 5, 7, 9, 10)], GOALS))
    dearest_first = {"name": "weights", "objectives": ["reach"]}
    assert costs(line, dearest_first, {"name": "distinct", "gap": 0.3}) == [10, 7, 2]


def test_filters_chain_in_order(four):
    cheap = {"name": "limit", "objective": "cost", "max": 3}
    best_half = {"name": "best", "objective": "reach", "share": 0.5}
    assert costs(four, cheap) == [1, 2, 3]
    assert costs(four, cheap, best_half) == [2, 3]
    assert costs(four, best_half, cheap) == [3]
    assert costs(four, {"name": "limit", "objective": "reach", "min": 40, "max": 45}) == [2, 3]


def test_a_bound_is_not_missed_by_rounding():
    result = sensorfront.run(listed([(0.1 + 0.2, 1), (1, 2)], GOALS))
    assert len(result.choose([{"name": "limit", "objective": "cost", "max": 0.3}])) == 1


def test_best_keeps_ties_and_front_compares_only_its_objectives():
    result = sensorfront.run(listed([(0, 1, 5), (0, 2, 4), (1, 1, 3), (2, 3, 0)]))
    assert costs(result, {"name": "best", "objective": "f1"}) == [0, 0]
    assert costs(result, {"name": "front", "objectives": ["f2", "f3"]}) == [1, 2]


@pytest.mark.parametrize("method", ["grc", "knee", "topsis", "weights", "diverse", "distinct"])
@pytest.mark.parametrize(
    "points", [[(0, 0)], [(3,), (4,)], [(0, 1, 7), (1, 0, 7)], [(-1e150, 1e-150), (1e150, 0)]]
)
def test_degenerate_fronts_get_finite_scores(method, points):
    result = sensorfront.run(listed([*points, points[0]]))
    chosen = result.choose(["grc", method])
    assert len(chosen) == len(result)
    assert np.isfinite(chosen.scores).all()


def test_the_default_is_at_most_ten_clearly_different_designs():
    result = sensorfront.run(listed(*curve(2001)))
    scaled = result.shortlist.values / np.ptp(result.values, axis=0)
    assert 5 <= len(scaled) <= 10
    assert all(np.abs(a - b).max() > 0.0999 for a, b in itertools.combinations(scaled, 2))


def test_an_empty_result_names_the_filter_that_emptied_it(four):
    steps = [
        {"name": "limit", "objective": "cost", "max": 2},
        {"name": "limit", "objective": "reach", "min": 42},
        "grc",
    ]
    with pytest.raises(InputError, match=r"reach at least 42.*none of 2 .* from 10 to 40"):
        four.choose(steps)


def test_a_run_whose_shortlist_is_empty_is_kept(tmp_path, caplog):
    shortlist = {"steps": [{"name": "limit", "objective": "cost", "max": 0}]}
    sensorfront.run(listed(FOUR, GOALS, shortlist=shortlist), out=tmp_path)
    assert "cost at most 0" in caplog.text
    assert "cost at most 0" in (tmp_path / "report.html").read_text("utf-8")
    assert len(read_csv(tmp_path / "front.csv")) == 4
    assert read_csv(tmp_path / "shortlist.csv") == []


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"steps": "topsys"}, "Did you mean 'topsis'"),
        ({"steps": [{"name": "weights", "weights": {"cst": 1}}]}, "Did you mean 'cost'"),
        ({"steps": [{"name": "weights", "weights": {"cost": -1}}]}, "weights.cost"),
        ({"steps": [{"name": "grc", "weights": {"cost": 0, "reach": 0}}]}, "all 0"),
        ({"steps": [{"name": "limit", "objective": "cost"}]}, "has no bound"),
        ({"at_step": 2}, "only for a dynamic problem"),
    ],
)
def test_bad_steps_are_refused_before_the_search(table, message):
    study = listed(FOUR, GOALS, shortlist=table)
    study["problem"]["function"] = lambda x: pytest.fail("evaluated")
    with pytest.raises(InputError, match=message):
        sensorfront.run(study)


@pytest.mark.shared
def test_both_ends_of_the_papers_reduced_front_score_three_quarters():
    result = sensorfront.run(CASES / "sst-tables", settings=["algorithm.name=exact"])
    rating, spread, cost = result.objectives[:, 1:].T
    most = np.flatnonzero(result.column("sensors") == 11)
    best = most[rating[most] >= np.sort(rating[most])[-math.ceil(len(most) / 10)]]
    ends = {(spread[best].max(), "spread"), (cost[best].min(), "cost")}
    chosen = result.shortlist
    assert 3 <= len(chosen) <= 10
    for value, name in ends:
        (score,) = chosen.scores[result.column(name)[chosen.rows] == value]
        assert score == pytest.approx(0.75)
    scaled = chosen.values / np.ptp(result.values, axis=0)
    assert all(np.abs(a - b).max() > 0.0199 for a, b in itertools.combinations(scaled, 2))


def test_near_best_keeps_what_is_within_a_share_of_the_best_value(four):
    assert costs(four, {"name": "near-best", "objective": "reach", "within": 0.2}) == [2, 3, 5]
    assert costs(four, {"name": "near-best", "objective": "cost", "within": 1}) == [1, 2]


def test_a_limit_with_if_any_gives_way_only_where_it_would_leave_nothing(four):
    limit = {"name": "limit", "objective": "cost", "if_any": True}
    assert costs(four, {**limit, "max": 2}) == [1, 2]
    assert costs(four, {**limit, "max": 0.5}) == [1, 2, 3, 5]


def test_a_tie_for_first_place_is_said(tmp_path, capsys):
    for name, points in (("tie", [(1, 10), (3, 20), (5, 50)]), ("clear", FOUR)):
        study = {**listed(points, GOALS), "shortlist": {"steps": ["grc"]}}
        print_shortlist(sensorfront.run(study, out=tmp_path / name))
        for text in (capsys.readouterr().out, (tmp_path / name / "report.html").read_text("utf-8")):
            assert ("a tie for first place between designs 1 and 3" in text) == (name == "tie")
            assert ("tie for first" in text) == (name == "tie")
