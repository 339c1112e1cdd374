"""One seed gives one front, wherever the designs are scored."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import sensorfront
from support import CASES, ROOT, serving

STUDY = CASES / "sst" / "study.toml" if CASES.is_dir() else "example:sst"
BUDGET = ["algorithm.evaluations=20000"]
ON_RAY = """
import os, sys, sensorfront
from services.rig import plain, study

def scaled(factor, home):
    def function(x):
        assert os.environ["HOME"] == home
        return factor * plain(x)
    return study(function)

source = scaled(2, os.environ["HOME"])
there, here = sensorfront.run(source, evaluator="ray", workers=1), sensorfront.run(source)
assert there.objectives.tolist() == here.objectives.tolist()
sensorfront.run(sys.argv[1], out=sys.argv[2], settings=sys.argv[3:], evaluator="ray", workers=2)
"""


def test_local_two_servers_and_ray_write_the_same_bytes(tmp_path):
    """Ray is slow to start, so its process also shows that it takes a closure and starts twice."""
    sensorfront.run(STUDY, out=tmp_path / "local", settings=BUDGET)
    command = [sys.executable, "-c", ON_RAY, STUDY, tmp_path / "ray", *BUDGET]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    with ThreadPoolExecutor() as threads:
        ray = threads.submit(subprocess.run, command, env=environment, check=True, timeout=600)
        with serving() as one, serving() as two:
            servers = f"grpc://{one.target},{two.target}"
            sensorfront.run(STUDY, out=tmp_path / "grpc", settings=BUDGET, evaluator=servers)
        ray.result()
    for name in ("front.csv", "designs.jsonl"):
        local = (tmp_path / "local" / name).read_bytes()
        assert local.count(b"\n") > (1000 if CASES.is_dir() else 100)
        assert (tmp_path / "grpc" / name).read_bytes() == local
        assert (tmp_path / "ray" / name).read_bytes() == local
