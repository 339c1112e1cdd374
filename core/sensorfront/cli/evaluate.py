"""`sensorfront evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sensorfront.base.errors import InputError, RunError
from sensorfront.base.options import in_file
from sensorfront.cli.parameters import EvaluatorOption, SeedOption, SetOption, StudyArgument
from sensorfront.inputs.designs import parse_designs
from sensorfront.inputs.text import read_bytes
from sensorfront.study.file import read_study
from sensorfront.study.preparation import discover, prepare


def evaluate(
    study: StudyArgument,
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN.json", help="A design, or a line of designs.jsonl.")
    ],
    seed: SeedOption = 0,
    settings: SetOption = None,
    evaluator: EvaluatorOption = "local",
) -> None:
    """Score one design as it is, and print the result as JSON."""
    registry = discover()
    file = read_study(study, registry, settings or ())
    given, *others = parse_designs(read_bytes(design), str(design))
    if others:
        cause = f"holds {len(others) + 1} designs. Give a file with one, such as a line of it."
        raise InputError(f"{design}: {cause}")
    with prepare(file, registry, seed=seed, evaluator=evaluator) as (ready, pool):
        stage = next(ready.problem.stages())
        with in_file(str(design)):
            row = np.array(stage.encode(given), np.float64)
        (part,) = pool.evaluate(ready.task(stage), row[None])
    outputs = dict(zip(ready.scoring.outputs, part.values[0], strict=True))
    for name, value in outputs.items():
        if not np.isfinite(value):
            raise RunError(f"{design}: failed: {part.errors.get(0, f'{name} is {value}')}")
    print(json.dumps(ready.scoring.verdict(part.values[0])))
