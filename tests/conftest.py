import os

import pytest

from support import SHARED

# The tests start many processes, each of which would otherwise compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"{SHARED} is missing, and these tests may not skip in CI")
        pytest.skip("needs the reference cases in ../shared")
