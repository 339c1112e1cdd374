"""Stores this version's run folders as fixtures. Run it once for each format version.

Each folder keeps its study's files only in `run.db`, as one that was copied to another computer
does. `report.html` is left out for its size, since `sensorfront report` writes it anew.
"""

import json
import sqlite3
import tempfile
from contextlib import chdir, closing, suppress
from pathlib import Path

import sensorfront
from sensorfront.cli.init import init
from sensorfront.store.journal import FORMAT_VERSION

RUNS = Path(__file__).with_name("stored")
SETTINGS = {
    "sst": ["algorithm.evaluations=60", "algorithm.population=20"],
    "layout": ["algorithm.evaluations=40", "algorithm.population=20"],
    "tracking": ["problem.steps=2", "algorithm.evaluations=30"],
    "localization": [],
    "clustered": ["algorithm.evaluations=24", "algorithm.population=12"],
    "custom": ["algorithm.evaluations=200", "algorithm.population=20"],
}
INTERRUPTED = "custom"
NOWHERE = "/studies"


def interrupt(_):
    raise KeyboardInterrupt


def freeze(name, out):
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), suppress(KeyboardInterrupt):
        init(name, Path(name))
        stop = interrupt if name == INTERRUPTED else None
        sensorfront.run(name, out=out, seed=1, settings=SETTINGS[name], on_progress=stop)
    (out / "report.html").unlink()
    with closing(sqlite3.connect(out / "run.db", isolation_level=None)) as db:
        db.execute("UPDATE facts SET json = replace(json, ?, ?)", (scratch, NOWHERE))
        db.execute("UPDATE inputs SET path = replace(path, ?, ?)", (scratch, NOWHERE))
        db.executescript("PRAGMA page_size = 512; VACUUM")
    assert not any(scratch.encode() in path.read_bytes() for path in out.iterdir())
    print(out, json.loads((out / "run.json").read_bytes())["status"])


if __name__ == "__main__":
    for name in SETTINGS:
        freeze(name, RUNS.absolute() / f"format-{FORMAT_VERSION}" / name)
