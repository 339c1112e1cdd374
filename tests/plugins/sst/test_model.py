"""The objectives, constraints and penalties of `sst`, beside the paper's figures."""

import json

import numpy as np
import pytest

import sensorfront
from sensorfront.api import LoadedStudy
from sensorfront.evaluators import open_task
from support import CASES, ROOT, cli

TABLE = ROOT / "plugins/sensorfront_sst/examples/telescopes.csv"
CAPS = [{"mode": "survey", "region": "Europe", "fte": 1}, {"mode": "tracking", "fte": 1}]


def task(**options):
    table = {"name": "sst", "sensors": str(TABLE), "caps": CAPS, **options}
    return open_task(table)


def design(text):
    """`"A 0.2 survey, K 0.5 tracking"` as a design."""
    entries = (entry.split() for entry in text.split(",") if entry)
    return {"sensors": [{"name": n, "share": float(s), "mode": m} for n, s, m in entries]}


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
    verdict = json.loads(cli("evaluate", case / "study.toml", case / f"{name}.json").stdout)
    printed = json.loads((case / "expected.json").read_text())[name]
    assert verdict["objectives"] == pytest.approx(printed, abs=0.005 + 1e-12)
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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensors": "nowhere.csv"}, "nowhere.csv: no such file"),
        ({"caps": [{"region": "Eruope", "fte": 1}]}, r"caps\[0\].region: .* Did you mean 'Europe'"),
        ({"caps": [{"mode": "survey"}]}, r"problem.caps\[0\].fte: is missing"),
        ({"caps": [{"fte": 1}, {"fte": 2}]}, r"caps\[1\]: is a second cap on all time"),
        ({"exclude": ["Z"]}, r"problem.exclude\[0\]: no telescope is called 'Z'"),
        ({"exclude": list("ABCDEFGHIJK")}, "leaves no telescope"),
        ({"step": 0}, "problem.step: should be greater than"),
        ({"min_shaer": 0.1}, "problem.min_shaer: unknown key. Did you mean 'min_share'"),
        ({"objectives": ["performance_total"]}, "Add a cap with no region"),
        ({"fixed": [{"name": "A", "share": 0.7}]}, r"fixed\[0\].share: .* from 0.2 to 0.65"),
        ({"fixed": design("A 0.2 tracking")["sensors"]}, "'A' does not offer tracking"),
        ({"fixed": [{"name": "A", "share": 0.2}], "exclude": ["A"]}, "also in exclude"),
        (
            {"caps": CAPS, "fixed": design("A 0.6 survey, B 0.5 survey")["sensors"]},
            r"problem.fixed: A, B take 1.1 FTE, but caps\[0\], the cap on survey in Europe, is 1",
        ),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run({"problem": {"name": "sst", "sensors": TABLE, **options}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_share", "remarks", "mine.csv.*no column 'max_share'"),
        ("B,survey,4,0.5", "B,survey,4,1.5", "mine.csv, line 3, column 'max_share'.*1.5"),
        ("C,both", "A,both", "mine.csv, line 4, column 'name'.*'A' is used twice"),
        ("C,both", "C,radar", "mine.csv, line 4, column 'mode'.*'radar'"),
    ],
)
def test_bad_tables_are_named(tmp_path, old, new, message):
    (tmp_path / "mine.csv").write_text(TABLE.read_text().replace(old, new))
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run({"problem": {"name": "sst", "sensors": tmp_path / "mine.csv"}})


def test_a_design_survives_decoding_and_encoding():
    study = LoadedStudy("example:sst", settings=["algorithm.evaluations=1000"])
    designs = study.search(study.problem).designs
    again = np.array([study.problem.encode(study.problem.decode(row)) for row in designs])
    assert np.array_equal(again, designs)
