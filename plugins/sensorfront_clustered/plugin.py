"""The entry point. It names things by path, so that nothing is imported until a study needs it."""

from pathlib import Path

from sensorfront import Register, hookimpl

PROBLEM = "clustered"


@hookimpl
def register_problems(register: Register) -> None:
    register(PROBLEM, f"{__package__}.model:ClusteredProblem")


@hookimpl
def register_objectives(register: Register) -> None:
    for name in (
        "heads",
        "high_nodes",
        "low_nodes",
        "uncovered",
        "undelivered",
        "cut_off",
        "connectivity",
        "energy",
        "throughput",
        "cost",
    ):
        register(name, f"{__package__}.objectives:{name}", problem=PROBLEM)


@hookimpl
def register_operators(register: Register) -> None:
    register("random-network", f"{__package__}.operators:RandomNetwork", problem=PROBLEM)
    register("swap-clusters", f"{__package__}.operators:SwapClusters", problem=PROBLEM)
    register("rearrange", f"{__package__}.operators:Rearrange", problem=PROBLEM)
    register("change-mode", f"{__package__}.operators:ChangeMode", problem=PROBLEM)
    register("join-head", f"{__package__}.operators:JoinHead", problem=PROBLEM)
    register("mend-clusters", f"{__package__}.operators:MendClusters", problem=PROBLEM)
    register("relocate-duplicates", f"{__package__}.operators:RelocateDuplicates", problem=PROBLEM)


@hookimpl
def register_pictures(register: Register) -> None:
    register(PROBLEM, f"{__package__}.picture:ClusteredPicture", problem=PROBLEM)


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("clustered", "clustered-relay", "clustered-paper", "clustered-paper-operators"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")


@hookimpl
def register_commands(register: Register) -> None:
    register("clustered-paper", f"{__package__}.commands:paper")
