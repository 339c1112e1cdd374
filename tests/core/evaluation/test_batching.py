"""Calls are sized from their fixed cost and their cost for each design."""

import random
import statistics
import time

import pytest

import sensorfront
from sensorfront.evaluators import BatchSizer
from services.rig import plain, study, write_study
from support import read_jsonl, serving


def read_sizes(folder):
    """The sizes of the calls since the last reading."""
    found = read_jsonl(folder / "sizes")
    (folder / "sizes").unlink()
    return found


def sizes(seconds_of, *, generations=3, population=20, **options):
    sizer, calls = BatchSizer(**options), []
    for _ in range(generations):
        left = population
        while left:
            calls.append(min(sizer.size(), left))
            sizer.measure(calls[-1], seconds_of(calls[-1], len(calls)))
            left -= calls[-1]
    return calls


def test_a_fixed_cost_is_spread_over_many_designs():
    assert sizes(lambda rows, _: 0.3 + 1e-4 * rows) == [1, 2, 17, 20, 20]
    assert len(sizes(lambda rows, _: 20 + 0.1 * rows, generations=10)) < 25


@pytest.mark.parametrize("seconds", [0.4, 5, 600])
def test_costly_designs_go_one_at_a_time_but_for_a_few_trials(seconds):
    calls = sizes(lambda rows, _: seconds * rows)
    larger = [rows for rows in calls if rows > 1]
    assert larger == ([] if seconds > 30 else [2, 2, 2])


@pytest.mark.parametrize("slow_call", range(1, 6))
def test_one_call_that_is_slow_by_chance_does_not_hide_a_fixed_cost(slow_call):
    calls = sizes(lambda rows, call: 5 + 1e-3 * rows + 5 * (call == slow_call), generations=10)
    assert len(calls) < 20


def test_a_fixed_cost_that_varies_is_spread_too():
    rng = random.Random(0)
    runs = [sizes(lambda *_: rng.lognormvariate(1.6, 0.3), generations=10) for _ in range(50)]
    assert statistics.mean(map(len, runs)) < 20, "of 200 designs in 10 generations"


def test_a_slow_first_call_or_uneven_designs_are_not_taken_for_a_fixed_cost_for_long():
    rng = random.Random(0)
    assert set(sizes(lambda rows, call: 0.4 * rows + 5 * (call == 1))[-20:]) == {1}
    for _ in range(50):
        calls = sizes(lambda rows, _: sum(rng.uniform(1, 3) for _ in range(rows)), generations=10)
        assert len(calls) > 40


@pytest.mark.parametrize("where", ["local", "workers", "grpc"])
def test_on_every_evaluator(tmp_path, where):
    note = "log = open(HERE + '/sizes', 'a'); print(len(x), file=log); log.close()"
    path = write_study(tmp_path, f"time.sleep(0.3 * (not there('quick'))); {note}", evaluations=60)

    def run(**how):
        sensorfront.run(path, settings=["evaluator.verify=false"], **how)
        assert max(read_sizes(tmp_path)) > 5, "though one design alone takes 0.3 s"
        (tmp_path / "quick").touch()
        sensorfront.run(path, settings=["evaluator.verify=false", "evaluator.batch=8"], **how)
        found = read_sizes(tmp_path)
        assert (found[:5], max(found), sum(found)) == ([8, 8, 4, 8, 8], 8, 60)

    if where == "grpc":
        with serving(tmp_path / "model.py:evaluate") as server:
            run(evaluator=f"grpc://{server.target}")
    else:
        run(workers=1 if where == "workers" else None)


def test_a_stated_batch_has_a_timeout_for_each_of_its_designs():
    def slow(x):
        time.sleep(0.1 * len(x))
        return plain(x)

    options = {"batch": 20, "timeout": 1, "attempts": 1}
    assert sensorfront.run(study(slow, evaluations=20, evaluator=options)).record["failures"] == 0
