"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("layout", "sensorfront_layout.model:SensorLayout")


@hookimpl
def register_objectives(register: Register) -> None:
    for name in (
        "coverage",
        "sensors",
        "survivability",
        "coverage_after_failure",
        "expected_coverage",
    ):
        register(name, f"sensorfront_layout.objectives:{name}", problem="layout")


@hookimpl
def register_operators(register: Register) -> None:
    for name, operator in {
        "random-layout": "operators:RandomLayout",
        "swap-regions": "operators:SwapRegions",
        "move-sensors": "operators:MoveSensors",
        "add-sensor": "operators:AddSensor",
        "remove-sensor": "operators:RemoveSensor",
        "spread-sensors": "operators:SpreadSensors",
        "climb": "operators:Climb",
        "reconnect": "repair:Reconnect",
    }.items():
        register(name, f"sensorfront_layout.{operator}", problem="layout")


@hookimpl
def register_pictures(register: Register) -> None:
    register("layout", "sensorfront_layout.picture:LayoutPicture", problem="layout")


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("layout", "layout-perimeter", "layout-facility", "layout-airdrop", "layout-site"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
