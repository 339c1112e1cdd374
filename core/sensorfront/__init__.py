"""Multi-objective design of sensor networks. Plugin authors import from `sensorfront.api`."""

from sensorfront.errors import InputError, RunError, SensorfrontError, TryAgain
from sensorfront.hookspecs import Register, hookimpl
from sensorfront.refinement import refine
from sensorfront.result import Result
from sensorfront.runner import resume, run
from sensorfront.search.loop import Progress
from sensorfront.store.load import load
from sensorfront.versions import VERSIONS as _VERSIONS

__version__ = _VERSIONS["sensorfront"]
__all__ = [
    "InputError",
    "Progress",
    "Register",
    "Result",
    "RunError",
    "SensorfrontError",
    "TryAgain",
    "hookimpl",
    "load",
    "refine",
    "resume",
    "run",
]
