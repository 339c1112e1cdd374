"""Makes a study of a TOML block. Run as `studies.py BLOCK BASE DEFAULT`, it searches briefly."""

import os
import sys
import tomllib
from pathlib import Path

import sensorfront
from sensorfront.registry import Registry
from sensorfront.search.options import BUDGET_KEYS
from sensorfront.study.file import read_study
from sensorfront.study.resolved import StudyTables


def whole_study(text, base, default):
    """The study, and the folder of its files. Keys outside any table belong to `[problem]`."""
    block = tomllib.loads(text)
    if "name" in block.get("problem", {}) and not base:
        return block, Path()
    loose = {key: block.pop(key) for key in list(block) if key not in StudyTables.model_fields}
    study = read_study(base or default, Registry.discover())
    for name, table in [*block.items(), ("problem", loose)]:
        replaces = isinstance(table, list) or (name == "algorithm" and "name" in table)
        study.data[name] = table if replaces else {**study.data.get(name, {}), **table}
    return study.data, study.folder


if __name__ == "__main__":
    study, folder = whole_study(Path(sys.argv[1]).read_text("utf-8"), *sys.argv[2:])
    os.chdir(folder)
    algorithm = {k: v for k, v in study.get("algorithm", {}).items() if k not in BUDGET_KEYS}
    result = sensorfront.run({**study, "algorithm": {**algorithm, "evaluations": 400}})
    assert result.record["evaluations"] > 0
    assert result.record["failures"] == 0
