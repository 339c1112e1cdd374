import json
import math

import numpy as np
import pytest

import sensorfront
from plugins.localization.cases import LOCALIZATION, problem_of, shared_problem, study_of
from support import cli, read_csv, read_jsonl, serving

ALGORITHMS = ["exact", "nn", "nnmh", "hs", "hsmh", "nsga2"]
TRIANGLE = [(10, 0, 20, 1), (0, 10, 20, 1), (-10, -10, 20, 1)]


def scored(problem, assignments):
    batch = problem.batch(problem.encode({"assignments": assignments})[None])
    return batch, dict(zip(problem.constraints, problem.violations(batch)[0], strict=True))


@pytest.mark.shared
@pytest.mark.parametrize(
    ("table", "area", "penalty"), [(7, 1124.32, 0), (8, 1375.84, 40_000), (9, 5103.53, 75_000)]
)
def test_the_papers_tables(table, area, penalty):
    problem = shared_problem("paper-p-n20")
    given = json.loads((LOCALIZATION / "paper-p-n20" / f"table{table}.json").read_text())
    design = problem.decode(problem.encode(given))
    assert design["assignments"] == given["assignments"]
    assert round(sum(target["area"] for target in design["targets"]), 2) == area
    assert sum(target["penalty"] for target in design["targets"]) == penalty
    assert scored(problem, given["assignments"])[0].error == pytest.approx(area + penalty, abs=0.01)


def test_the_two_penalties_and_the_unseen_area():
    one, unseen = math.pi * 10.5**2, math.pi * 21**2
    for options, expected in [
        ({"missing_penalty": 7}, one + 14 + unseen + 21),
        ({"penalty": "multiplicative"}, 3 * one + 4 * unseen),
        ({"min_sensors": 1, "range_error": 0}, math.pi * (100 + 400) + 5000),
    ]:
        problem = problem_of(study_of(TRIANGLE, [(0, 0), (1, 1)], **options))
        assert scored(problem, {"T1": ["S1"]})[0].error == pytest.approx(expected)


@pytest.mark.parametrize(("penalty", "added"), [("additive", 6000), ("multiplicative", None)])
def test_equations_16_and_17(penalty, added):
    problem = problem_of(study_of(TRIANGLE, [(0, 0)], budget=2, penalty=penalty))
    batch, _ = scored(problem, {"T1": ["S1", "S2", "S3"]})
    expected = added or batch.error[0] * (3 / 2 - 1)
    assert problem.penalty(batch.designs, problem.violations(batch)) == pytest.approx(expected)


def test_each_broken_constraint_is_counted():
    sensors = [*TRIANGLE, (90, 0, 5, 1), (0, 1, 5, 0)]
    problem = problem_of(study_of(sensors, [(0, 0), (1, 1)], budget=1))
    batch, broken = scored(problem, {"T1": ["S1", "S4", "S5"], "T2": ["S1"]})
    assert broken == {"range": 1, "capacity": 2, "budget": 3}
    assert batch.energy == 4


def test_the_end_of_a_range_is_in_range():
    problem = problem_of(study_of([(0.1, 0.1, 0.3, 1)], [(0.4, 0.1), (0.4001, 0.1)]))
    assert problem.network.target.tolist() == [0]


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ({"T11": []}, "no target 'T11'. Did you mean 'T1'"),
        ({"T1": ["s1"]}, r"T1\[0\]: there is no sensor 's1'"),
        ({"T1": ["S1", "S1"]}, "listed twice"),
        ({"T1": "S1"}, "assignments.T1: should be a valid list"),
    ],
)
def test_bad_designs(assignments, message):
    with pytest.raises(sensorfront.InputError, match=message):
        scored(problem_of(study_of(TRIANGLE, [(0, 0)])), assignments)


