"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_algorithms(register: Register) -> None:
    register("surrogate", "sensorfront_surrogate.algorithm:Surrogate")
