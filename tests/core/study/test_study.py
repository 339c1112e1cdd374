"""Study files, `--set`, budgets, limits, operators and start designs."""

import numpy as np
import pytest

import sensorfront
from support import custom

ZDT1 = {"problem": {"name": "zdt1", "variables": 4}}


def run(*settings, study=ZDT1, **options):
    return sensorfront.run(study, settings=settings, **options)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("algoritm.name=nsga2", "study: algoritm: unknown key. Did you mean 'algorithm'"),
        ("algorithm.populaton=9", "algorithm.populaton: unknown key. Did you mean 'population'"),
        ("algorithm.name=nsga", "algorithm.name: unknown algorithm 'nsga'. Did you mean"),
        ("algorithm.name=exact", "algorithm.name: the algorithm 'exact' is only for"),
        ("algorithm.evaluations=0", "algorithm.evaluations: should be greater than 0, but is 0"),
        ("algorithm.evaluations=many", "algorithm.evaluations: should be a valid integer"),
        ("algorithm=nsga2", "algorithm: should be a table"),
        ("problem.name=zdt5", "problem.name: unknown problem 'zdt5'"),
        ('problem.objectives=["f1", "f1"]', r"objectives\[1\]: 'f1' is listed twice"),
        ("limits.f3.max=1", "limits.f3: unknown objective 'f3'"),
        ("limits.f1=1", "limits.f1: is 1. Say which bound that is"),
        ("limits.f1={min=2, max=1}", "limits.f1: has min 2 above max 1"),
        ("operators.mutation=sbx", r"operators.mutation\[0\]: 'sbx' is a crossover operator"),
        ("operators.mutation=flip-bit", "'flip-bit' needs binary variables"),
        ('operators.crossover={name="sbx", etaa=3}', r"crossover\[0\].etaa: unknown key"),
        ('operators.crossover={name="sbx", blocks=["y"]}', "'y' is no real or integer block"),
        ('shortlist.steps=[{name="best", objective="f9"}]', "'f9' is no objective of this study"),
        ("algorithm.start=[{x=[0, 0, 0, 7]}]", r"algorithm.start\[0\].x\[3\]: is 7"),
        ("algorithm.start=nowhere.json", "nowhere.json: no such file"),
        ("problem.variables", "is not KEY=VALUE"),
        ("problem.objectives=[f1]", "is not a TOML value"),
        ("problem.name.first=1", "'first' is not there"),
    ],
)
def test_mistakes_are_named_and_leave_no_folder(setting, message, tmp_path):
    with pytest.raises(sensorfront.InputError, match=message):
        run(setting, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_broken_toml_names_the_file_and_line(tmp_path):
    (tmp_path / "study.toml").write_text('[problem]\nname = "zdt1\n')
    with pytest.raises(sensorfront.InputError, match=r"study\.toml.*line 2"):
        run(study=tmp_path / "study.toml")


def test_another_algorithm_drops_the_options_that_it_lacks(caplog):
    study = {**ZDT1, "algorithm": {"name": "nsga3", "divisions": 9, "generations": 2}}
    result = run("algorithm.name=nsga2", study=study)
    assert "dropped algorithm.divisions, which nsga2 does not have" in caplog.text
    assert result.record["study"]["algorithm"]["generations"] == 2
    assert study["algorithm"]["divisions"] == 9


def test_the_resolved_study_gives_the_same_run():
    first = run("algorithm.evaluations=600", study="example:custom", seed=4)
    resolved = first.record["study"]
    folder = sensorfront.registry.Registry.discover().load("example", "custom").parent
    resolved["problem"]["function"] = f"{folder}/model.py:evaluate"
    assert run(study=resolved, seed=4).designs == first.designs
    assert run(study=resolved, seed=5).designs != first.designs


def test_each_budget_ends_the_run():
    def ending(*settings):
        (search,) = run(*(f"algorithm.{setting}" for setting in settings)).record["searches"]
        return search

    assert ending("evaluations=257") == {
        "evaluations": 257,
        "generations": 3,
        "ended_by": "evaluations",
    }
    assert ending("generations=7", "evaluations=9999")["generations"] == 7
    assert ending("seconds=0.05")["ended_by"] == "seconds"
    stalled = ending("stall=10", "stall_tolerance=0.01", "generations=900")
    assert stalled["ended_by"] == "stall"
    assert 20 < stalled["generations"] < 300


def test_runs_merge_into_one_front_that_covers_the_first_alone():
    one, three = (run("algorithm.evaluations=300", f"algorithm.runs={n}") for n in (1, 3))
    assert three.record["evaluations"] == 900
    assert all((three.objectives <= point).all(axis=1).any() for point in one.objectives)
    assert not np.array_equal(three.objectives, one.objectives)


def test_a_limit_on_an_objective_that_is_not_searched():
    result = run('problem.objectives=["f2"]', "limits.f1.max=0.25")
    assert result.objective_names == ["f2"]
    assert result.column("f1")[0] <= 0.25
    assert result.objectives[0, 0] == pytest.approx(0.5, abs=1e-3)


def test_a_run_starts_from_an_earlier_front(tmp_path):
    first = run("algorithm.evaluations=1000", out=tmp_path / "first")
    budget = f"algorithm.evaluations={len(first)}"
    assert run(f"algorithm.start={tmp_path / 'first'}", budget, seed=9).designs == first.designs


def test_an_operator_replaces_the_default_only_on_the_blocks_that_it_suits():
    seen = []

    def function(x):
        seen.append(x)
        return np.column_stack([x[:, 0], -x[:, 0] + x[:, 1:].sum(axis=1)])

    variables = [{"name": "x", "low": 0, "high": 1}, {"name": "b", "type": "binary", "count": 12}]
    operators = {"crossover": [], "mutation": {"name": "polynomial", "probability": 0}}
    algorithm = {"population": 10, "generations": 5, "novelty": False}
    sensorfront.run(custom(function, variables, operators=operators, algorithm=algorithm))
    rows = np.concatenate(seen)
    assert len(set(rows[:, 0])) == 10
    assert len(np.unique(rows[:, 1:], axis=0)) > 20
