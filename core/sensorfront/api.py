"""What plugins and services may import from the core, beside the `sensorfront` package itself."""

from sensorfront.algorithm import Algorithm
from sensorfront.arrays import Indices, Mask, Matrix, Vector, kernel
from sensorfront.decisions.decision import Candidates, Decision
from sensorfront.decisions.worth import trade_off_worth
from sensorfront.engine import Engine
from sensorfront.errors import (
    InputError,
    OptionError,
    RunError,
    SensorfrontError,
    describe_exception,
    listing,
    suggest,
)
from sensorfront.evaluation.direct import open_task
from sensorfront.evaluation.evaluator import (
    PART_SECONDS,
    Evaluator,
    EvaluatorOptions,
    Part,
    back_off,
    open_evaluator,
)
from sensorfront.evaluation.local import score_part
from sensorfront.evaluation.task import Context, EngineTask, Task, installed, rebuild
from sensorfront.geography.elevation import Elevation, Terrain
from sensorfront.geography.feature import Feature
from sensorfront.geography.geography import Geography
from sensorfront.geography.options import GridSource, Place, Position, ShapeFile, ShapeSource
from sensorfront.geography.track import Track
from sensorfront.inputs import Inputs
from sensorfront.inputs.code import Code, read_code
from sensorfront.inputs.tables import Column, Table, TableFile, TableSource
from sensorfront.loaded import LoadedStudy
from sensorfront.operators import Crossover, Mutation, Repair, Sampling, Variables
from sensorfront.options import Named, Options, parse, under
from sensorfront.picture import (
    Areas,
    Bars,
    Chart,
    Discs,
    Layer,
    Lines,
    Map,
    Panel,
    Picture,
    Points,
    Raster,
    Role,
    Sheet,
    WorldMap,
)
from sensorfront.problem import (
    Batch,
    Design,
    Front,
    Goal,
    Objective,
    Problem,
    ProblemOptions,
    Rows,
    objective,
)
from sensorfront.registry import Registry
from sensorfront.samples import sample_tasks
from sensorfront.search.dominance import non_dominated
from sensorfront.search.handle import Search
from sensorfront.search.population import Population
from sensorfront.search.scoring import Measure
from sensorfront.space import Block, Kind, Space
from sensorfront.store.files import write_csv

__all__ = [
    "PART_SECONDS",
    "Algorithm",
    "Areas",
    "Bars",
    "Batch",
    "Block",
    "Candidates",
    "Chart",
    "Code",
    "Column",
    "Context",
    "Crossover",
    "Decision",
    "Design",
    "Discs",
    "Elevation",
    "Engine",
    "EngineTask",
    "Evaluator",
    "EvaluatorOptions",
    "Feature",
    "Front",
    "Geography",
    "Goal",
    "GridSource",
    "Indices",
    "InputError",
    "Inputs",
    "Kind",
    "Layer",
    "Lines",
    "LoadedStudy",
    "Map",
    "Mask",
    "Matrix",
    "Measure",
    "Mutation",
    "Named",
    "Objective",
    "OptionError",
    "Options",
    "Panel",
    "Part",
    "Picture",
    "Place",
    "Points",
    "Population",
    "Position",
    "Problem",
    "ProblemOptions",
    "Raster",
    "Registry",
    "Repair",
    "Role",
    "Rows",
    "RunError",
    "Sampling",
    "Search",
    "SensorfrontError",
    "ShapeFile",
    "ShapeSource",
    "Sheet",
    "Space",
    "Table",
    "TableFile",
    "TableSource",
    "Task",
    "Terrain",
    "Track",
    "Variables",
    "Vector",
    "WorldMap",
    "back_off",
    "describe_exception",
    "installed",
    "kernel",
    "listing",
    "non_dominated",
    "objective",
    "open_evaluator",
    "open_task",
    "parse",
    "read_code",
    "rebuild",
    "sample_tasks",
    "score_part",
    "suggest",
    "trade_off_worth",
    "under",
    "write_csv",
]
