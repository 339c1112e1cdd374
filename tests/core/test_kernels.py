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
