"""The `sst` problem. A row holds every telescope's share, then every telescope's mode."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensorfront.api import (
    Batch,
    Block,
    Design,
    Inputs,
    Mask,
    Matrix,
    OptionError,
    Problem,
    Rows,
    Space,
    Vector,
    kernel,
    parse,
)
from sensorfront_sst.options import MODES, SstDesign, SstOptions
from sensorfront_sst.rules import TOLERANCE, Rules
from sensorfront_sst.site import Telescopes

RULES = ("min_share", "max_share", "step", "mode", "exclude", "fixed", "empty")
"""The constraints that come before the caps. The first two are the paper's C1 and C6."""
_MIN_SHARE, _MAX_SHARE, _STEP, _MODE, _EXCLUDE, _FIXED, _EMPTY = range(len(RULES))


class SstProblem(Problem[SstOptions]):
    """Share out telescope time in a space-surveillance network."""

    options_model = SstOptions
    default_objectives = ("sensors", "performance", "spread", "cost")
    default_algorithm = {"name": "nsga3", "evaluations": 140_000, "recall": 0.5}
    default_operators = {
        "sampling": "random-network",
        "crossover": "swap-telescopes",
        "mutation": "reallocate",
        "repair": "fit-to-caps",
    }

    def __init__(self, options: SstOptions, inputs: Inputs) -> None:
        super().__init__(options, inputs)
        self.telescopes = Telescopes(options, inputs)
        self.rules = rules = Rules(options, self.telescopes)
        self.ratings = self.telescopes.rate(options, inputs)  # the slow part, so after the checks
        self.constraints = (*RULES, *map(str, options.caps))
        most = rules.shares(rules.most)
        self.space = Space(
            Block.real("share", np.where(rules.pinned, most, 0), most, step=options.step),
            Block.binary("mode", low=~rules.modes[:, 0], high=rules.modes[:, 1]),
        )
        for position in np.flatnonzero((rules.most == 0) & ~rules.excluded):
            name = self.telescopes.names[position]
            inputs.note(f"telescope {name} offers less than one step, so no design uses it.")

    def decode(self, row: Vector) -> Design:
        names, values = self.telescopes.names, row.tolist()
        return {
            "sensors": [
                {"name": name, "share": values[at], "mode": MODES[int(values[len(names) + at])]}
                for at, name in enumerate(names)
                if values[at] > 0
            ]
        }

    def encode(self, design: Design) -> Vector:
        allocations = parse(SstDesign, design).sensors
        row = self.space.low.copy()
        shares, modes = np.split(row, 2)
        shares[:] = 0
        for at, position in enumerate(self.telescopes.find_each(allocations, "sensors")):
            allocation = allocations[at]
            shares[position] = round(allocation.share, 12)
            if allocation.mode:
                modes[position] = MODES.index(allocation.mode)
            elif allocation.share and self.rules.modes[position].all():
                cause = f"is missing, and {allocation.name!r} has two. Add survey or tracking."
                raise OptionError(f"sensors[{at}].mode", cause)
        return row

    def batch(self, designs: Matrix) -> "SstBatch":
        return SstBatch(self, designs)

    def violations(self, batch: "SstBatch") -> Matrix:
        telescopes, rules = self.telescopes, self.rules
        offered = rules.shares(rules.least_offered), telescopes.max_share, rules.step
        fixed = rules.excluded, rules.shares(rules.most * rules.pinned), rules.modes
        limits = *offered, telescopes.offers, *fixed, rules.counted
        broken = np.zeros((len(batch), len(RULES)))
        loads = np.zeros((len(batch), len(rules.fte)))
        _check_rules(batch.designs, *limits, broken, loads)
        return np.hstack([broken, np.round(loads - rules.fte, 9)])

    def penalty(self, designs: Matrix, violations: Matrix) -> Vector:
        """Equations 21 to 28. A rule that the paper lacks costs what a cap does."""
        shares, least = np.hsplit(designs, 2)[0], self.rules.shares(self.rules.least_offered)
        too_small = (shares > 0) & (shares < least - TOLERANCE)
        h1 = np.where(too_small, 5 + 3 * (1 - (1 - 2 * shares / least) ** 2), 0)
        over = shares - self.telescopes.max_share
        h6 = np.where(over > TOLERANCE, 1 + over, 0)
        remaining = violations[:, _MAX_SHARE + 1 :]
        others = np.where(remaining > 0, 0.5 + remaining, 0)
        return np.asarray(h1.sum(axis=1) + h6.sum(axis=1) + others.sum(axis=1))

    def canonical(self, designs: Matrix) -> Matrix:
        count = len(self.telescopes)
        shares = designs[:, :count].round(12)
        return np.hstack([shares, np.where(shares > 0, designs[:, count:], self.space.low[count:])])

    def check_objective(self, name: str) -> None:
        if name == "performance_total" and not self.network_fte:
            cause = "performance_total divides by the network-wide caps. Add a cap with no region."
            raise OptionError("", cause)
        if name == "catalogue_coverage" and self.sightings is None:
            cause = "catalogue_coverage needs to know which objects each telescope sees."
            fix = 'Add [problem.rating] with engine = "orbits", or one that gives detection.'
            raise OptionError("", f"{cause} {fix}")

    def default_shortlist(self, objectives: Sequence[str]) -> Sequence[Mapping[str, Any]] | None:
        """The paper's five steps (section 3.3) if the study has their objectives, thinned."""
        rating = [name for name in objectives if name in ("performance", "performance_total")]
        if not rating or not {"spread", "cost"} <= set(objectives):
            return None
        most_sensors = [{"name": "best", "objective": "sensors"}] if "sensors" in objectives else []
        return [
            *most_sensors,
            {"name": "best", "objective": rating[0], "share": 0.1},
            {"name": "front", "objectives": ["spread", "cost"]},
            {"name": "weights", "objectives": ["cost"]},  # the two ends tie: the cheaper leads
            {"name": "grc", "objectives": ["spread", "cost"]},
            {"name": "diverse", "objectives": ["spread", "cost"], "gap": 0.02},
        ]

    def tables(self) -> Mapping[str, Rows]:
        return {"ratings.csv": self.ratings.rows()} if self.ratings else {}

    @property
    def network_fte(self) -> float:
        """The sum of the network-wide caps."""
        return sum(cap.fte for cap in self.options.caps if cap.region is None)

    @cached_property
    def sightings(self) -> tuple[Matrix, Vector] | None:
        """Each telescope's chance at each kind of object, and the catalogue's share of that kind.

        Objects that the same telescopes see are one kind.
        """
        if self.ratings is None or self.ratings.detection is None:
            return None
        kinds, counts = np.unique(self.ratings.detection, axis=1, return_counts=True)
        return np.ascontiguousarray(kinds), counts / counts.sum()


