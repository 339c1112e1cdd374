"""What many tests share."""

import csv
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
"""Reference cases and public data. A test that reads it is marked `shared`."""
CASES = SHARED / "cases"
UNVERIFIED = {"verify": False}
"""The `[evaluator]` table of a test that counts what the search itself evaluates."""
COMMAND = [sys.executable, "-m", "sensorfront"]


def cli(*arguments, status=0, **options):
    """Run the command line in a process of its own, and check its exit status."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr or "--debug" in arguments
    return done


@contextmanager
def serving(*arguments, listen="127.0.0.1:0", **options):
    """Run `sensorfront serve`, and give its process, with its HOST:PORT as `target`."""
    command = [*COMMAND, "serve", "--listen", listen, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            line = server.stdout.readline()
            assert "://" in line, "the server did not start"
            server.target = line.partition("://")[2].split()[0]
            yield server
        finally:
            server.kill()


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_jsonl(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def custom(function, variables=3, objectives=2, *, constraints=(), **tables):
    """A study of a function. Numbers stand for real variables in 0..1 and minimised objectives."""
    if isinstance(variables, int):
        variables = [{"name": "x", "type": "real", "low": 0, "high": 1, "count": variables}]
    if isinstance(objectives, int):
        objectives = [{"name": f"f{n + 1}", "goal": "min"} for n in range(objectives)]
    problem = {"name": "custom", "function": function, "variables": variables}
    return {"problem": {**problem, "objectives": objectives, "constraints": constraints}, **tables}


def plain_front(points):
    """The distinct points that no other dominates, sorted, by comparing every pair."""
    points = sorted({tuple(map(float, point)) for point in points})
    return [
        point
        for at, point in enumerate(points)
        if not any(all(a <= b for a, b in zip(rival, point, strict=True)) for rival in points[:at])
    ]