@pytest.mark.parametrize(
    ("sensors", "options", "message"),
    [
        ([(0, 0)], {"capacity": 1}, "problem.range: is missing, and .* has no column 'range'"),
        ([(0, 0, 5, 1), (1, 1, 5)], {}, "row 2, column 'capacity': is empty"),
        ([(0, 0, -5, 1)], {}, "column 'range'"),
        ([(0, 0, 5, 1.5)], {}, "column 'capacity'"),
        (TRIANGLE, {"budget": -1}, "problem.budget"),
        (TRIANGLE, {"objectives": ["error", "price"]}, "have no prices"),
        (
            TRIANGLE,
            {"objectives": ["error", "price"], "price": 1, "algorithm": {"name": "exact"}},
            "algorithm.name: searches only error and energy",
        ),
    ],
)
def test_bad_studies(sensors, options, message):
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run(study_of(sensors, [(0, 0)], **options))


def test_the_table_wins_over_the_study():
    site = problem_of(study_of([(0, 0, 5, 1), (1, 1)], [(0, 0)], range=9, capacity=4)).site
    assert (site.range.tolist(), site.capacity.tolist()) == ([5, 9], [1, 4])


def test_short_targets_are_named_before_any_search():
    sensors = [*TRIANGLE, (25, 0, 20, 0)]
    (note,) = problem_of(study_of(sensors, [(0, 0), (25, 0), (99, 99)])).inputs.notes
    assert note.startswith("fewer than 3 sensors")
    assert note.endswith(": T2 (1), T3 (0).")


def test_a_default_penalty_that_is_dwarfed_is_pointed_out():
    study = study_of([(5000, 0, 9000, 1)], [(0, 0)], min_sensors=1)
    assert "missing_penalty is 5000" in problem_of(study).inputs.notes[0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("sensors", "options", "error", "energy"),
    [
        (TRIANGLE, {"budget": 0}, math.pi * 21**2 + 15_000, 0),
        (TRIANGLE, {"budget": 0, "penalty": "multiplicative"}, 4 * math.pi * 21**2, 0),
        ([(1, 0, 20, 0)], {}, math.pi * 21**2 + 15_000, 0),
        ([(99, 0, 20, 5)], {}, math.pi * 21**2 + 15_000, 0),
        ([(10, 0, 20, 1)] * 3, {}, math.pi * 10.5**2, 3),
        ([(1, 0, 20, 0), (0, 0, 0, 9), (1, 0, 20, 0)], {}, 10_000, 1),
        ([(0, 0, 20, 1), *TRIANGLE[:2]], {"budget": 10**9}, 0, 3),
    ],
    ids=["no budget", "no budget ×", "no capacity", "out of range", "twins", "on target", "ample"],
)
def test_edge_cases(algorithm, sensors, options, error, energy):
    algorithm = {"name": algorithm, "generations": 3}
    result = sensorfront.run(study_of(sensors, [(0, 0)], algorithm, **options))
    assert result.values[0] == pytest.approx([error, energy])


def test_a_run_folder_and_its_designs(tmp_path):
    sensorfront.run("example:localization", out=tmp_path, settings=["problem.budget=22"])
    (row,), (line,) = read_csv(tmp_path / "front.csv"), read_jsonl(tmp_path / "designs.jsonl")
    assert list(row) == ["id", "error", "energy"]
    design = line["design"]
    total = sum(target["area"] + target["penalty"] for target in design["targets"])
    assert total == pytest.approx(float(row["error"])) == pytest.approx(41171.9545)
    used = [name for names in design["assignments"].values() for name in names]
    assert all(s["used"] == used.count(s["name"]) <= s["capacity"] for s in design["sensors"])
    printed = cli("evaluate", "example:localization", tmp_path / "designs.jsonl").stdout
    assert json.loads(printed)["objectives"] == line["objectives"]


def test_a_server_gives_the_same_front():
    settings = ["algorithm.evaluations=400"]
    local = sensorfront.run("example:localization-prices", settings=settings)
    with serving() as server:
        remote = sensorfront.run(
            "example:localization-prices", settings=settings, evaluator=f"grpc://{server.target}"
        )
    assert np.array_equal(local.values, remote.values)
    assert local.designs == remote.designs
