"""The `layout` problem. A row holds every slot's x, then its y, then whether it is used."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensorfront.api import (
    Batch,
    Block,
    CountGrid,
    Design,
    Feature,
    Inputs,
    Mask,
    Matrix,
    Objective,
    OptionError,
    Problem,
    Rows,
    Space,
    Vector,
)
from sensorfront_layout.features import Plan
from sensorfront_layout.margin import with_margin, with_range
from sensorfront_layout.missions import (
    AreaMission,
    FacilityMission,
    PerimeterMission,
    mean_coverage,
    read_missions,
)
from sensorfront_layout.network import RoutedLayout
from sensorfront_layout.options import LayoutOptions
from sensorfront_layout.places import Places
from sensorfront_layout.site import RULES, Site

_PROMISING_POSITIONS = 8192
_SMALL_LOSS_OF_RANGE = 0.02


class LayoutProblem(Problem[LayoutOptions]):
    """Place connected sensors to watch a site."""

    options_model = LayoutOptions
    constraints: Sequence[str] = (*RULES, "relay", "empty")
    reported_objectives = ("link_slack",)

    def __init__(self, options: LayoutOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        self.places = Places(options, inputs)
        self.geography = self.places.geography
        self.missions = read_missions(options, self.places, inputs)
        missions = self.missions.values()
        self.areas = [mission for mission in missions if isinstance(mission, AreaMission)]
        self.facilities = [mission for mission in missions if isinstance(mission, FacilityMission)]
        watched = [mission.place for mission in missions if isinstance(mission, PerimeterMission)]
        self.site = site = Site(options, self.places, watched, inputs)
        self.has_estimates = not site.sight.flat
        self.site_with_margin = with_margin(site)
        """The site as the operators see it, so that the links that they make keep the margin."""
        if options.comm_margin:
            self.constraints = (*self.constraints, "comm_margin")
        self.slots = slots = options.max_sensors
        self.space = Space(
            Block.real("x", *site.bounds[:, 0], count=slots),
            Block.real("y", *site.bounds[:, 1], count=slots),
            Block.binary("used", count=slots),
        )
        self.default_objectives = ["coverage", "sensors"]
        if self.facilities:
            self.default_objectives.append("survivability")
        if len(missions) > 1:
            self.shown_objectives = ["coverage", *self.own_objectives()]
        self.default_algorithm = self._algorithm()
        self.default_operators = self._operators()

    def decode(self, row: Vector) -> Design:
        points, used = self.unpack(row[None])
        return {"sensors": self.places.geography.describe(points[used])}

    def encode(self, design: Design) -> Vector:
        given = self.places.sensors(design)
        if len(given) > self.slots:
            raise OptionError(
                "sensors",
                f"has {len(given)} sensors, and max_sensors is {self.slots}. "
                f"Remove some, or add --set problem.max_sensors={len(given)}.",
            )
        points = np.zeros((1, self.slots, 2))
        points[0, : len(given)] = given
        used = np.arange(self.slots)[None] < len(given)
        return np.asarray(self.canonical(self.pack(points, used))[0])

    def batch(self, designs: Matrix) -> "LayoutBatch":
        return LayoutBatch(self, designs)

    def precise_batch(self, designs: Matrix) -> "LayoutBatch":
        return LayoutBatch(self, designs, precise=True)

    def violations(self, batch: "LayoutBatch") -> Matrix:
        own, used = batch.points[:, : self.slots], batch.present[:, : self.slots]
        amounts = np.zeros((*used.shape, len(RULES)))
        amounts[used] = self.site.rule_violations(own[used])
        strays = np.count_nonzero(used & ~batch.counted[:, : self.slots], axis=1)
        empty = ~(used.any(axis=1) | batch.counted.any(axis=1))
        columns = [amounts.max(axis=1), strays, empty]
        if self.options.comm_margin:
            safe = self.site_with_margin.connected(batch.points, batch.present[:, None])[:, 0]
            columns.append(np.count_nonzero(batch.counted & ~safe & ~self._marginal, axis=1))
        return np.column_stack(columns)

    def canonical(self, designs: Matrix) -> Matrix:
        """List the sensors from west to east, and blank the unused slots."""
        points, used = self.unpack(designs)
        points[~used] = self.site.bounds[0]
        # Complex numbers sort by their real part and then their imaginary one: by x, then y.
        keys = np.where(used, points[..., 0] + 1j * points[..., 1], np.inf)
        order = np.arange(len(used))[:, None], np.argsort(keys, axis=1)
        return self.pack(points[order], used[order])

    def own_objectives(self) -> Mapping[str, Objective]:
        def coverage_of(name: str) -> Objective:
            def coverage(batch: LayoutBatch) -> Vector:
                return round_shares(batch.by_mission[name][:, 0])

            return Objective(coverage, "max", "share", f"The coverage of the mission {name!r}.")

        return {f"coverage_{name}": coverage_of(name) for name in self.missions}

    def check_objective(self, name: str) -> None:
        if name == "survivability" and not self.facilities:
            raise OptionError("", 'survivability needs a mission with kind = "facility". Add one.')
        if name == "expected_coverage" and self.options.drop_sigma is None:
            raise OptionError(
                "", "expected_coverage needs to know how far off sensors land. Add drop_sigma."
            )

    def default_shortlist(self, objectives: Sequence[str]) -> Sequence[Mapping[str, Any]]:
        """Few sensors that watch little are no answer, so coverage counts most."""
        searched = self.chosen_objectives()
        weights = {name: 3 if "coverage" in name else 2 for name in searched if name != "sensors"}
        steps: list[dict[str, Any]] = [{"name": "weights", "weights": weights}]
        if covering := [name for name in searched if name in ("coverage", "expected_coverage")]:
            steps.append({"name": "near-best", "objective": covering[0], "within": 0.5})
        if "sensors" in objectives:
            steps.append({"name": "limit", "objective": "sensors", "min": 1, "if_any": True})
        return [*steps, {"name": "distinct"}]

    def cautions(
        self, design: Design, values: Mapping[str, float], tables: Mapping[str, Rows]
    ) -> Sequence[str]:
        loss = self.options.comm_margin or _SMALL_LOSS_OF_RANGE
        batch = self.precise_batch(self.encode(design)[None])
        weaker = with_range(self.site, self.options.comm_range * (1 - loss))
        left = weaker.connected(batch.points, batch.present[:, None])
        if not (lost := np.count_nonzero(batch.counted & ~left[:, 0])):
            return ()
        before, after = (
            mean_coverage(self.missions, batch.by_mission),
            batch.coverage(batch.points, left),
        )
        advice = "" if self.options.comm_margin else " Set comm_margin to keep range in reserve."
        return [
            f"With {100 * loss:g}% less radio range, {lost} of its {batch.counted.sum()} sensors "
            f"would reach no relay, and coverage would go from {before[0, 0]:.3f} to "
            f"{after[0, 0]:.3f}.{advice}"
        ]

    def features(self, design: Design, tables: Mapping[str, Rows]) -> Sequence[Feature]:
        return self.plan(design).features()

    def count_grid(self, design: Design) -> CountGrid:
        return self.plan(design).count_grid()

    def plan(self, design: Design) -> Plan:
        """A design as it would be built."""
        network = RoutedLayout(self.site, self.places, self.places.sensors(design))
        return Plan(network, self.places, self.missions, self.options.sensing_range)

    def unpack(self, rows: Matrix) -> tuple[Matrix, Mask]:
        """New arrays of the positions, as (designs, slots, 2), and of the slots in use."""
        x, y, used = rows.reshape(len(rows), 3, self.slots).swapaxes(0, 1)
        return np.stack([x, y], axis=2), used > 0

    def pack(self, points: Matrix, used: Mask) -> Matrix:
        """The rows of these positions and slots."""
        return np.concatenate([points[..., 0], points[..., 1], used], axis=1)

    @cached_property
    def drop_errors(self) -> Matrix:
        """How far off each slot lands, as (drops, slots, 2); the same for every design."""
        options, rng = self.options, np.random.default_rng([self.inputs.seed, 1])
        drop_errors = np.zeros((self.slots + len(self.site.installed), options.drop_samples, 2))
        drop_errors[: self.slots] = rng.normal(
            0, options.drop_sigma or 0, drop_errors[: self.slots].shape
        )
        return drop_errors.swapaxes(0, 1)

    @cached_property
    def promising_positions(self) -> Matrix:
        """Positions worth trying, as many for each mission."""
        rng, count = (
            np.random.default_rng([self.inputs.seed, 2]),
            _PROMISING_POSITIONS // len(self.missions) + 1,
        )
        return np.concatenate(
            [mission.promising_positions(count, rng) for mission in self.missions.values()]
        )

    @cached_property
    def _marginal(self) -> Mask:
        """The slots of installed sensors that lack the margin before any sensor is placed."""
        points, present = self.site.with_installed(*self.unpack(self.space.low[None]))
        sites = self.site, self.site_with_margin
        counted, safe = (site.connected(points, present[:, None])[0, 0] for site in sites)
        return np.asarray(counted & ~safe)

    def _algorithm(self) -> dict[str, Any]:
        """A few designs for each number of sensors. A small population restarts more often."""
        searched = self.chosen_objectives()
        costly = not self.site.sight.flat or "expected_coverage" in searched
        population = min(max(50 if len(searched) < 3 else 100, 2 * self.slots), 400)
        return {
            "name": "moga",
            "population": population,
            "evaluations": 20_000 if costly else 100_000,
        }

    def _operators(self) -> dict[str, Any]:
        chances = {"remove-sensor": 0.2, "add-sensor": 0.2, "move-sensors": 0.85}
        if not self.site.sight.flat:
            chances["climb"] = 0.25
        if self.areas:  # spreading knows nothing of what the terrain hides
            chances["spread-sensors"] = 0.3 if self.site.sight.flat else 0.05
        return {
            "sampling": "random-layout",
            "crossover": {"name": "swap-regions", "probability": 0.2},
            "mutation": [{"name": name, "probability": chance} for name, chance in chances.items()],
            "repair": "reconnect",
        }


class LayoutBatch(Batch[LayoutProblem]):
    """Designs being scored. Their slots are their own sensors, then the installed ones."""

    def __init__(self, problem: LayoutProblem, designs: Matrix, *, precise: bool = False) -> None:
        super().__init__(problem, designs)
        self._precise = precise
        points, present = problem.site.with_installed(*problem.unpack(designs))
        self.points = points
        """Each slot's x and y in the site's plane, as (designs, slots, 2)."""
        self.present = present
        """Which slots hold a sensor, as (designs, slots). The others' points mean nothing."""

    @cached_property
    def counted(self) -> Mask:
        """The sensors that reach a relay, as (designs, slots)."""
        return self.problem.site.connected(self.points, self.present[:, None])[:, 0]

    @cached_property
    def by_mission(self) -> dict[str, Matrix]:
        """Each mission's coverage, by its name, as (designs, 1)."""
        return self._by_mission(self.points, np.ascontiguousarray(self.counted[:, None]))

    def coverage(self, points: Matrix, counted: Mask) -> Matrix:
        """The mean over the missions, for `counted` as (designs, cases, slots)."""
        return mean_coverage(self.problem.missions, self._by_mission(points, counted))

    def _by_mission(self, points: Matrix, counted: Mask) -> dict[str, Matrix]:
        missions = self.problem.missions.items()
        return {name: one.coverage(points, counted, self._precise) for name, one in missions}


def round_shares(shares: Vector) -> Vector:
    """Round shares, or a sensor that adds nothing could pass for one that adds a little."""
    return np.asarray(np.clip(shares, 0, 1).round(10))
