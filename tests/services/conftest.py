import os
import sys

collect_ignore_glob = [] if sys.platform == "linux" else ["test_*.py"]  # they look into /proc

# These tests start many processes, each of which would otherwise compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
