"""Each model gets the modules beside it, whatever else of those names the process has."""

import builtins
import importlib
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import sensorfront
from sensorfront.api import Inputs
from sensorfront.inputs.neighbours import make_way_for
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
    return study_in(folder)


def study_in(folder):
    search = {"name": "nsga2", "population": 10, "evaluations": 50}
    return custom(f"{folder / 'model.py'}:evaluate", algorithm=search)


def offsets(study, **options):
    return set(sensorfront.run(study, **options).objectives.sum(axis=1).round(6))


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
    os.utime(tmp_path / "own" / "physics.py", (0, 1e9))
    make_way_for(object())  # or an earlier test's module of that name would be found
    monkeypatch.syspath_prepend(tmp_path / "own")
    yield importlib.import_module("physics")
    del sys.modules["physics"]


@pytest.mark.parametrize("where", ["at_the_top", "within"])
def test_the_programs_own_module_of_that_name_is_neither_used_nor_lost(tmp_path, physics, where):
    assert offsets(write_model(tmp_path / "other", 3, where=where)) == {3}
    assert sys.modules["physics"] is physics


def test_a_module_that_the_program_imported_from_the_same_file_is_shared(tmp_path, physics):
    physics.offset = 8
    assert offsets(study_in(tmp_path / "own")) == {8}


def test_a_module_that_was_edited_after_the_program_imported_it(tmp_path, physics, caplog):
    study = write_model(tmp_path / "own", 9)
    os.utime(tmp_path / "own" / "physics.py", (0, time.time()))
    assert offsets(study) == {9}
    assert "physics.py may have been edited since your program imported it" in caplog.text


def test_a_copy_of_the_programs_module_is_not_taken_for_it(tmp_path, physics):
    physics.offset = 8
    assert offsets(write_model(tmp_path / "copy", 7)) == {7}


ROUNDABOUT_WAYS = {
    "importlib": ("physics.py", "offset = importlib.import_module('physics').offset"),
    "pickle": ("physics.py", r"offset = pickle.loads(b'cphysics\noffset\n.')"),
    "sys.path": ("lib/physics.py", "sys.path.insert(0, LIB); from physics import offset"),
}


@pytest.mark.system
@pytest.mark.parametrize("way", ROUNDABOUT_WAYS)
@pytest.mark.parametrize("workers", [None, 1])
def test_a_module_that_the_source_does_not_name_is_the_models_own(tmp_path, way, workers):
    file, statement = ROUNDABOUT_WAYS[way]
    for offset in (1, 20):
        folder = tmp_path / str(offset)
        (folder / "lib").mkdir(parents=True)
        (folder / file).write_text(f"offset = {offset}")
        top = f"import importlib, pickle, sys; LIB = {str(folder / 'lib')!r}; {statement}"
        (folder / "model.py").write_text(MODEL.format(at_the_top=top, within=""))
        assert offsets(study_in(folder), workers=workers) == {offset}


def test_a_missing_module_is_not_taken_from_the_study_before(tmp_path):
    assert offsets(write_model(tmp_path / "whole", 1)) == {1}
    lacking = write_model(tmp_path / "lacking", 2, where="at_the_top")
    (tmp_path / "lacking" / "physics.py").unlink()
    with pytest.raises(sensorfront.InputError, match="No module named 'physics'"):
        sensorfront.run(lacking)


def test_after_a_run_its_modules_stay_for_exit_handlers_and_can_be_reloaded(tmp_path):
    plain_import = builtins.__import__
    offsets(write_model(tmp_path, 1))
    assert builtins.__import__ is plain_import
    physics = sys.modules["physics"]
    write_model(tmp_path, 20)
    assert (physics.offset, importlib.reload(physics).offset) == (1, 20)
    assert offsets(write_model(tmp_path, 300)) == {300}


def test_a_function_and_a_repair_share_what_they_import_late(tmp_path):
    study = write_model(tmp_path, 1)
    repair = "def repair(design): import physics; physics.offset = 7; return design"
    (tmp_path / "repair.py").write_text(repair)
    study["problem"]["repair"] = f"{tmp_path / 'repair.py'}:repair"
    assert offsets(study) == {7}


@pytest.mark.parametrize("how", ["map", "ThreadPoolExecutor().map"])
def test_a_function_may_run_other_studies(tmp_path, how):
    inner = write_model(tmp_path / "inner", 1)
    outer = write_model(tmp_path / "outer", 20)
    nested = f"list({how}(sensorfront.run, [{inner!r}] * 2)); from physics import offset"
    top = "import sensorfront; from concurrent.futures import ThreadPoolExecutor"
    (tmp_path / "outer" / "model.py").write_text(MODEL.format(at_the_top=top, within=nested))
    assert offsets(outer, settings=["algorithm.evaluations=10"]) == {20}


@pytest.mark.parametrize("names", [("one", "one"), ("one", "two")])
def test_models_are_called_at_the_same_time(tmp_path, names):
    for name in names:
        (tmp_path / f"{name}_helper.py").write_text(f"NAME = {name!r}")
        lines = ["barrier.wait(60)", f"from {name}_helper import NAME", "return NAME"]
        (tmp_path / f"{name}.py").write_text(f"def f(barrier): {'; '.join(lines)}")
    functions = [Inputs(folder=tmp_path).function(f"{name}.py:f") for name in names]
    barrier = Barrier(2)
    with ThreadPoolExecutor() as threads:
        assert tuple(threads.map(lambda function: function(barrier), functions)) == names


def test_a_model_keeps_its_modules_state_while_another_is_called(tmp_path):
    counters = []
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "state.py").write_text("calls = []")
        body = "import state; state.calls.append(0); return len(state.calls)"
        (tmp_path / name / "model.py").write_text(f"def count(): {body}")
        counters.append(Inputs(folder=tmp_path / name).function("model.py:count"))
    assert [count() for count in counters * 2] == [1, 1, 2, 2]
