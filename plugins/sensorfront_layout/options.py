"""The `[problem]` table of a `layout` study, and the shape of a design."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from sensorfront.api import GridSource, OptionError, Options, Position, ProblemOptions, suggest
from sensorfront_layout.forms import Area, AreaList, LineList, PointList

KINDS = ("area", "perimeter", "facility")


class MissionOptions(Options):
    """What every mission has."""

    name: str | None = Field(default=None, pattern=r"^[\w-]+$")
    """Its own objective is `coverage_NAME`. Its kind if absent, numbered where kinds repeat."""
    weight: PositiveFloat = 1.0
    """Its weight in `coverage`, the mean over missions."""


class AreaOptions(MissionOptions):
    """Cover an area."""

    kind: Literal["area"]
    """The kind of mission."""
    area: Area | None = None
    """What to cover; the field if absent."""


class ExitOptions(MissionOptions):
    """What the missions that watch the ways out of a place have."""

    centre: Position | None = None
    """The centre of the circle."""
    radius: NonNegativeFloat | None = None
    """The radius of the circle."""
    outline: Area | None = None
    """The place's true shape, in place of `centre` and `radius`."""


class PerimeterOptions(ExitOptions):
    """Watch every way out of a place, from outside it."""

    kind: Literal["perimeter"]
    """The kind of mission."""


class FacilityOptions(ExitOptions):
    """Watch a facility and its roads without being discovered."""

    kind: Literal["facility"]
    """The kind of mission."""
    roads: LineList = []
    """The roads. Each is one exit."""
    roads_within: NonNegativeFloat | None = None
    """Only roads that come this near to the facility are exits; all in the field if absent."""
    road_weight: float = Field(default=0.5, ge=0, le=1)
    """The share of the coverage that the roads together stand for."""
    discovery_scale: PositiveFloat | None = None
    """The distance from it over which the risk falls by e; 1.5 sensing ranges if absent."""
    road_discovery: float = Field(default=0.6, ge=0, le=1)
    """The chance that a sensor on a road is discovered."""
    road_scale: PositiveFloat | None = None
    """The distance from a road over which the risk falls by e; half a sensing range if absent."""


def _has_kind(mission: Any) -> Any:
    if isinstance(mission, Mapping) and mission.get("kind") not in KINDS:
        if "kind" not in mission:
            raise OptionError("kind", f"is missing. {suggest('', KINDS)}")
        kind = mission["kind"]
        raise OptionError("kind", f"unknown mission {kind!r}. {suggest(str(kind), KINDS)}")
    return mission


AnyMission: TypeAlias = Annotated[
    AreaOptions | PerimeterOptions | FacilityOptions,
    Field(discriminator="kind"),
    BeforeValidator(_has_kind),
]


class LayoutOptions(ProblemOptions):
    """The site, the sensors, and what they are to watch."""

    field: Area | None = None
    """Where sensors may stand; the whole of the terrain if absent."""
    relays: PointList
    """The relays. A sensor counts only if it reaches one."""
    sensing_range: float = Field(gt=0, lt=1e12)
    """How far a sensor senses."""
    comm_range: float = Field(gt=0, lt=1e12)
    """The longest radio hop."""
    comm_margin: float = Field(default=0.0, ge=0, lt=1)
    """The share of `comm_range` to keep in reserve: every sensor must reach a relay without it."""
    max_sensors: int = Field(ge=1, le=2000)
    """The most sensors to place, beside any that are installed."""
    missions: list[AnyMission] = Field(min_length=1)
    """What to watch."""
    forbidden: AreaList = []
    """Zones where no sensor may be placed."""
    installed: PointList = []
    """Sensors that are there already. They stay, and sense and pass on messages like the rest."""
    candidates: PointList | None = None
    """The only sites where a sensor may be placed; anywhere if absent."""
    terrain: GridSource | None = None
    """An elevation grid. With one, sensing and radio links need a line of sight."""
    mast_height: NonNegativeFloat = 2.0
    """How high a sensor stands above the terrain."""
    relay_height: NonNegativeFloat | None = None
    """How high a relay stands above the terrain; `mast_height` if absent."""
    target_height: NonNegativeFloat = 1.5
    """How high above the terrain a thing to be sensed is."""
    curvature: bool = True
    """Whether the Earth's curve, in metres, adds to what the terrain hides."""
    refraction: float = Field(default=0.0, ge=-1, lt=1)
    """The share of that curve that the air takes back: about 0.13 for light, 0.25 for radio."""
    terrain_cell: PositiveFloat | None = None
    """The spacing to which the search resamples the grid, to estimate what sensors see."""
    sight_samples: int = Field(default=16, ge=2, le=256)
    """The points along one sensing range at which the search estimates what sensors see."""
    drop_sigma: NonNegativeFloat | None = None
    """The standard deviation, on each axis, of where a sensor lands about its mark."""
    drop_samples: int = Field(default=100, ge=1, le=10_000)
    """The drops over which `expected_coverage` is a mean."""


class LayoutDesign(Options):
    """A design, as users read and write it."""

    sensors: list[Any]
    """The position of each sensor that is placed: `x` and `y`, or `latitude` and `longitude`."""