class SstBatch(Batch[SstProblem]):
    """Networks being scored."""

    @cached_property
    def shares(self) -> Matrix:
        """Each telescope's share."""
        return np.ascontiguousarray(self.block("share"))

    @cached_property
    def rating_sum(self) -> Vector:
        """Σ share × rating."""
        return np.asarray((self.shares * self.problem.telescopes.rating).sum(axis=1))

    @cached_property
    def region_shares(self) -> Matrix:
        """The summed shares in each region."""
        telescopes, rows = self.problem.telescopes, len(self)
        regions = len(telescopes.regions)
        cells = regions * np.arange(rows)[:, None] + telescopes.region
        sums = np.bincount(cells.ravel(), self.shares.ravel(), rows * regions)
        return np.asarray(sums, np.float64).reshape(rows, regions)


@kernel
def _check_rules(
    designs: Matrix,
    least: Vector,
    most: Vector,
    step: float,
    offers: Mask,
    excluded: Mask,
    pinned_share: Vector,
    pinned_modes: Mask,
    counted: Mask,
    broken: Matrix,
    loads: Matrix,
) -> None:
    """Add up by how much time each design breaks each of `RULES`, and its time under each cap."""
    count, _, caps = counted.shape
    for row in range(len(designs)):
        empty = 1.0
        for at in range(count):
            share, mode = designs[row, at], 1 if designs[row, count + at] > 0.5 else 0
            for cap in range(caps):
                loads[row, cap] += share * counted[at, mode, cap]
            if pinned_share[at] > 0:
                wrong = 0.0 if pinned_modes[at, mode] else share
                broken[row, _FIXED] += _above_tolerance(max(abs(share - pinned_share[at]), wrong))
            if share > 0:
                empty = 0.0
                broken[row, _MIN_SHARE] += _above_tolerance(least[at] - share)
                broken[row, _MAX_SHARE] += _above_tolerance(share - most[at])
                broken[row, _STEP] += _above_tolerance(abs(share - np.rint(share / step) * step))
                broken[row, _MODE] += 0.0 if offers[at, mode] else share
                broken[row, _EXCLUDE] += share if excluded[at] else 0.0
        broken[row, _EMPTY] = empty


@kernel
def _above_tolerance(excess: float) -> float:
    return excess if excess > TOLERANCE else 0.0
