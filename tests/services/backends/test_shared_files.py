"""Workers that pass designs through one file get each other's scores. A run must say so."""

import sys

import pytest

import sensorfront
from services.rig import study, write_study
from support import cli, serving

MODEL = """
import json, sys, time
from pathlib import Path

def evaluate(design):
    Path("deck.tmp").write_text(json.dumps(design["x"]).ljust(80))
    time.sleep(0.01)
    a, b, c = json.loads(Path("deck.tmp").read_text())
    return {"f1": a, "f2": 1 - a + b}

if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(evaluate(json.loads(line))))
"""


def sharing(folder, monkeypatch):
    monkeypatch.chdir(folder)
    path = write_study(folder, evaluations=200)
    path.write_text(path.read_text().replace("variables =", 'takes = "design"\nvariables ='))
    (folder / "model.py").write_text(MODEL)
    return path


def assert_right_or_said(result, said):
    assert "deck.tmp is overwritten again and again" in said
    right = result.column("f1").tolist() == [design["x"][0] for design in result.designs]
    assert right or (result.record["verified"] is False and "did not repeat" in said)


def test_worker_processes(tmp_path, monkeypatch, caplog):
    result = sensorfront.run(sharing(tmp_path, monkeypatch), workers=2)
    assert_right_or_said(result, caplog.text)


@pytest.mark.system
def test_copies_of_a_command(tmp_path, monkeypatch, caplog):
    sharing(tmp_path, monkeypatch)
    source = study(sources=[{"command": [sys.executable, "-S", "model.py"]}], evaluations=200)
    assert_right_or_said(sensorfront.run(source, workers=2), caplog.text)


@pytest.mark.system
def test_a_server_fails_the_check_and_a_run_on_it_says_so(tmp_path, monkeypatch, caplog):
    path = sharing(tmp_path, monkeypatch)
    with serving("model.py:evaluate", "--workers", 2) as server:
        address = f"grpc://{server.target}"
        assert "FAIL side by side" in cli("check", address, "--study", path, status=1).stdout
        assert_right_or_said(sensorfront.run(path, evaluator=address), caplog.text)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_log_or_a_lone_worker_draws_no_warning(tmp_path, monkeypatch, caplog, workers):
    path = sharing(tmp_path, monkeypatch)
    if workers == 2:
        write_study(tmp_path, "time.sleep(0.005 * len(x))", evaluations=200)
    result = sensorfront.run(path, workers=workers, settings=["algorithm.evaluations=100"])
    assert (result.record["verified"], caplog.text) == (True, "")
