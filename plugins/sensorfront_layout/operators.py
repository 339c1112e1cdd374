"""The operators of `layout`, in the order sampling, crossover, mutation, repair."""

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from sensorfront.api import (
    Crossover,
    Indices,
    Mask,
    Matrix,
    Mutation,
    Repair,
    Sampling,
    Variables,
    Vector,
    ground_heights,
)
from sensorfront_layout.model import LayoutProblem
from sensorfront_layout.repair import duplicate_positions, shorten_links
from sensorfront_layout.site import CLEARANCE

_RELAXATION_SWEEPS = 12
_GROUP_BELOW, _SHAKE_ABOVE = 0.25, 0.85
"""A draw below the first moves a group, above the second all sensors, and otherwise one."""
_HOP_SHRINKAGE = 0.7
"""Each attempt to reconnect makes links this much shorter: a short one is more often in sight."""


class RandomLayout(Sampling):
    """Scatter any number of sensors over what is to be watched."""

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        points = rng.choice(problem.promising_positions, (count, problem.slots))
        fewest = 0 if len(problem.site.installed) else 1
        # Stratified, so that even a small population has every number of sensors.
        evenly = (rng.permutation(count) + rng.random()) / max(count, 1)
        sizes = fewest + np.floor(evenly * (problem.slots + 1 - fewest))
        return problem.pack(points, np.arange(problem.slots) < sizes[:, None])


class SwapRegions(Crossover):
    """Exchange the parents' sensors on one side of a random line."""

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        problem: LayoutProblem = variables.problem
        (points, used), (other_points, other_used) = problem.unpack(first), problem.unpack(second)
        points, used = np.hstack([points, other_points]), np.hstack([used, other_used])
        rows, angle = np.arange(len(used)), rng.uniform(0, 2 * np.pi, (len(used), 1))
        across = points[..., 0] * np.cos(angle) + points[..., 1] * np.sin(angle)
        beyond = across > across[rows, _random_slot(used, rng)][:, None]
        from_second = np.arange(2 * problem.slots) >= problem.slots
        to_second = beyond != from_second

        def child(taken: Mask) -> Matrix:  # where there are too many, some stay out at random
            order = np.argsort(rng.random(taken.shape) - taken, axis=1)[:, : problem.slots]
            return problem.pack(points[rows[:, None], order], taken[rows[:, None], order])

        return child(used & ~to_second), child(used & to_second)


class MoveSensors(Mutation):
    """Move one sensor, shift a group together, or shake all, by a step of any size."""

    smallest: PositiveFloat = 0.003
    """The smallest usual step, as a share of the sensing range."""
    largest: PositiveFloat = 1.0
    """The largest usual step, as a share of the sensing range."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        points, used = problem.unpack(designs)
        count, reach, gap = len(used), problem.options.sensing_range, problem.site.site_spacing
        low, high = max(self.smallest * reach, gap / 2), max(self.largest * reach, 2 * gap)
        steps = rng.normal(size=points.shape) * _log_uniform(low, high, count, rng)[:, None, None]
        rows, chosen, style = np.arange(count), _random_slot(used, rng), rng.random(count)
        group, shake = style < _GROUP_BELOW, style > _SHAKE_ABOVE
        squared_distances = _squared_lengths(points - points[rows, chosen][:, None])
        squared_radius = squared_distances[rows, _random_slot(used, rng)][:, None]
        moved = (group[:, None] & (squared_distances <= squared_radius)) | shake[:, None]
        moved[rows, chosen] = True
        steps[group] = steps[group, :1]
        return problem.space.snap(problem.pack(points + steps * moved[..., None], used))


class AddSensor(Mutation):
    """Add a sensor where there is a gap."""

    tries: PositiveInt = 6
    """Of this many random spots, the one farthest from any sensor is taken."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        points, used = problem.unpack(designs)
        rows = np.flatnonzero(~used.all(axis=1))
        others, present = problem.site.with_installed(points[rows], used[rows])
        tries = rng.choice(problem.promising_positions, (len(rows), self.tries))
        gaps = _squared_lengths(tries[:, :, None] - others[:, None])
        clear = (2 * problem.options.sensing_range) ** 2  # farther than this is no better
        best = gaps.min(axis=2, where=present[:, None], initial=clear).argmax(axis=1)
        free = used[rows].argmin(axis=1)
        points[rows, free], used[rows, free] = tries[np.arange(len(rows)), best], True
        return problem.pack(points, used)


