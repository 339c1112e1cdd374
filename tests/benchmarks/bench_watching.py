"""What it costs to read a run while it goes on, and to write the history of a long one."""

import contextlib
import logging
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from timing import finish, heading, report

import sensorfront
from support import COMMAND

READS_A_SECOND = 20
# A model that computes also competes with the reader for the processor. One that waits does not.
WORK = {"waits": "time.sleep(0.02)", "computes": "sum(range(1_000_000))"}
MODEL = """
import time

def score(x):
    {work}
    return x[0], 1 - x[0] ** 0.5 + x[1:].sum()
"""
STUDY = """
[problem]
name = "custom"
function = "model.py:score"
takes = "row"
variables = [{ name = "x", type = "real", low = 0, high = 1, count = 10 }]
objectives = [{ name = "f1", goal = "min" }, { name = "f2", goal = "min" }]

[algorithm]
name = "nsga2"
population = 20
evaluations = 800
"""


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def timed_run(study, out, *, reading):
    """The seconds that a run takes, and how often its front was read meanwhile."""
    started, reads = time.perf_counter(), 0
    with start("run", study, "--out", out) as run:
        while run.poll() is None:
            next_read = time.perf_counter() + 1 / READS_A_SECOND
            if reading:
                with contextlib.suppress(sensorfront.InputError):  # nothing is scored yet
                    sensorfront.load(out)
                    reads += 1
            time.sleep(max(0, next_read - time.perf_counter()))
    assert run.returncode == 0
    return time.perf_counter() - started, reads


def reading_a_live_run(folder, kind):
    folder.mkdir()
    (folder / "model.py").write_text(MODEL.format(work=WORK[kind]))
    (study := folder / "study.toml").write_text(STUDY)
    ratios, rates = [], []
    for pair in range(5):
        alone, _ = timed_run(study, folder / f"alone-{pair}", reading=False)
        watched, reads = timed_run(study, folder / f"watched-{pair}", reading=True)
        ratios.append(watched / alone)
        rates.append(reads / watched)
    assert len({front.read_bytes() for front in folder.glob("*/front.csv")}) == 1
    detail = (
        f"({min(ratios):.3g} to {max(ratios):.3g}; {statistics.mean(rates):.0f} reads a second)"
    )
    work = f"a model that {kind}: time while read, over time alone"
    report(work, statistics.median(ratios), at_most=1.05, detail=detail)


def long_history(folder):
    (study := folder / "zdt1.toml").write_text('[problem]\nname = "zdt1"\n')
    for evaluations in (100_000, 1_000_000):
        out = folder / str(evaluations)
        budget = f"algorithm.evaluations={evaluations}"
        assert start("run", study, "--out", out, "--set", budget).wait() == 0
        started = time.perf_counter()
        with start("history", out) as history:
            _, status, usage = os.wait4(history.pid, 0)
        assert status == 0
        work = f"`history` of {evaluations:,} evaluations: peak MB"
        detail = f"({time.perf_counter() - started:.3g} s)"
        report(work, usage.ru_maxrss / 1024, at_most=500, detail=detail)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    heading("Watching a run")
    with tempfile.TemporaryDirectory() as scratch:
        for kind in WORK:
            reading_a_live_run(Path(scratch, kind), kind)
        long_history(Path(scratch))
    finish()
