"""The `custom` problem."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensorfront.api import (
    Block,
    Design,
    InputError,
    Inputs,
    Matrix,
    Objective,
    OptionError,
    Problem,
    Space,
    Vector,
    suggest,
)
from sensorfront.evaluators import FunctionBatch
from sensorfront_custom.function import Function
from sensorfront_custom.options import CustomOptions, Variable


class Custom(Problem[CustomOptions]):
    """Your own function of real, integer, binary and choice variables."""

    options_model = CustomOptions
    is_users_own = True

    def __init__(self, options: CustomOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        self.constraints = options.constraints
        self.outputs = [*(output.name for output in options.objectives), *options.constraints]
        _refuse_repeats("variables", [variable.name for variable in options.variables])
        _refuse_repeats("objectives", self.outputs[: len(options.objectives)])
        _refuse_repeats("constraints", self.outputs)
        self.space = Space(
            *(_block(v, f"variables[{at}]") for at, v in enumerate(options.variables))
        )
        try:
            function = inputs.function(options.function, files=options.files)
        except OptionError:
            raise
        except InputError as error:
            raise OptionError("function", str(error)) from error
        self.function = None
        if function is not None:
            self.function = Function(function, options.takes, self.outputs, self.decode)

    def chosen_objectives(self) -> Sequence[str]:
        return [output.name for output in self.options.objectives]

    def own_objectives(self) -> Mapping[str, Objective]:
        def column(at: int) -> Any:
            return lambda answers: answers.values[:, at]

        return {
            output.name: Objective(column(at), output.goal, output.unit)
            for at, output in enumerate(self.options.objectives)
        }

    def batch(self, designs: Matrix) -> "Answers":
        return Answers(self, designs)

    def violations(self, batch: "Answers") -> Matrix:
        return batch.values[:, len(self.options.objectives) :]

    def decode(self, row: Vector) -> Design:
        design = {}
        for variable in self.options.variables:
            numbers = row[self.space.columns(variable.name)]
            values = (numbers if variable.type == "real" else numbers.astype(np.int64)).tolist()
            if variable.choices:
                values = [variable.choices[position] for position in values]
            design[variable.name] = values if variable.count else values[0]
        return design

    def encode(self, design: Design) -> Vector:
        for name in design:
            if name not in self.space.blocks:
                raise OptionError(name, f"is no variable. {suggest(name, self.space.blocks)}")
        blocks = zip(self.options.variables, self.space.blocks.values(), strict=True)
        return np.concatenate([_encode(design, variable, block) for variable, block in blocks])


class Answers(FunctionBatch[Custom]):
    """What the function says of a batch."""

    @cached_property
    def values(self) -> Matrix:
        """A row for each design: the objectives, then the constraints."""
        if self.problem.function is None:
            raise InputError("problem.function: is missing. Add it, or use --evaluator grpc://...")
        return self.problem.function.score(self)

    def score(self) -> None:
        _ = self.values


def _refuse_repeats(key: str, names: list[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise OptionError(key, f"the name {name!r} is used twice. Rename one.")
        seen.add(name)


def _block(variable: Variable, key: str) -> Block:
    count = variable.count or 1
    if variable.choices:
        return Block.choice(variable.name, len(variable.choices), count=count)
    if variable.low is None or variable.high is None:
        return Block.binary(variable.name, count=count)
    make = Block.real if variable.type == "real" else Block.integer
    try:
        return make(variable.name, variable.low, variable.high, count=count)
    except ValueError:
        cause = f"no {variable.type} value lies from {variable.low} to {variable.high}."
        raise OptionError(key, f"{cause} Check low and high.") from None


def _encode(design: Design, variable: Variable, block: Block) -> Vector:
    if variable.name not in design:
        raise OptionError(variable.name, "is missing. Add it.")
    given = design[variable.name]
    values = given if isinstance(given, list) else [given]
    if len(values) != len(block):
        raise OptionError(variable.name, f"has {len(values)} values. Give {len(block)}.")
    numbers = []
    for value, low, high in zip(values, block.low, block.high, strict=True):
        if variable.choices:
            if value not in variable.choices:
                fix = suggest(str(value), map(str, variable.choices))
                raise OptionError(variable.name, f"{value!r} is not among its choices. {fix}")
            value = variable.choices.index(value)
        fits = isinstance(value, int | float) and low <= value <= high
        if not fits or (variable.type != "real" and value != int(value)):
            cause = f"is {value!r}. Give a {variable.type} value from {low:g} to {high:g}."
            raise OptionError(variable.name, cause)
        numbers.append(value)
    return np.array(numbers, np.float64)
