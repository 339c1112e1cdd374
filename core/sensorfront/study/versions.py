"""The software and the hardware that a run's result depends on."""

import platform
from importlib import metadata

import numpy as np

from sensorfront.study.resolved import Study

VERSIONS = {
    "python": platform.python_version(),
    "sensorfront": metadata.version("sensorfront"),
    "numpy": np.__version__,
    "numba": metadata.version("numba"),
}


def processor() -> str:
    """The kind of this computer's processor. Another kind may round otherwise."""
    from llvmlite.binding import get_host_cpu_name

    return f"{platform.machine()} {get_host_cpu_name()}"


def versions_used(study: Study) -> dict[str, str]:
    """`VERSIONS`, and those of the packages whose plugins the study uses."""
    registry = study.registry
    used = [
        registry.find("problem", study.problem_name),
        registry.find("algorithm", study.algorithm_name, study.problem_name),
        *(
            registry.find("operator", choice.name, study.problem_name)
            for chosen in study.operators.values()
            for choice in chosen
        ),
        *(e for e in registry.entries("objective") if e.problem == study.problem_name),
    ]
    return {**VERSIONS, **{entry.plugin.package: entry.plugin.version for entry in used}}
