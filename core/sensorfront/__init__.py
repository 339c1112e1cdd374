"""Multi-objective design of sensor networks. Plugin authors import from `sensorfront.api`."""

from sensorfront.base.garbage import making_lasting_objects as _making_lasting_objects

# Imports make many objects and no garbage, and sweeping them would take a seventh of the time.
with _making_lasting_objects():
    from sensorfront.base.errors import InputError, RunError, SensorfrontError, TryAgain
    from sensorfront.registry.hookspecs import Register, hookimpl
    from sensorfront.results.result import Result
    from sensorfront.runs.ask import ask
    from sensorfront.runs.load import history, load
    from sensorfront.runs.optimize import optimize
    from sensorfront.runs.refine import refine
    from sensorfront.runs.run import resume, run
    from sensorfront.runs.tell import tell
    from sensorfront.search.progress import Progress
    from sensorfront.study.versions import VERSIONS as _VERSIONS

__version__ = _VERSIONS["sensorfront"]
__all__ = [
    "InputError",
    "Progress",
    "Register",
    "Result",
    "RunError",
    "SensorfrontError",
    "TryAgain",
    "ask",
    "history",
    "hookimpl",
    "load",
    "optimize",
    "refine",
    "resume",
    "run",
    "tell",
]
