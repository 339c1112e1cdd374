"""A study that a plugin holds."""

import numpy as np
import pytest

import sensorfront
from sensorfront.api import LoadedStudy

SHORT = ["algorithm.evaluations=500"]


def test_a_copy_made_from_tables_and_files_gives_the_front_of_a_run():
    first = LoadedStudy("example:sst", settings=SHORT)
    copy = LoadedStudy(first.tables, seed=3, files=first.problem.inputs.files)
    expected = sensorfront.run("example:sst", seed=3, settings=SHORT)
    assert np.array_equal(copy.run().objectives, expected.objectives)
    assert np.array_equal(copy.search(copy.problem).values["cost"], expected.column("cost"))


def test_given_files_it_reads_no_path(tmp_path):
    loaded = LoadedStudy("example:sst")
    (tmp_path / "here.csv").write_bytes(loaded.problem.inputs.files["telescopes.csv"])
    study = {"problem": {"name": "sst", "sensors": str(tmp_path / "here.csv")}}
    assert len(LoadedStudy(study).problem.telescopes) == 11
    with pytest.raises(sensorfront.InputError, match="not among the files"):
        LoadedStudy(study, files={})
