"""The entry point."""

from sensorfront import Register, hookimpl

_ALGORITHMS = {
    "nsga2": "Nsga2",
    "nsga3": "Nsga3",
    "spea2": "Spea2",
    "moead": "Moead",
    "ibea": "Ibea",
    "pesa2": "Pesa2",
    "paes": "Paes",
    "eps-moea": "EpsMoea",
    "gde3": "Gde3",
    "smpso": "Smpso",
    "omopso": "Omopso",
}


@hookimpl
def register_algorithms(register: Register) -> None:
    for name, algorithm in _ALGORITHMS.items():
        register(f"platypus:{name}", f"sensorfront_platypus.algorithms:{algorithm}")


@hookimpl
def register_problems(register: Register) -> None:
    register("platypus", "sensorfront_platypus.model:PlatypusProblem")
