"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("tracking", "sensorfront_tracking.model:Tracking")


@hookimpl
def register_objectives(register: Register) -> None:
    for name in ("cost", "pcrlb", "sensors"):
        register(name, f"sensorfront_tracking.objectives:{name}", problem="tracking")


@hookimpl
def register_operators(register: Register) -> None:
    register("random-subset", "sensorfront_tracking.operators:RandomSubset", problem="tracking")


@hookimpl
def register_decisions(register: Register) -> None:
    register("policy", "sensorfront_tracking.decisions:ByPolicy", problem="tracking")


@hookimpl
def register_pictures(register: Register) -> None:
    register("track", "sensorfront_tracking.picture:TrackPicture", problem="tracking")


@hookimpl
def register_engines(register: Register) -> None:
    register("tracking-trial", "sensorfront_tracking.trials:TrialEngine")


@hookimpl
def register_commands(register: Register) -> None:
    register("tracking-trials", "sensorfront_tracking.commands:trials")
    register("tracking-paper", "sensorfront_tracking.commands:paper")


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("tracking", "tracking-gpx"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
