"""For those who write an evaluator or a server, or who use one outside a run."""

from sensorfront.evaluation.answers import read_answer
from sensorfront.evaluation.batching import BatchSizer
from sensorfront.evaluation.evaluator import Evaluator, EvaluatorOptions, Part
from sensorfront.evaluation.local import score_part
from sensorfront.evaluation.task import Context, Task
from sensorfront.inputs.code import Code, read_code, script_version
from sensorfront.inputs.model_version import same_model
from sensorfront.runs.standalone import TaskHost, open_evaluator, open_task, rate_rows, sample_tasks

__all__ = [
    "BatchSizer",
    "Code",
    "Context",
    "Evaluator",
    "EvaluatorOptions",
    "Part",
    "Task",
    "TaskHost",
    "open_evaluator",
    "open_task",
    "rate_rows",
    "read_answer",
    "read_code",
    "same_model",
    "sample_tasks",
    "score_part",
    "script_version",
]
