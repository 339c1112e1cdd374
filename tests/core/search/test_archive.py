import moocore
import numpy as np
import pytest

import sensorfront
from sensorfront.search import archive
from sensorfront.search import history as ledger
from sensorfront.search.cache import DesignIndex
from sensorfront.search.dominance import non_dominated
from sensorfront.search.population import Population
from support import custom, plain_front


def near_a_front(count, objectives, levels=None):
    rng = np.random.default_rng(objectives)
    points = rng.dirichlet(np.ones(objectives), count) + 0.05 * rng.random((count, objectives))
    return points if levels is None else np.floor(points * levels)


@pytest.mark.parametrize("levels", [None, 8, 300])
@pytest.mark.parametrize("objectives", [2, 5, 9])
def test_large_sets_are_filtered_as_moocore_does(objectives, levels):
    points = near_a_front(21_000, objectives, levels)
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    expected = firsts[moocore.is_nondominated(points[firsts])]
    assert np.array_equal(np.flatnonzero(non_dominated(points)), expected)


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 6])
def test_the_archive_keeps_the_earliest_of_each_point_however_often_it_merges(objectives):
    points = near_a_front(600, objectives, levels=9)
    kept = archive.Archive(1, objectives, limit=None)
    for batch, rows in enumerate(np.split(np.arange(600), 12)):
        kept.add(Population(rows[:, None] * 1.0, points[rows], np.zeros(50), rows))
        if batch % 5 == 0:
            kept.front()
    front = kept.front()
    assert sorted(map(tuple, front.objectives)) == plain_front(points)
    assert front.ids.tolist() == [(points == p).all(axis=1).argmax() for p in front.objectives]
    assert np.array_equal(front.designs[:, 0], front.ids)


def test_thinning_evens_out_a_crowd_and_keeps_the_ends():
    x = np.random.default_rng(0).random(50_000) ** 3
    kept = np.sort(x[archive.thin(np.column_stack([x, 1 - x]), 500)])
    assert 490 <= len(kept) <= 500
    assert (kept[0], kept[-1]) == (x.min(), x.max())
    assert np.diff(kept).max() < 4 / 500  # two cells; a random sample leaves gaps of 15 / 500


def test_a_thinned_run_says_so_and_an_exact_one_is_never_thinned(monkeypatch):
    monkeypatch.setattr(ledger, "ARCHIVE_LIMIT", 200)
    line = [{"name": "x", "type": "integer", "low": 0, "high": 999}]

    def run(name):
        return sensorfront.run(custom(lambda x: x * [1, -1], line, algorithm={"name": name}))

    thinned = run("random")
    assert len(thinned) <= 200
    assert thinned.objectives[[0, -1], 0].tolist() == [0, 999]
    assert "thinned evenly" in thinned.record["notes"][0]
    assert len(run("exhaustive")) == 1000


def test_designs_are_numbered_as_a_dictionary_would():
    rng, index, plain = np.random.default_rng(0), DesignIndex(), {}
    for _ in range(20):
        designs = rng.choice([-2.0, -1.0, 0.0, 1.0, 2.0], size=(1500, 6))
        numbers, new = index.number(designs, most_new=len(designs))
        before = len(plain)
        assert numbers.tolist() == [plain.setdefault(tuple(row), len(plain)) for row in designs]
        assert numbers[new].tolist() == list(range(before, len(plain)))
