"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("custom", "sensorfront_custom.model:Custom")


@hookimpl
def register_examples(register: Register) -> None:
    register("custom", Path(__file__).parent / "examples" / "custom.toml")
    register("antenna", Path(__file__).parent / "examples" / "antenna.toml")
