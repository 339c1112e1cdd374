"""What a plugin declares to draw a problem's designs: panels of plain data, styled by role."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from sensorfront.model.problem import Design, Problem, Rows

Role: TypeAlias = Literal[
    "terrain",
    "gap",
    "cover",
    "field",
    "obstacle",
    "facility",
    "range",
    "road",
    "uncertainty",
    "link",
    "truth",
    "estimate",
    "idle",
    "fixed",
    "minor",
    "sensor",
    "hub",
    "relay",
    "target",
    "warning",
]
"""What a layer stands for. It sets the colour, the marker and the dashes. Later ones lie on top."""
Extent: TypeAlias = tuple[float, float, float, float]
"""xmin, ymin, xmax, ymax."""

_Problem = TypeVar("_Problem", bound=Problem[Any])


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """Things of one role on a map or a chart. A layer with nothing in it is left out."""

    role: Role
    name: str = ""
    """Its entry in the legend; none if empty."""


@dataclass(frozen=True, eq=False)
class Points(Layer):
    """Markers, with a row of x and y for each. A row that holds NaN is left out."""

    xy: ArrayLike
    _: KW_ONLY
    labels: Sequence[str] = ()
    """Written beside the markers where there is room, and always shown under the pointer."""


@dataclass(frozen=True, eq=False)
class Discs(Layer):
    """Circles, with one radius for all or one for each."""

    xy: ArrayLike
    radius: ArrayLike


@dataclass(frozen=True, eq=False)
class Lines(Layer):
    """Paths, each an array of x and y or a shapely geometry. Links are an array (links, 2, 2)."""

    paths: Collection[Any]


@dataclass(frozen=True, eq=False)
class Areas(Layer):
    """Polygons, each an array of x and y or a shapely geometry, which may have holes."""

    shapes: Collection[Any]


@dataclass(frozen=True, eq=False)
class Raster(Layer):
    """A grid whose first row is the top: heights for the role `terrain`, and otherwise a mask."""

    values: ArrayLike
    extent: Extent
    """The outer edges of its cells."""


@dataclass(frozen=True, eq=False)
class Panel:
    """One part of a picture."""

    title: str
    _: KW_ONLY
    caption: str = ""
    """A sentence to go under it."""


@dataclass(frozen=True, eq=False)
class Map(Panel):
    """Layers on equal axes."""

    layers: Sequence[Layer]
    _: KW_ONLY
    backdrop: Sequence[Layer] = ()
    """Layers that many designs share. Make them once, and the page holds them once."""
    extent: Extent | None = None
    """What to show; all of the backdrop if absent, or all of the layers if there is none."""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class WorldMap(Panel):
    """Layers over the continents, with longitude as x and latitude as y, in degrees."""

    layers: Sequence[Layer]


@dataclass(frozen=True, eq=False)
class Chart(Panel):
    """Points and lines on axes of their own scales."""

    layers: Sequence[Layer]
    _: KW_ONLY
    backdrop: Sequence[Layer] = ()
    """As for a `Map`."""
    x: str = ""
    y: str = ""
    """The titles of the axes."""


@dataclass(frozen=True, eq=False)
class Bars(Panel):
    """A bar for each label, stacked from the named series."""

    labels: Sequence[str]
    series: Mapping[str, Sequence[float]]
    _: KW_ONLY
    caps: Sequence[float | None] = ()
    """A limit to mark on each bar."""
    cap_name: str = "cap"
    unit: str = ""
    """`%` shows shares from 0 to 1 as percentages."""
    most: float | None = None
    """The end of the scale; the longest bar or cap if absent."""


@dataclass(frozen=True, eq=False)
class Sheet(Panel):
    """A table."""

    rows: Rows


class Picture(ABC, Generic[_Problem]):
    """Draws the designs of one run.

    A report can be made long after its run, from a problem that has been built anew and has
    searched nothing. So read only the problem's options and inputs, the design and `tables`.
    """

    def __init__(self, problem: _Problem, tables: Mapping[str, Rows]) -> None:
        self.problem = problem
        self.tables = tables
        """What `Problem.tables` gave at the end of the run, as JSON data."""

    @abstractmethod
    def draw(self, design: Design, step: int | None) -> Sequence[Panel]:
        """The panels of one design, the main one first. Only a dynamic problem has a `step`."""

    def overview(self, designs: Iterable[Design]) -> Sequence[Panel]:
        """Panels about the whole front, given all of its designs."""
        return ()

    def acted_on(self, step: int) -> Design | None:
        """The design that a dynamic problem went on with, which the step's slider then shows."""
        return None
