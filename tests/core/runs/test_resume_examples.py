"""The sensor problems, with their own algorithms and their stages, resume to the same files."""

import sqlite3
from contextlib import closing

import pytest

import sensorfront
from sensorfront.store import journal

SHORT = "algorithm.evaluations=1400"


@pytest.mark.parametrize(
    ("example", "settings"),
    [
        ("sst", ["algorithm.name=exact", "problem.step=0.2"]),
        ("layout", [SHORT]),
        ("clustered", [SHORT]),
        ("tracking", ["problem.steps=4", "algorithm.generations=10"]),
        *[
            ("localization", [f"algorithm.name={name}"])
            for name in ("exact", "nn", "nnmh", "hs", "hsmh")
        ],
    ],
)
@pytest.mark.system
def test_a_run_that_lost_half_its_journal_ends_the_same(tmp_path, monkeypatch, example, settings):
    monkeypatch.setattr(journal, "_FLUSH_SECONDS", 0)  # a row of the journal for every part
    whole = sensorfront.run(
        f"example:{example}", settings=[*settings, "evaluator.verify=false"], out=tmp_path
    )
    files = [tmp_path / "front.csv", tmp_path / "designs.jsonl"]
    expected = [path.read_bytes() for path in files]
    for path in files:
        path.unlink()
    with closing(sqlite3.connect(tmp_path / "run.db")) as db, db:
        db.execute("DELETE FROM evaluations WHERE 2 * id > (SELECT max(id) FROM evaluations)")
        (kept,) = db.execute("SELECT total(rows) FROM evaluations").fetchone()
    resumed = sensorfront.resume(tmp_path)
    assert resumed.record["replayed"] == kept < whole.record["evaluations"]
    assert [path.read_bytes() for path in files] == expected
