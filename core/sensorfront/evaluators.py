"""For those who write an evaluator or a server, or who use one outside a run."""

from sensorfront.evaluation.answers import read_answer
from sensorfront.evaluation.batching import BatchSizer
from sensorfront.evaluation.design_function import DesignFunction, DesignOutcome, FunctionBatch
from sensorfront.evaluation.evaluator import Activity, Evaluator, EvaluatorOptions, Part
from sensorfront.evaluation.further import further_values
from sensorfront.evaluation.local import score_part
from sensorfront.evaluation.task import Context, Task
from sensorfront.inputs.code import Code, read_code, script_version
from sensorfront.inputs.model_version import same_model
from sensorfront.runs.standalone import (
    TaskHost,
    open_evaluator,
    open_simulation,
    open_task,
    rate_rows,
    sample_tasks,
)

__all__ = [
    "Activity",
    "BatchSizer",
    "Code",
    "Context",
    "DesignFunction",
    "DesignOutcome",
    "Evaluator",
    "EvaluatorOptions",
    "FunctionBatch",
    "Part",
    "Task",
    "TaskHost",
    "further_values",
    "open_evaluator",
    "open_simulation",
    "open_task",
    "rate_rows",
    "read_answer",
    "read_code",
    "same_model",
    "sample_tasks",
    "score_part",
    "script_version",
]
