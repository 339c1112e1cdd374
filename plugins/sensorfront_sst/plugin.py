"""The entry point."""

from pathlib import Path

from sensorfront import Register, hookimpl


@hookimpl
def register_problems(register: Register) -> None:
    register("sst", "sensorfront_sst.model:TelescopeNetwork")


@hookimpl
def register_objectives(register: Register) -> None:
    paper = ("sensors", "performance", "spread", "cost", "performance_total")
    for name in (*paper, "catalogue_coverage"):
        register(name, f"sensorfront_sst.objectives:{name}", problem="sst")


@hookimpl
def register_operators(register: Register) -> None:
    for name, operator in {
        "random-network": "RandomNetwork",
        "swap-telescopes": "SwapTelescopes",
        "reallocate": "Reallocate",
        "attract-to-caps": "AttractToCaps",
        "round-to-step": "RoundToStep",
        "fit-to-caps": "FitToCaps",
    }.items():
        register(name, f"sensorfront_sst.operators:{operator}", problem="sst")


@hookimpl
def register_algorithms(register: Register) -> None:
    register("exact", "sensorfront_sst.exact:Exact", problem="sst")


@hookimpl
def register_pictures(register: Register) -> None:
    register("telescope-time", "sensorfront_sst.picture:TelescopeTime", problem="sst")


@hookimpl
def register_examples(register: Register) -> None:
    for name in ("sst", "sst-paper-case1", "sst-paper-case2", "sst-orbits"):
        register(name, Path(__file__).parent / "examples" / f"{name}.toml")
