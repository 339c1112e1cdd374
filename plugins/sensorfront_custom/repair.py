"""The user's own `repair`, as an operator."""

import json
from typing import Any

import numpy as np

from sensorfront.api import (
    InputError,
    Matrix,
    OptionError,
    Repair,
    Variables,
    Vector,
    describe_exception,
)


class UsersRepair(Repair):
    """Pass every design through the function that `problem.repair` names."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem = variables.problem
        if problem.repair_function is None:
            return designs
        rows = problem.canonical(designs.copy())
        mended = np.array([_mended(row, problem) for row in rows]).reshape(rows.shape)
        # Dividing shares by their sum a second time changes their last bits. The design would then
        # seem new, and be paid for again.
        rounding = 1e-13 * np.maximum(np.abs(rows), variables.high - variables.low)
        is_unchanged = (np.abs(mended - rows) <= rounding).all(axis=1, keepdims=True)
        return np.where(is_unchanged, rows, mended)


def _mended(row: Vector, problem: Any) -> Vector:
    design = problem.decode(row)
    try:
        answer = problem.repair_function(design)
    except Exception as error:
        shown = json.dumps(problem.decode(row))
        raise InputError(
            f"problem.repair: {describe_exception(error)}, for {shown:.300}"
        ) from error
    answer = design if answer is None else answer  # it may have changed the design in place
    if not isinstance(answer, dict):
        raise InputError(f"problem.repair: returned {answer!r:.100}. Return the design, as a dict.")
    try:
        return np.asarray(problem.encode({name: _as_json(answer[name]) for name in answer}))
    except OptionError as error:
        raise InputError(f"problem.repair: returned a design in which {error}") from None


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(map(_as_json, value)) if isinstance(value, list | tuple | set) else value
