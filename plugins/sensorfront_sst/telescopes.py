"""The telescopes on offer, and the rules for taking their time, as checked arrays."""

from collections.abc import Sequence

import numpy as np

from sensorfront.api import Column, Inputs, Mask, Matrix, OptionError, Vector, suggest
from sensorfront_sst.options import MODES, Allocation, SstOptions
from sensorfront_sst.ratings import SITE_COLUMNS, Ratings, yearly_night_hours

NOMINAL_NIGHT_HOURS = 3600.0
SLACK = 1e-9
"""Differences below this are floating-point noise."""

PERFORMANCE = Column("performance", aliases=("sensor performance", "rating"), low=0)
COLUMNS = (
    Column("name", "name", aliases=("id", "sensor", "telescope")),
    Column(
        "mode",
        "category",
        aliases=("operation mode",),
        choices={
            "survey": ("s", "(s)urvey", "surveillance"),
            "tracking": ("t", "(t)racking"),
            "both": ("s/t", "both (s/t)"),
        },
    ),
    PERFORMANCE,
    Column("max_share", "share", aliases=("maximum working time",)),
    Column("cost", aliases=("normalized cost",), low=0),
    Column("region", "category", aliases=("vla",)),
    Column("night_hours", aliases=("night time on-site",), default=np.nan, low=0, high=8784),
    Column("latitude", "latitude", default=np.nan),
    Column("longitude", "longitude", default=np.nan),
)


