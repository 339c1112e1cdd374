"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("clustered", "sensorfront_clustered.model:ClusteredNetwork")


@hookimpl
def register_objectives(register: Register) -> None:
    counts = ("heads", "high_nodes", "low_nodes")
    for name in (*counts, "uncovered", "connectivity", "energy", "throughput", "cost"):
        register(name, f"sensorfront_clustered.objectives:{name}", problem="clustered")


@hookimpl
def register_operators(register: Register) -> None:
    for name, operator in {
        "random-network": "RandomNetwork",
        "swap-clusters": "SwapClusters",
        "change-mode": "ChangeMode",
        "join-head": "JoinHead",
        "rearrange": "Rearrange",
        "relocate-duplicates": "RelocateDuplicates",
        "mend-clusters": "MendClusters",
    }.items():
        register(name, f"sensorfront_clustered.operators:{operator}", problem="clustered")


@hookimpl
def register_pictures(register: Register) -> None:
    register("network", "sensorfront_clustered.picture:NetworkPicture", problem="clustered")


@hookimpl
def register_commands(register: Register) -> None:
    register("clustered-paper", "sensorfront_clustered.commands:clustered_paper")


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("clustered", "clustered-relay", "clustered-paper-operators"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
