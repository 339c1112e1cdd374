"""Which variables drive an objective, and which sit at a bound, for functions that are known."""

import json

import numpy as np
import pytest

import sensorfront
from core.results import known_effects as known
from core.results.known_effects import number
from sensorfront.cli.report import report
from support import custom

NSGA2 = {"name": "nsga2", "population": 40, "evaluations": 2000}
RANDOM = {"name": "random", "evaluations": 200}


def influence(function, variables, objectives=("f", "g"), algorithm=RANDOM, **keys):
    result = sensorfront.optimize(function, variables, objectives, algorithm=algorithm, **keys)
    return result.influence()


def helped(found):
    return {
        (b["variable"], b["side"], b["value"], *b["helps"]) for b in found["bounds"] if b["helps"]
    }


@pytest.mark.parametrize("function", [known.ishigami, known.zdt1, known.radio, known.beam])
def test_effects_match_the_truth_although_the_search_is_bunched(function):
    found = sensorfront.run(known.study_of(function, NSGA2)).influence()
    errors, false_claims = known.judge(function, found)
    assert (len(errors), false_claims) == (2, [])
    assert max(errors) < 0.1


def test_ishigamis_function_has_its_published_effects():
    found = sensorfront.run(known.study_of(known.ishigami, RANDOM | {"evaluations": 400}))
    effects = found.influence()["drivers"]["f1"]["effects"]
    assert effects == pytest.approx({"x[0]": 0.558, "x[1]": 0.442, "x[2]": 0.244}, abs=0.04)


@pytest.mark.parametrize("evaluations", [12, 30, 300])
def test_nothing_is_said_of_noise_or_of_a_constant(evaluations):
    rng = np.random.default_rng(0)
    study = custom(lambda x: np.column_stack([rng.normal(size=len(x)), np.ones(len(x))]), 6)
    study |= {"algorithm": RANDOM | {"evaluations": evaluations}, "evaluator": {"verify": False}}
    found = sensorfront.run(study).influence()
    assert (found["drivers"], helped(found)) == ({}, set())


def test_a_few_huge_values_do_not_vouch_for_a_model():
    def model(a, b):
        return 1e4 * max(a - 0.7, 0) ** 3 + np.sin(999 * b), b

    assert list(influence(model, dict.fromkeys("ab", (0.0, 1.0)))["drivers"]) == ["g"]


def test_failures_are_left_out_and_narrow_the_range():
    def model(a, b, idle):
        if a > 0.5:
            raise ValueError("no convergence")
        return 2e200 * a + 1e200 * b, -1e-200 * b

    found = influence(model, dict.fromkeys(["a", "b", "idle"], (0.0, 1.0)))
    assert found["variables"]["a"] == pytest.approx([0, 0.5], abs=0.03)
    assert found["drivers"]["f"]["effects"] == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.05)
    assert found["drivers"]["g"]["effects"] == pytest.approx({"b": 1}, abs=0.05)


def test_a_subset_or_a_permutation_counts_as_one_variable():
    def model(sites, route, mast, fixed):
        return sum(map("abcde".index, sites)) + mast, route.index("a")

    variables = {
        "sites": {"type": "subset", "choices": list("abcde"), "size": 2},
        "route": {"type": "permutation", "choices": list("abcd")},
        "mast": {"low": 0, "high": 3, "step": 1.5},
        "fixed": (1.0, 1.0),
    }
    found = influence(model, variables)
    assert found["variables"] == {"sites": None, "route": None, "mast": [0, 3]}
    effects = found["drivers"]["f"]["effects"]  # their variances are 3 and 1.5
    assert effects == pytest.approx({"sites": 2 / 3, "mast": 1 / 3}, abs=0.05)
    assert list(found["drivers"]["g"]["effects"]) == ["route"]


def test_many_small_effects_are_given_together():
    study = custom(lambda x: 6 * x[:, :1] + x[:, 1:].sum(axis=1, keepdims=True), 37, 1)
    found = sensorfront.run(study | {"algorithm": RANDOM | {"evaluations": 400}}).influence()
    assert found["drivers"]["f1"]["effects"] == pytest.approx({"x[0]": 0.5}, abs=0.05)
    assert found["drivers"]["f1"]["rest"] == pytest.approx(0.5, abs=0.05)


def test_variables_that_moved_together_get_no_credit():
    def model(a, b):
        return (a, -a) if abs(a - b) < 0.05 else (np.nan, np.nan)

    variables = dict.fromkeys("ab", (0.0, 1.0))
    assert influence(model, variables, algorithm=NSGA2)["drivers"] == {}
    assert influence(model, variables, repair=lambda d: d | {"b": d["a"]})["drivers"] == {}


def test_a_bound_is_worth_widening_only_if_an_objective_presses_on_it():
    def model(along, leak, masts, middle, near, idle):
        waste = np.log10(leak) / 4 - masts / 10 + (middle - 0.5) ** 2 + 3 * (near - 0.005) ** 2
        return along, waste - along

    variables = dict.fromkeys(["along", "middle", "near", "idle"], (0.0, 1.0))
    variables |= {"leak": {"low": 1e-3, "high": 10, "log": True}, "masts": range(2, 21, 3)}
    found = influence(model, variables, algorithm=NSGA2 | {"evaluations": 6000})
    assert helped(found) == {("leak", "low", 1e-3, "g"), ("masts", "high", 20, "g")}


def test_an_idle_variable_at_a_bound_is_not_said_to_help():
    variables = {"a": range(10), "idle": range(5), "b": range(4)}
    objectives = {"f": "min", "g": "max"}
    found = influence(lambda a, idle, b: (a, a + b), variables, objectives, "exhaustive")
    assert helped(found) == {("b", "high", 3, "g")}
    assert [(b["variable"], b["designs"]) for b in found["bounds"]] == [("idle", 10), ("b", 10)]


def test_the_record_keeps_it_and_a_folder_without_it_still_has_a_report(tmp_path):
    study = custom(lambda x: x[:, :2] * [1, -1], [number("x", count=3)], algorithm=RANDOM)
    found = sensorfront.run(study, out=tmp_path).influence()
    assert sensorfront.load(tmp_path).influence() == found
    assert 'id="drivers"' in (tmp_path / "report.html").read_text("utf-8")
    record = json.loads((tmp_path / "run.json").read_text("utf-8"))
    del record["influence"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    report(tmp_path)
    assert 'id="variables"' not in (tmp_path / "report.html").read_text("utf-8")
