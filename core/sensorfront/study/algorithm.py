"""Settles a study's algorithm and its budget."""

from collections.abc import Mapping
from typing import Any

from sensorfront.base.options import under
from sensorfront.model.problem import Problem
from sensorfront.registry import Registry
from sensorfront.search.algorithm import Algorithm
from sensorfront.search.options import BUDGET_KEYS

DEFAULT_EVALUATIONS = 25_000


def choose_algorithm(
    given: Mapping[str, Any],
    problem_name: str,
    problem: Problem[Any],
    objectives: list[str],
    registry: Registry,
) -> tuple[str, Algorithm]:
    """The name and the algorithm that the study's table, the problem's default and ours come to."""
    default = {"name": "nsga2" if len(objectives) < 3 else "nsga3"}
    default |= problem.default_algorithm
    name = str(given.get("name", default["name"]))
    with under("name"):
        registry.find("algorithm", name, problem_name)
    budget: dict[str, Any] = {key: default.pop(key) for key in BUDGET_KEYS if key in default}
    exact = registry.load("algorithm", name, problem_name).exact
    if any(given.get(key) is not None for key in BUDGET_KEYS):
        budget = {}
    elif exact:
        budget = budget if name == default["name"] else {}
    elif not budget:
        budget = {"evaluations": DEFAULT_EVALUATIONS}
    table = {**(default if name == default["name"] else {}), **given, **budget, "name": name}
    algorithm: Algorithm = registry.build("algorithm", table, problem_name)
    algorithm.check(problem, objectives)
    return name, algorithm
