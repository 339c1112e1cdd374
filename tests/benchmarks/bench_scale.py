"""Memory, growth with the budget, and the first run's compile time. Each in a new process."""

import json
import os
import subprocess
import sys
import tempfile

from timing import finish, heading, report

MEASURE = """
import json, resource, sys, time
import sensorfront
study, budgets, out = json.loads(sys.argv[1])
seconds = []
for budget in budgets:
    started = time.perf_counter()
    sensorfront.run(study, settings=[f"algorithm.evaluations={budget}"], out=out)
    seconds.append(time.perf_counter() - started)
print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
"""


def measure(study, budgets, out=None, **environment):
    """The seconds for each budget, and the peak memory in MB."""
    command = [sys.executable, "-c", MEASURE, json.dumps([study, budgets, out])]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return json.loads(done.stdout)


heading("Scale: a million evaluations of 30 variables")
PROBLEMS = {
    "ZDT1": {"name": "zdt1"},
    "DTLZ2, 3 objectives": {"name": "dtlz2", "variables": 30},
    "DTLZ2, 7 objectives": {"name": "dtlz2", "variables": 30, "objectives": 7},
}
for name, problem in PROBLEMS.items():
    (_, small, large), megabytes = measure({"problem": problem}, [100_000, 100_000, 1_000_000])
    report(f"{name}: peak MB", megabytes, at_most=1000)
    detail = f"({large:.3g} s against {small:.3g} s)"
    report(f"{name}: time, as a ratio to a tenth as many", large / small, at_most=15, detail=detail)
with tempfile.TemporaryDirectory() as folder:
    (seconds,), megabytes = measure({"problem": PROBLEMS["ZDT1"]}, [1_000_000], folder)
    report("ZDT1 with a run folder: peak MB", megabytes, at_most=1000, detail=f"({seconds:.3g} s)")

heading("The first run: seconds spent compiling")
for name, study in (("zdt1", {"problem": {"name": "zdt1"}}), ("example:sst", "example:sst")):
    with tempfile.TemporaryDirectory() as cache:
        (cold,), _ = measure(study, [30_000], NUMBA_CACHE_DIR=cache)
        (warm,), _ = measure(study, [30_000], NUMBA_CACHE_DIR=cache)
    report(name, cold - warm, detail=f"({cold:.3g} s, then {warm:.3g} s)")
finish()
