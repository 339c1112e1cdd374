"""What a plugin may import from the core. Evaluators have `sensorfront.evaluators` too."""

from sensorfront.algorithm import Algorithm
from sensorfront.arrays import Indices, Mask, Matrix, Vector, kernel
from sensorfront.decisions.decision import Candidates, Decision
from sensorfront.engine import Engine
from sensorfront.errors import (
    InputError,
    OptionError,
    RunError,
    describe_exception,
    listing,
    suggest,
)
from sensorfront.geography.elevation import Elevation, Terrain
from sensorfront.geography.feature import Feature
from sensorfront.geography.geography import Geography
from sensorfront.geography.options import GridSource, Place, Position, ShapeFile, ShapeSource
from sensorfront.geography.track import Track
from sensorfront.inputs import Inputs
from sensorfront.inputs.tables import Column, Table, TableFile, TableSource
from sensorfront.loaded import LoadedStudy
from sensorfront.operators import Crossover, Mutation, Repair, Sampling, Variables
from sensorfront.options import Options, parse, under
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
from sensorfront.search.dominance import non_dominated
from sensorfront.search.handle import Search
from sensorfront.search.population import Population
from sensorfront.search.scoring import Measure
from sensorfront.space import Block, Kind, Space
from sensorfront.store.files import write_table

__all__ = [
    "Algorithm",
    "Areas",
    "Bars",
    "Batch",
    "Block",
    "Candidates",
    "Chart",
    "Column",
    "Crossover",
    "Decision",
    "Design",
    "Discs",
    "Elevation",
    "Engine",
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
    "Objective",
    "OptionError",
    "Options",
    "Panel",
    "Picture",
    "Place",
    "Points",
    "Population",
    "Position",
    "Problem",
    "ProblemOptions",
    "Raster",
    "Repair",
    "Role",
    "Rows",
    "RunError",
    "Sampling",
    "Search",
    "ShapeFile",
    "ShapeSource",
    "Sheet",
    "Space",
    "Table",
    "TableFile",
    "TableSource",
    "Terrain",
    "Track",
    "Variables",
    "Vector",
    "WorldMap",
    "describe_exception",
    "kernel",
    "listing",
    "non_dominated",
    "objective",
    "parse",
    "suggest",
    "under",
    "write_table",
]
