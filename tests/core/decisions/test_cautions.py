"""What a plugin's problem says of a design: cautions, and objectives that are only reported."""

import json

import pytest

import sensorfront
from support import cli, custom, read_csv

PLUGIN = """
import numpy as np

from sensorfront import hookimpl
from sensorfront.api import Block, Problem, ProblemOptions, Space, objective


class MastOptions(ProblemOptions):
    fault: str = ""


class Mast(Problem):
    options_model = MastOptions
    default_objectives = ("horizon", "steel")
    reported_objectives = ("sway",)

    def __init__(self, options, inputs):
        super().__init__(options, inputs)
        self.space = Space(Block.integer("height", 1, 9))

    def decode(self, row):
        return {"height": int(row[0])}

    def encode(self, design):
        return np.array([design["height"]], float)

    def cautions(self, design, values, tables):
        if self.options.fault == "cautions":
            raise KeyError("wind")
        return [f"It sways <{values['sway']:g}> cm."] if design["height"] > 4 else []


@objective(goal="max")
def horizon(batch):
    return batch.designs[:, 0]


@objective(goal="min")
def steel(batch):
    return batch.designs[:, 0] ** 2


@objective(goal="min")
def sway(batch):
    return batch.designs[:, 0] * (np.nan if batch.problem.options.fault == "sway" else 10)


@hookimpl
def register_problems(register):
    register("mast", Mast)


@hookimpl
def register_objectives(register):
    for name in ("horizon", "steel", "sway"):
        register(name, globals()[name], problem="mast")
"""
STUDY = """
problem = { name = "mast" }
algorithm = { name = "random", evaluations = 9 }
shortlist = { steps = [{ name = "weights", objectives = ["horizon"] }], size = 6 }
"""


@pytest.fixture
def masts(tmp_path, monkeypatch):
    """A folder with a study, and a plugin that child processes find installed."""
    (tmp_path / "mast_plugin.py").write_text(PLUGIN)
    about = tmp_path / "mast_plugin-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: mast-plugin\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sensorfront]\nmast = mast_plugin\n")
    (tmp_path / "study.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)  # `python -m` imports from the working folder
    return tmp_path


def test_a_plugins_cautions_reach_the_terminal_the_report_and_the_record(masts):
    said = cli("run", "study.toml", "--out", "run").stdout
    ids = {int(row["sway"]): row["id"] for row in read_csv(masts / "run" / "front.csv")}
    assert sorted(ids) == list(range(10, 100, 10))
    assert f"Caution for design {ids[90]}: It sways <90> cm." in said
    assert f"The report has more cautions, for designs {ids[60]} and {ids[50]}." in said
    page = (masts / "run" / "report.html").read_text("utf-8")
    assert '<p class="alert caution"><b>Caution:</b> It sways &lt;90&gt; cm.</p>' in page
    assert "It sways &lt;50&gt; cm." in page
    cautions = json.loads((masts / "run" / "run.json").read_text())["cautions"]
    assert cautions == {ids[cm]: [f"It sways <{cm}> cm."] for cm in range(50, 100, 10)}
    assert "sway" not in cli("history", "run").stdout

    said = cli("shortlist", "run", "--where", "sway <= 50").stdout
    assert said.count("Caution") == 1
    assert list(json.loads((masts / "run" / "run.json").read_text())["cautions"]) == [ids[50]]


def test_a_fault_in_the_cautions_is_shown_and_the_result_kept(masts):
    said = cli("run", "study.toml", "--out", "run", "--set", "problem.fault=cautions").stdout
    assert "Caution for all of these: It could not be checked for cautions: KeyError" in said
    assert len(read_csv(masts / "run" / "front.csv")) == 9


def test_a_reported_objective_that_is_no_number_is_an_error(masts):
    done = cli("run", "study.toml", "--out", "run", "--set", "problem.fault=sway", status=1)
    assert "sway: is not a number for every design" in done.stderr


def test_a_users_model_attaches_a_caution_by_name():
    def model(design):
        (x,) = design["x"]
        return {"f1": x, "f2": 1 - x, "caution": "The solver did not converge." if x > 0.5 else ""}

    study = custom(model, 1, algorithm={"evaluations": 20})
    study["problem"]["takes"] = "design"
    result = sensorfront.run(study)
    expected = [["The solver did not converge."] if x > 0.5 else [] for x in result.column("f1")]
    assert [result.cautions(row) for row in range(len(result))] == expected
    assert 0 < sum(map(len, expected)) < len(result)


def test_a_reported_objective_moves_no_column_and_stays_beside_fresh_figures(tmp_path):
    settings = ["algorithm.evaluations=60", "algorithm.population=20", "algorithm.repeats=2"]
    result = sensorfront.run("example:layout", out=tmp_path, settings=settings)
    assert result.values.shape[1] == result.shortlist.values.shape[1] == 2
    listed = [float(row["link_slack"]) for row in read_csv(tmp_path / "shortlist.csv")]
    assert listed == result.column("link_slack")[result.shortlist.rows].tolist()
