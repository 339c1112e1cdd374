"""How a search ends: by stalling, by Ctrl-C, or by an error in the user's callback."""

import re
import tempfile
import time

import numpy as np
import pytest

import sensorfront
from services.rig import assert_same, plain, study, undisturbed
from support import custom, plain_front


@pytest.mark.parametrize(("offset", "factor"), [(0, 1), (1e6, 1), (-1e6, 1), (5, 1e-6)])
def test_stall_with_one_objective_ignores_a_constant_and_a_unit(offset, factor):
    variables = [{"name": "x", "low": -10, "high": 10, "count": 10}]
    search = {"stall": 10, "evaluations": 400_000}
    sphere = custom(lambda x: offset + factor * (x * x).sum(axis=1), variables, 1, algorithm=search)
    result = sensorfront.run(sphere)
    assert result.record["searches"][0]["ended_by"] == "stall"
    assert np.square(result.design(0)["x"]).sum() < 0.01


def test_ctrl_c_without_a_folder_keeps_the_front(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seen = []

    def model(x):
        if len(seen) >= 60:
            raise KeyboardInterrupt
        seen.extend(plain(x))
        return plain(x)

    with pytest.raises(KeyboardInterrupt) as stop:
        sensorfront.run(study(model))
    result = stop.value.result
    assert (result.record["status"], result.record["verified"]) == ("interrupted", None)
    assert list(map(tuple, result.objectives)) == plain_front(seen)
    (folder,) = re.findall(r"load\('(.*)'\)", stop.value.__notes__[0])
    assert_same(sensorfront.load(folder), result)


def test_an_error_in_the_progress_callback_leaves_a_whole_folder(tmp_path):
    def on_progress(now):
        time.sleep(0.11)
        return 1 / (now.evaluations < 40)

    with pytest.raises(ZeroDivisionError) as stop:
        sensorfront.run(study(plain), out=tmp_path, on_progress=on_progress)
    assert_same(
        sensorfront.load(tmp_path), undisturbed(evaluations=stop.value.result.record["evaluations"])
    )
    assert (tmp_path / "report.html").exists()
    assert_same(sensorfront.resume(tmp_path, function=plain), undisturbed())
