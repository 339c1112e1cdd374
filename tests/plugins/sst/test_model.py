"""The objectives and the constraints, against plain versions and known figures."""

import json

import numpy as np
import pytest

from plugins.common import evaluate
from plugins.sst.studies import CAPS, TABLE, design
from sensorfront.api import LoadedStudy
from sensorfront.evaluators import open_task
from support import CASES


def task(**options):
    table = {"name": "sst", "sensors": str(TABLE), "caps": CAPS, **options}
    return open_task(table)


def broken(text, **options):
    scorer = task(**options)
    values = scorer.score(scorer.problem.encode(design(text))[None])[0]
    outputs = dict(zip(scorer.outputs, values, strict=True))
    return {name: outputs[name] for name in scorer.problem.constraints if outputs[name] > 0}


@pytest.mark.shared
@pytest.mark.parametrize("table", [3, 4])
@pytest.mark.parametrize("column", [1, 2])
def test_evaluate_reproduces_the_papers_tables(table, column):
    case, name = CASES / "sst-tables", f"table{table}-column{column}"
    verdict = evaluate(case / "study.toml", case / f"{name}.json")
    expected = json.loads((case / "expected.json").read_text())[name]
    assert verdict["objectives"] == pytest.approx(expected, abs=0.005 + 1e-12)
    assert verdict["feasible"]


def test_objectives_of_a_network_worked_out_plainly():
    scorer = task()
    row = scorer.problem.encode(design("A 0.2 survey, C 0.3 tracking, K 0.5 survey"))
    cost = (0.2 * 1.005 * 3557 + 0.3 * 1.005 * 3556 + 0.5 * 0.976 * 3662) / 3600
    assert scorer.score(row[None])[0, :4] == pytest.approx([3, 0.6 + 1.5 + 3, 2 * 0.25**0.5, cost])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("F 0.15 survey, A 0.65 survey, B 0.2 survey", {}, {}),
        ("", {}, {"empty": 1}),
        ("A 0.15 survey", {}, {"min_share": 0.05}),
        ("F 0.1 survey", {}, {"min_share": 0.05}),
        ("A 0.7 survey", {}, {"max_share": 0.04}),
        ("A 0.33 survey", {}, {"step": 0.02}),
        ("A 0.3 tracking", {}, {"mode": 0.3}),
        ("A 0.65 survey, B 0.5 survey, H 0.5 survey", {}, {"cap on survey in Europe": 0.15}),
        ("C 0.5 tracking, K 0.8 tracking", {}, {"cap on tracking": 0.3}),
        ("K 0.8 survey", {"exclude": ["K"]}, {"exclude": 0.8}),
        ("A 0.2 survey", {"fixed": design("J 0.6 survey")["sensors"]}, {"fixed": 0.6}),
        ("J 0.6 tracking", {"fixed": design("J 0.6 survey")["sensors"]}, {"fixed": 0.6}),
    ],
)
def test_each_constraint_is_named_with_its_amount(text, options, expected):
    assert broken(text, **options) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "penalty"),
    [
        ("A 0.2 survey", 0),
        ("A 0.05 survey", 5 + 3 * (1 - 100 * (0.1 - 0.05) ** 2)),  # equation 22
        ("A 0.65 survey, B 0.5 survey", 0.5 + 1.15 - 1),  # equation 23
        ("H 0.6 survey", 1 + 0.6 - 0.5),  # equation 28
    ],
)
def test_penalties_follow_the_papers_equations(text, penalty):
    problem = task().problem
    rows = problem.encode(design(text))[None]
    assert problem.penalty(rows, problem.violations(problem.batch(rows))) == pytest.approx(
        [penalty]
    )


def test_a_design_survives_decoding_and_encoding():
    study = LoadedStudy("example:sst", settings=["algorithm.evaluations=1000"])
    designs = study.search(study.problem).designs
    again = np.array([study.problem.encode(study.problem.decode(row)) for row in designs])
    assert np.array_equal(again, designs)
