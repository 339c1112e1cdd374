"""A run stays with its folder, wherever the process's working folder goes."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sensorfront
from services.rig import assert_same, plain, study, undisturbed, wait_until, write_study


@pytest.fixture
def two_folders(tmp_path, monkeypatch):
    """`there` has a finished run, and `here` is the working folder."""
    here, there = tmp_path / "here", tmp_path / "there"
    undisturbed(seed=1, evaluations=40, out=there / "run")
    here.mkdir()
    monkeypatch.chdir(here)
    return here, there


def test_a_function_that_changes_the_working_folder_overwrites_no_other_run(two_folders):
    here, there = two_folders

    def wander(x):
        os.chdir(there)
        return plain(x)

    result = sensorfront.run(study(wander), out="run")
    assert result.folder == here / "run"
    assert_same(sensorfront.load(here / "run"), undisturbed())
    assert_same(sensorfront.load(there / "run"), undisturbed(seed=1, evaluations=40))


def test_a_result_keeps_its_own_history(two_folders):
    results = [undisturbed(out="run"), sensorfront.load("run")]
    os.chdir(two_folders[1])
    assert [(result.folder, len(result.history())) for result in results] == [
        (Path("run"), 100)
    ] * 2


def test_a_run_is_not_put_in_the_temporary_folder_of_another_threads_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    begun, go = str(tmp_path / "begun"), str(tmp_path / "go")
    wait = f"open({begun!r}, 'w').close()\n    while not os.path.exists({go!r}): time.sleep(0.01)"
    path = write_study(tmp_path, wait)
    with ThreadPoolExecutor() as threads:
        other = threads.submit(sensorfront.run, path, settings=["problem.files=['study.toml']"])
        try:
            wait_until(Path(begun).exists)
            undisturbed(out="run")
        finally:
            Path(go).touch()
        other.result()
    assert_same(sensorfront.load(tmp_path / "run"), undisturbed())
