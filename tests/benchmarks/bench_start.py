"""Whole commands, the first time and warm, beside the first release's.

Arguments name the studies to run, in place of each problem's main example and the Alps.
"""

import compileall
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import finish, heading, report

from support import CASES, ROOT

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


def seconds_of_run(command, study, compiled, scratch):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(compiled)}
    arguments = [command, "run", study, "--out", tempfile.mkdtemp(dir=scratch)]
    started = time.perf_counter()
    subprocess.run(arguments, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def first_and_warm(commands, study):
    """For each command, its fastest run with nothing compiled, and its fastest warm one.

    The commands take turns, so that noise hits all alike.
    """
    seconds = {command: ([], []) for command in commands}
    with tempfile.TemporaryDirectory() as scratch:
        for attempt, is_warm in itertools.product(range(2), (False, True, True)):
            for at, command in enumerate(commands):
                compiled = Path(scratch, f"compiled-{at}-{attempt}")
                seconds[command][is_warm].append(seconds_of_run(command, study, compiled, scratch))
    return [(min(first), min(warm)) for first, warm in seconds.values()]


def compare(study, released):
    ours, theirs = first_and_warm([Path(sys.executable).with_name("sensorfront"), released], study)
    # The Alps are now checked on the user's own grid, which may take twice the time.
    name, bars = ("the Alps", (2, 2)) if study == str(ALPS) else (study, (0.5, 0.67))
    for run, now, before, bar in zip(("first", "warm"), ours, theirs, bars, strict=True):
        detail = f"({now:.3g} s against {before:.3g} s)"
        report(f"{name}, {run}", now / before, at_most=bar, detail=detail)


heading(f"`sensorfront run`: time as a ratio to that of {FIRST_RELEASE}")
studies = [f"example:{name}" for name in EXAMPLES] + ([str(ALPS)] if ALPS.exists() else [])
for package in ("core", "plugins", "services"):  # as pip does for the first release
    compileall.compile_dir(ROOT / package, quiet=2)
with tempfile.TemporaryDirectory() as folder:
    released = install_first_release(Path(folder))
    for study in sys.argv[1:] or studies:
        compare(study, released)
finish()
