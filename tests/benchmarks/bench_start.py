"""Whole commands, the first time and warm, beside the first release's.

Arguments name the studies to run, in place of each problem's main example and the Alps.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import finish, heading, report

from support import CASES

FIRST_RELEASE = "e129273"
EXAMPLES = ("sst", "layout", "tracking", "localization", "clustered", "custom")
ALPS = CASES / "layout" / "alps" / "study.toml"


def install_first_release(folder):
    """The first release's command, in an environment of its own."""
    source, programs = folder / "source", folder / "venv" / "bin"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ".", source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", FIRST_RELEASE], check=True)
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    install = [programs / "pip", "install", "--constraint", source / "constraints.txt", source]
    subprocess.run(install, check=True, capture_output=True)
    return programs / "sensorfront"


def first_and_warm(command, study):
    """The seconds of a run with nothing compiled, and of the faster of two more."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{scratch}/compiled"}
        for run in range(3):
            started = time.perf_counter()
            arguments = [command, "run", study, "--out", f"{scratch}/{run}"]
            subprocess.run(arguments, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - started)
    return seconds[0], min(seconds[1:])


def compare(study, released):
    ours = first_and_warm(Path(sys.executable).with_name("sensorfront"), study)
    theirs = first_and_warm(released, study)
    # The Alps are now checked on the user's own grid, which may take twice the time.
    name, bars = ("the Alps", (2, 2)) if study == str(ALPS) else (study, (0.5, 0.67))
    for run, now, before, bar in zip(("first", "warm"), ours, theirs, bars, strict=True):
        detail = f"({now:.3g} s against {before:.3g} s)"
        report(f"{name}, {run}", now / before, at_most=bar, detail=detail)


heading(f"`sensorfront run`: time as a ratio to that of {FIRST_RELEASE}")
studies = [f"example:{name}" for name in EXAMPLES] + ([str(ALPS)] if ALPS.exists() else [])
with tempfile.TemporaryDirectory() as folder:
    released = install_first_release(Path(folder))
    for study in sys.argv[1:] or studies:
        compare(study, released)
finish()
