"""Conformance checks for plugin authors. Each raises `AssertionError` with what is wrong.

Each takes a study and `settings`, as `sensorfront.run` does, to give the thing something to work
on. A module of hooks that is not installed may be given as `plugin`.
"""

from sensorfront.testing.checks import (
    check_algorithm,
    check_objective,
    check_operator,
    check_problem,
)

__all__ = ["check_algorithm", "check_objective", "check_operator", "check_problem"]
