"""Each model gets the modules beside it, whatever else of those names the process has."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import sensorfront
from sensorfront.api import Inputs
from support import custom

MODEL = """
import time
time.sleep(0.01)
{at_the_top}

def evaluate(x):
    time.sleep(0.002)
    {within}
    return [[offset + row[0], -row[0]] for row in x]
"""
IMPORTS = {
    "physics.py": "from physics import offset",
    "physics/tables.py": "from physics.tables import offset",
}


def write_model(folder, offset, file="physics.py", where="within"):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_text(f"offset = {offset}")
    places = {"at_the_top": "", "within": "", where: IMPORTS[file]}
    (folder / "model.py").write_text(MODEL.format(**places))
    search = {"name": "nsga2", "population": 10, "evaluations": 50}
    return custom(f"{folder / 'model.py'}:evaluate", algorithm=search)


def offsets(study):
    return set(sensorfront.run(study).objectives.sum(axis=1).round(6))


@pytest.mark.parametrize("file", IMPORTS)
@pytest.mark.parametrize("where", ["at_the_top", "within"])
def test_models_in_threads_with_modules_of_one_name(tmp_path, file, where):
    studies = [write_model(tmp_path / str(offset), offset, file, where) for offset in range(3)]
    with ThreadPoolExecutor() as threads:
        assert list(threads.map(offsets, studies)) == [{0}, {1}, {2}]


def test_a_study_with_a_repair_leaves_no_module_to_the_next(tmp_path):
    (tmp_path / "repair.py").write_text("def repair(design): return design")
    for offset in (1, 20):
        study = write_model(tmp_path, offset)
        study["problem"]["repair"] = f"{tmp_path / 'repair.py'}:repair"
        assert offsets(study) == {offset}


@pytest.fixture
def physics(tmp_path, monkeypatch):
    """A module that the program has imported for itself."""
    write_model(tmp_path / "own", 7)
    (tmp_path / "plain.py").write_text("def f(): pass")
    Inputs(folder=tmp_path).function("plain.py:f")  # which puts any earlier model's modules aside
    monkeypatch.syspath_prepend(tmp_path / "own")
    yield importlib.import_module("physics")
    del sys.modules["physics"]


@pytest.mark.parametrize("where", ["at_the_top", "within"])
def test_the_programs_own_module_of_that_name_is_neither_used_nor_lost(tmp_path, physics, where):
    assert offsets(write_model(tmp_path / "other", 3, where=where)) == {3}
    assert sys.modules["physics"] is physics


def test_a_module_that_the_program_imported_from_the_same_file_is_shared(tmp_path, physics):
    physics.offset = 8
    assert offsets(write_model(tmp_path / "own", 7)) == {8}


@pytest.mark.parametrize("names", [("one", "one"), ("one", "two")])
def test_models_that_do_not_clash_are_called_at_the_same_time(tmp_path, names):
    for name in names:
        (tmp_path / f"{name}_helper.py").write_text(f"NAME = {name!r}")
        lines = ["barrier.wait(60)", f"from {name}_helper import NAME", "return NAME"]
        (tmp_path / f"{name}.py").write_text(f"def f(barrier): {'; '.join(lines)}")
    functions = [Inputs(folder=tmp_path).function(f"{name}.py:f") for name in names]
    barrier = Barrier(2)
    with ThreadPoolExecutor() as threads:
        assert tuple(threads.map(lambda function: function(barrier), functions)) == names


def test_a_model_keeps_its_modules_state_while_another_has_its_turn(tmp_path):
    counters = []
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "state.py").write_text("calls = []")
        body = "import state; state.calls.append(0); return len(state.calls)"
        (tmp_path / name / "model.py").write_text(f"def count(): {body}")
        counters.append(Inputs(folder=tmp_path / name).function("model.py:count"))
    assert [count() for count in counters * 2] == [1, 1, 2, 2]
