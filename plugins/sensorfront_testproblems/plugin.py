"""The entry point."""

from sensorfront import Register, hookimpl

_MODULES = {
    "zdt": ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6"),
    "dtlz": ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz7"),
    "constrained": ("bnh", "tnk", "osy"),
}


@hookimpl
def register_problems(register: Register) -> None:
    for module, names in _MODULES.items():
        for name in names:
            register(name, f"sensorfront_testproblems.{module}:{name.capitalize()}")
