"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_engines(register: Register) -> None:
    register("orbits", "sensorfront_services.engines.orbits:Orbits")
    register("experts", "sensorfront_services.engines.experts:Experts")
