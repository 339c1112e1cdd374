"""Designs for the models to choose among."""

import numpy as np

from sensorfront.api import Matrix, Search
from sensorfront_surrogate.features import choice_columns

_SMALLEST_STEP, _LARGEST_STEP, _CLEAR_SPREAD = 0.003, 0.7, 0.05
"""As shares of a variable's range."""


class Candidates:
    """Makes designs that are ready to be scored: within bounds, repaired and canonical."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._space = search.space
        self._is_choice = choice_columns(search.space)

    def sample(self, count: int) -> Matrix:
        """Designs from the study's sampling."""
        return self._ready(self._search.variation.sample(count))

    def around(self, parents: Matrix, count: int) -> Matrix:
        """Mutants and mixtures of parents, and some children by the study's own operators."""
        variation, share = self._search.variation, count // 8
        children = variation.cross(self._draw(parents, share // 2), self._draw(parents, share // 2))
        mixed = self._mix(parents, 2 * share)
        mutants = self._mutate(self._draw(parents, count - 3 * share))
        return self._ready(np.concatenate([variation.mutate(children), mixed, mutants]))

    def probes(self, front: Matrix, count: int) -> Matrix:
        """Designs of the front with a variable drawn anew, likely one in which they differ."""
        space, rng = self._space, self._search.rng
        free = np.flatnonzero(space.high > space.low)
        spreads = front[:, free].std(axis=0) / (space.high - space.low)[free]
        weights = np.clip(spreads, _SMALLEST_STEP, _CLEAR_SPREAD) ** 2
        column = rng.choice(free, p=weights / weights.sum())
        probes = self._draw(front, count)
        probes[:, column] = self._search.variation.sample(count)[:, column]
        return self._ready(probes)

    def _ready(self, designs: Matrix) -> Matrix:
        ready: Matrix = self._search.problem.canonical(self._search.variation.repair(designs))
        return ready

    def _draw(self, parents: Matrix, count: int) -> Matrix:
        return parents[self._search.rng.integers(len(parents), size=count)]

    def _mix(self, parents: Matrix, count: int) -> Matrix:
        """Points on the line through two parents, or with each variable from one of them."""
        rng = self._search.rng
        first, second = self._draw(parents, count), self._draw(parents, count)
        on_line = first + rng.uniform(-0.5, 1.0, (count, 1)) * (second - first)
        swapped = np.where(rng.random(first.shape) < 0.5, first, second)
        return np.where(self._is_choice | (rng.random((count, 1)) < 0.3), swapped, on_line)

    def _mutate(self, designs: Matrix) -> Matrix:
        """Move anything from one variable to all, by steps of any size."""
        rng, space, (count, width) = self._search.rng, self._space, designs.shape
        span = space.high - space.low
        draws = np.where(span > 0, rng.random(designs.shape), np.inf)
        share = float(space.free) ** -rng.uniform(0, 1.5, (count, 1))
        moves = (draws < share) | (draws == draws.min(axis=1, keepdims=True))

        sizes = np.exp(rng.uniform(np.log(_SMALLEST_STEP), np.log(_LARGEST_STEP), (count, 1)))
        steps = sizes * span * rng.standard_normal((count, width))
        # A variable with few values would else be rounded back to where it was.
        is_too_small = (np.abs(steps) < space.step) & (rng.random((count, width)) < 0.5)
        moved = designs + np.where(is_too_small, np.sign(steps) * space.step, steps)
        # The best value of a variable is often one of its bounds.
        bounds = np.where(steps > 0, space.high, space.low)
        moved = np.where(rng.random((count, width)) < 0.1, bounds, moved)
        any_option = space.low + np.floor(rng.random((count, width)) * (span + 1))
        return np.where(moves, np.where(self._is_choice, any_option, moved), designs)
