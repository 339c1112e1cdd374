"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("localization", "sensorfront_localization.model:Localization")


@hookimpl
def register_objectives(register: Register) -> None:
    for name in ("error", "energy", "price"):
        register(name, f"sensorfront_localization.objectives:{name}", problem="localization")


@hookimpl
def register_algorithms(register: Register) -> None:
    for name, algorithm in {
        "exact": "exact:Exact",
        "nn": "heuristics:NearestNeighbour",
        "nnmh": "heuristics:NearestNeighbourWithSwapping",
        "hs": "heuristics:HeuristicSearch",
        "hsmh": "heuristics:HeuristicSearchWithSwapping",
    }.items():
        register(name, f"sensorfront_localization.{algorithm}", problem="localization")


@hookimpl
def register_operators(register: Register) -> None:
    for name, operator in {
        "random-assignment": "RandomAssignment",
        "swap-regions": "SwapRegions",
        "reassign": "Reassign",
        "fit-to-capacity": "FitToCapacity",
    }.items():
        register(name, f"sensorfront_localization.operators:{operator}", problem="localization")


@hookimpl
def register_pictures(register: Register) -> None:
    picture = "sensorfront_localization.picture:AssignmentPicture"
    register("assignments", picture, problem="localization")


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("localization", "localization-prices"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
