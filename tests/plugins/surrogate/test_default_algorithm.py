"""The algorithm that a study gets when it names none, and the notes on a small budget."""

import pytest

import sensorfront
from services.rig import plain, scored, write_study
from support import custom


def chosen(algorithm, variables=3, objectives=2, **tables):
    """The settled table and the notes. The search ends after its first batch."""
    table = {**algorithm, "seconds": 1e-9}
    study = custom(lambda x: x[:, :objectives], variables, objectives, algorithm=table, **tables)
    record = sensorfront.run(study).record
    return record["study"]["algorithm"], record["notes"]


@pytest.mark.parametrize(
    ("evaluations", "objectives", "name", "population", "choice"),
    [
        (10, 2, "surrogate", None, "surrogate"),
        (300, 3, "surrogate", None, "surrogate"),
        (301, 2, "nsga2", 12, "nsga2 with a population of 12"),
        (1000, 3, "nsga3", 40, "nsga3 with a population of 40"),
    ],
)
def test_the_default_fits_the_budget_and_says_so(evaluations, objectives, name, population, choice):
    table, notes = chosen({"evaluations": evaluations}, objectives=objectives)
    assert (table["name"], table.get("population")) == (name, population)
    assert notes[0].startswith(f"chose {choice} for a budget of {evaluations:,} evaluations")


@pytest.mark.parametrize(
    ("algorithm", "tables"),
    [
        ({}, {}),
        ({"evaluations": 2500}, {}),
        ({"evaluations": 250, "novelty": False}, {}),
        ({"evaluations": 250, "generations": 2}, {}),
        ({"evaluations": 250}, {"operators": {"mutation": "polynomial"}}),
    ],
)
def test_a_large_budget_or_a_study_that_tunes_nsga2_keeps_it(algorithm, tables):
    table, notes = chosen(algorithm, **tables)
    assert (table["name"], table.get("population"), notes) == ("nsga2", None, [])


def test_hundreds_of_variables_get_a_small_population():
    assert chosen({"evaluations": 100}, variables=201)[0]["population"] == 12


def test_a_built_in_problem_keeps_its_default():
    result = sensorfront.run({"problem": "zdt1", "algorithm": {"evaluations": 100}})
    assert result.record["study"]["algorithm"]["name"] == "nsga2"


def test_surrogate_has_a_default_budget_of_its_own():
    record = sensorfront.run(
        custom(
            plain, [{"name": "x", "type": "binary", "count": 3}], algorithm={"name": "surrogate"}
        )
    ).record
    assert record["study"]["algorithm"]["evaluations"] == 200


@pytest.mark.parametrize(
    ("algorithm", "note"),
    [
        ({"name": "nsga2"}, "nsga2 spends about 100 evaluations on its first population"),
        ({"name": "steady-state", "population": 80}, "steady-state spends 80 evaluations"),
        ({"name": "nsga2", "population": 20}, ""),
    ],
)
def test_a_population_that_uses_up_most_of_the_budget_draws_a_note(algorithm, note):
    _, notes = chosen({**algorithm, "evaluations": 150})
    assert [said[: len(note)] for said in notes] == ([note] if note else [])


def test_a_study_whose_budget_is_raised_goes_on_with_the_algorithm_that_it_began_with(tmp_path):
    path, out = write_study(tmp_path, evaluations=400), tmp_path / "run"
    text = path.read_text().replace('name = "nsga2"\npopulation = 20\n', "")
    path.write_text(text + "[evaluator]\nverify = false\n")
    sensorfront.run(path, out=out)
    longer = sensorfront.run(path, out=out, resume=True, settings=["algorithm.evaluations=1000"])
    assert longer.record["study"]["algorithm"]["population"] == 16
    assert len(scored(tmp_path)) == 1000