class RemoveSensor(Mutation):
    """Remove a sensor."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        points, used = problem.unpack(designs)
        used[np.arange(len(used)), _random_slot(used, rng)] = False
        return problem.pack(points, used)


class Climb(Mutation):
    """Move a sensor to high ground nearby, from where it sees more."""

    tries: PositiveInt = 12
    """Of this many random positions, the highest is taken."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        ground = problem.site.sight.ground
        if problem.site.sight.flat:
            return designs
        points, used = problem.unpack(designs)
        rows, chosen = np.arange(len(used)), _random_slot(used, rng)
        steps = problem.options.sensing_range * _log_uniform(0.03, 0.7, len(used), rng)
        offsets = steps[:, None, None] * rng.normal(size=(len(used), self.tries, 2))
        tries = points[rows, chosen, None] + offsets
        highest = ground_heights(ground, tries).argmax(axis=1)
        points[rows, chosen] = tries[rows, highest]
        return problem.pack(points, used)


class SpreadSensors(Mutation):
    """Push sensors out of overlaps and towards uncovered area, as far as their links allow."""

    steps: PositiveInt = 8
    """The pushes that a design gets."""

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        points, used = problem.site.with_installed(*problem.unpack(designs))
        own, reach = slice(problem.slots), problem.options.sensing_range
        movable = used & (np.arange(used.shape[1]) < problem.slots)
        hop = problem.site_with_margin.comm_range * (1 - CLEARANCE)
        weight_densities = np.array([area.weight / area.region.area for area in problem.areas])
        strength = _log_uniform(0.03, 0.5, len(used), rng)[:, None, None]
        for _ in range(self.steps):
            for area, density in zip(problem.areas, weight_densities, strict=True):
                gradient = area.region.gradient(points, used, reach)
                points[:, own] += strength * density / weight_densities.max() * gradient[:, own]
            shorten_links(
                points, used & ~movable, movable, problem.site.relays, hop, _RELAXATION_SWEEPS
            )
        return problem.pack(points[:, own], used[:, own])


class Reconnect(Repair):
    """Move sensors out of barred ground, pull strays towards the network, and drop the rest."""

    attempts: NonNegativeInt = 3
    """How often a stray is pulled, each time closer, before it is dropped."""

    def repair(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        problem: LayoutProblem = variables.problem
        site, own = problem.site_with_margin, slice(problem.slots)
        points, present = site.with_installed(*problem.unpack(designs))
        placed = present.copy()
        placed[:, problem.slots :] = False
        points[placed] = site.nearest_allowed(points[placed])
        counted = site.connected(points, present[:, None])[:, 0]
        for attempt in range(self.attempts):
            strays = placed & ~counted
            if not strays.any():
                break
            hop = site.comm_range * (1 - CLEARANCE) * _HOP_SHRINKAGE**attempt
            shorten_links(points, counted, strays, site.relays, hop, 0)
            points[strays] = site.nearest_allowed(points[strays])
            rows = strays.any(axis=1)
            counted[rows] = site.connected(points[rows], present[rows, None])[:, 0]
        if site.candidates is not None:
            counted &= ~duplicate_positions(points, counted)
        empty = ~counted.any(axis=1)
        points[empty, 0], counted[empty, 0] = site.safe_position, True
        points[placed & ~counted] = site.bounds[0]
        return problem.pack(points[:, own], counted[:, own])


def _random_slot(allowed: Mask, rng: np.random.Generator) -> Indices:
    """A random allowed slot of each design, if it has any."""
    return np.asarray((allowed + rng.random(allowed.shape)).argmax(axis=1))


def _log_uniform(low: float, high: float, count: int, rng: np.random.Generator) -> Vector:
    return np.asarray(low * (high / low) ** rng.random(count))


def _squared_lengths(vectors: Matrix) -> Matrix:
    return vectors[..., 0] ** 2 + vectors[..., 1] ** 2
