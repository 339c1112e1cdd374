"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_engines(register: Register) -> None:
    register("orbits", "sensorfront_ratings.orbits:Orbits")
    register("experts", "sensorfront_ratings.experts:Experts")
