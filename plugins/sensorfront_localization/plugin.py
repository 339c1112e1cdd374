"""The entry point. It names things by path, so that nothing is imported until a study needs it."""

from pathlib import Path

from sensorfront import Register, hookimpl

PROBLEM = "localization"


@hookimpl
def register_problems(register: Register) -> None:
    register(PROBLEM, f"{__package__}.model:LocalizationProblem")


@hookimpl
def register_objectives(register: Register) -> None:
    for name in ("error", "energy", "price", "area", "short_targets", "capacity_use"):
        register(name, f"{__package__}.objectives:{name}", problem=PROBLEM)


@hookimpl
def register_operators(register: Register) -> None:
    register("random-assignment", f"{__package__}.operators:RandomAssignment", problem=PROBLEM)
    register("swap-regions", f"{__package__}.operators:SwapRegions", problem=PROBLEM)
    register("reassign", f"{__package__}.operators:Reassign", problem=PROBLEM)
    register("fit-to-capacity", f"{__package__}.operators:FitToCapacity", problem=PROBLEM)


@hookimpl
def register_algorithms(register: Register) -> None:
    register("exact", f"{__package__}.exact:Exact", problem=PROBLEM)
    register("nn", f"{__package__}.heuristics:NearestNeighbour", problem=PROBLEM)
    register("nnmh", f"{__package__}.heuristics:NearestNeighbourWithSwapping", problem=PROBLEM)
    register("hs", f"{__package__}.heuristics:HeuristicSearch", problem=PROBLEM)
    register("hsmh", f"{__package__}.heuristics:HeuristicSearchWithSwapping", problem=PROBLEM)


@hookimpl
def register_pictures(register: Register) -> None:
    register(PROBLEM, f"{__package__}.picture:LocalizationPicture", problem=PROBLEM)


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("localization", "localization-prices"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
