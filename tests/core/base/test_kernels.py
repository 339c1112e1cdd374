import os
import subprocess
import sys

SOURCE = """
from sensorfront.api import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))

print(quadruple(3))
"""


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file where a folder should be stops even root from writing there.
    (tmp_path / "model.py").write_text(SOURCE)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {**os.environ, "HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    env.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-W", "error", str(tmp_path / "model.py")]
    assert subprocess.run(command, env=env, capture_output=True, text=True).stdout == "12\n"


PARTS = """
from typing import NamedTuple
from sensorfront.api import kernel

OFFSET = 1

class Pair(NamedTuple):
    left: int
    right: int

@kernel
def double(x):
    return 2 * x
"""
CALLER = """
from parts import OFFSET, Pair, double
from sensorfront.api import kernel

@kernel
def total(pair: Pair):
    return double(pair.left) + OFFSET
"""
EDITS = """
import pathlib, sys

def outcome():
    from caller import Pair, total
    print(total(Pair(10, 100)), "cached" if total._compiled.stats.cache_hits else "compiled")
    del sys.modules["caller"], sys.modules["parts"]

outcome()
outcome()
parts = pathlib.Path("parts.py")
fields = "left: int\\n    right", "right: int\\n    left"
for old, new in [("2 * x", "3 * x"), ("OFFSET = 1", "OFFSET = 2"), fields]:
    parts.write_text(parts.read_text().replace(old, new))
    outcome()
"""


def test_a_kernel_is_compiled_anew_when_what_it_takes_from_another_file_changes(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    (tmp_path / "caller.py").write_text(CALLER)
    command = [sys.executable, "-B", "-W", "error", "-c", EDITS]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    expected = ["21 compiled", "21 cached", "31 compiled", "32 compiled", "302 compiled"]
    assert printed.splitlines() == expected


LOADING = """
import sys
import numpy as np
from sensorfront.api import kernel

@kernel
def scaled(value, by):
    return value * by

@kernel
def mixed(values):
    return scaled(values[-1], 2) + scaled(values[-1], 3) + len(np.empty(4))

print(mixed(np.arange(3.0)), "numba.np.linalg" in sys.modules, len(scaled._inner.signatures))
print(mixed(np.arange(int(sys.argv[1]), dtype=sys.argv[2])))
"""


def test_a_cached_kernel_loads_without_the_compiler_which_still_works_afterwards(tmp_path):
    (tmp_path / "model.py").write_text(LOADING)

    def printed(*arguments):
        command = [sys.executable, "-W", "error", tmp_path / "model.py", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    assert printed("4", "float64") == ["14.0", "True", "1", "19.0"]
    assert printed("5", "int32") == ["14.0", "False", "0", "24"]