class Telescopes:
    """The table of telescopes."""

    def __init__(self, options: SstOptions, inputs: Inputs) -> None:
        columns = [*COLUMNS]
        if options.rating:
            columns.remove(PERFORMANCE)
            columns += SITE_COLUMNS
        self._table = table = inputs.table(options.sensors, columns)
        self.names = table.texts("name")
        self.rating = np.ones(len(table)) if options.rating else table.numbers("performance")
        self.max_share = table.numbers("max_share")
        self.yearly_cost = self._yearly_cost(NOMINAL_NIGHT_HOURS)
        self.latitude = table.numbers("latitude")
        """In degrees north; NaN where unknown."""
        east = table.numbers("longitude")
        self.longitude: Vector = np.where(east > 180, east - 360, east)
        """In degrees east, from -180 to 180; NaN where unknown."""
        self.regions = list(dict.fromkeys(table.texts("region")))
        self.region = np.array([self.regions.index(name) for name in table.texts("region")])
        self.offers: Mask = np.array(
            [[m in (o, "both") for o in MODES] for m in table.texts("mode")]
        )
        """Whether each telescope can work in each mode."""
        self._positions = {name: position for position, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def rate(self, options: SstOptions, inputs: Inputs) -> Ratings | None:
        """Ask the study's engine for the ratings, and work out any missing night hours."""
        if not options.rating:
            return None
        ratings = Ratings(options.rating, options, self._table, inputs)
        self.rating = ratings.performance
        hours = yearly_night_hours(self.latitude, options.rating.max_sun_elevation_deg)
        self.yearly_cost = self._yearly_cost(np.nan_to_num(hours, nan=NOMINAL_NIGHT_HOURS))
        return ratings

    def _yearly_cost(self, missing_hours: Vector | float) -> Vector:
        given = self._table.numbers("night_hours")
        hours = np.where(np.isnan(given), missing_hours, given)
        return np.asarray(self._table.numbers("cost") * hours / NOMINAL_NIGHT_HOURS)

    def find(self, name: str, key: str) -> int:
        """The position of the telescope that `key` names."""
        if name not in self._positions:
            raise OptionError(key, f"no telescope is called {name!r}. {suggest(name, self.names)}")
        return self._positions[name]

    def find_each(self, allocations: Sequence[Allocation], key: str) -> list[int]:
        """The positions of a list's telescopes, none of which may be there twice."""
        positions: dict[int, None] = {}
        for at, allocation in enumerate(allocations):
            position = self.find(allocation.name, f"{key}[{at}].name")
            if position in positions:
                cause = f"{allocation.name!r} is listed twice. Remove one."
                raise OptionError(f"{key}[{at}].name", cause)
            positions[position] = None
        return list(positions)


class Rules:
    """What each telescope may be given, in steps, and what the caps leave room for."""

    def __init__(self, options: SstOptions, telescopes: Telescopes) -> None:
        self.step = options.step
        offered = np.floor(telescopes.max_share / self.step + SLACK).astype(np.int64)
        wanted = max(int(np.ceil(options.min_share / self.step - SLACK)), 1)
        self.least_offered = np.maximum(np.minimum(offered, wanted), 1)
        """The fewest steps that C1 allows a telescope in use."""
        self.least, self.most = np.minimum(self.least_offered, offered), offered
        """The steps of a telescope in use, after `exclude` and `fixed`."""
        self.modes = telescopes.offers.copy()
        """Whether each telescope may be given each mode, after `fixed`."""
        self.excluded = np.zeros(len(telescopes), np.bool_)
        self.pinned = np.zeros(len(telescopes), np.bool_)
        for at, name in enumerate(options.exclude):
            self.excluded[telescopes.find(name, f"exclude[{at}]")] = True
        self.least[self.excluded] = self.most[self.excluded] = 0
        for at, position in enumerate(telescopes.find_each(options.fixed, "fixed")):
            self._pin(position, options.fixed[at], f"fixed[{at}]")
        self.counted = _counted(options, telescopes)
        """Whether each telescope, in each mode, counts towards each cap."""
        self.fte: Vector = np.array([cap.fte for cap in options.caps], np.float64)
        self.room = np.floor(np.minimum(self.fte, len(telescopes)) / self.step + SLACK).astype(
            np.int64
        )
        """The steps that each cap allows."""
        self._check_core(options, telescopes)
        if not self.most.any():
            cause = "leaves no telescope with a step of time to offer. Check step and exclude."
            raise OptionError("sensors", cause)

    def shares(self, steps: np.ndarray) -> Matrix:
        """Steps as shares, written as a person would: 0.15, not 0.15000000000000002."""
        return np.asarray(np.round(steps * self.step, 12))

    def _pin(self, position: int, allocation: Allocation, key: str) -> None:
        name, steps = allocation.name, round(allocation.share / self.step)
        if self.excluded[position]:
            raise OptionError(key, f"{name!r} is also in exclude. Remove it from one of them.")
        least, most = self.least[position], self.most[position]
        if abs(steps * self.step - allocation.share) > SLACK or not 0 < least <= steps <= most:
            raise OptionError(
                f"{key}.share",
                f"{name!r} cannot be taken at {allocation.share:g}. Give a multiple of "
                f"{self.step:g} from {least * self.step:g} to {most * self.step:g}.",
            )
        if allocation.mode:
            self.modes[position] &= np.array(MODES) == allocation.mode
            if not self.modes[position].any():
                cause = f"{name!r} does not offer {allocation.mode}. Use its other mode."
                raise OptionError(f"{key}.mode", cause)
        self.least[position] = self.most[position] = steps
        self.pinned[position] = True

    def _check_core(self, options: SstOptions, telescopes: Telescopes) -> None:
        certain = (self.counted | ~self.modes[:, :, None]).all(axis=1) & self.pinned[:, None]
        for at, cap in enumerate(options.caps):
            if (steps := self.most[certain[:, at]].sum()) > self.room[at]:
                names = ", ".join(np.array(telescopes.names)[certain[:, at]])
                raise OptionError(
                    "fixed",
                    f"{names} take {steps * self.step:g} FTE, but caps[{at}], the {cap}, is "
                    f"{cap.fte:g}. Pin less, or raise the cap.",
                )


def _counted(options: SstOptions, telescopes: Telescopes) -> Mask:
    regions = {" ".join(name.split()).casefold(): at for at, name in enumerate(telescopes.regions)}
    counted = np.ones((len(telescopes), len(MODES), len(options.caps)), np.bool_)
    seen = set()
    for at, cap in enumerate(options.caps):
        region = None
        if cap.region is not None:
            region = regions.get(" ".join(cap.region.split()).casefold())
            if region is None:
                fix = suggest(cap.region, telescopes.regions)
                raise OptionError(f"caps[{at}].region", f"no telescope is in {cap.region!r}. {fix}")
            counted[telescopes.region != region, :, at] = False
        if cap.mode:
            counted[:, 1 - MODES.index(cap.mode), at] = False
        if (cap.mode, region) in seen:
            raise OptionError(f"caps[{at}]", f"is a second {cap}. Remove one.")
        seen.add((cap.mode, region))
    return counted
