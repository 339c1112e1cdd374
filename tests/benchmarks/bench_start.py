"""Whole commands, the first time and warm, beside the first release's.

Arguments name the studies to run, in place of each problem's main example and the Alps.
"""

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


def install(source, folder):
    """The command of a checkout, in an environment that holds nothing else, as a user has it."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    pip = [folder / "bin" / "pip", "install", "--constraint", source / "constraints.txt", source]
    subprocess.run(pip, check=True, capture_output=True)
    return folder / "bin" / "sensorfront"


def check_out_first_release(folder):
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", FIRST_RELEASE], check=True)
    return folder


def forget_templates(command):
    """The report's compiled templates lie beside the package, and not in numba's cache."""
    for path in command.parents[1].glob("lib/*/site-packages/sensorfront/report/*/*.jinja-*"):
        path.unlink()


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
                if not is_warm:
                    forget_templates(command)
                seconds[command][is_warm].append(seconds_of_run(command, study, compiled, scratch))
    return [(min(first), min(warm)) for first, warm in seconds.values()]


def compare(study, commands):
    ours, theirs = first_and_warm(commands, study)
    # The Alps are now checked on the user's own grid, which may take twice the time.
    name, bars = ("the Alps", (2, 2)) if study == str(ALPS) else (study, (0.5, 0.67))
    for run, now, before, bar in zip(("first", "warm"), ours, theirs, bars, strict=True):
        detail = f"({now:.3g} s against {before:.3g} s)"
        report(f"{name}, {run}", now / before, at_most=bar, detail=detail)


heading(f"`sensorfront run`: time as a ratio to that of {FIRST_RELEASE}")
studies = [f"example:{name}" for name in EXAMPLES] + ([str(ALPS)] if ALPS.exists() else [])
with tempfile.TemporaryDirectory() as folder:
    first_release = check_out_first_release(Path(folder, "source"))
    commands = install(ROOT, Path(folder, "now")), install(first_release, Path(folder, "first"))
    for study in sys.argv[1:] or studies:
        compare(study, commands)
finish()
