"""Reference directions, and the algorithms that are guided by them."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveInt

from sensorfront.api import Indices, Matrix, OptionError, Problem, Search, Vector, kernel
from sensorfront_moea.genetic import GeneticAlgorithm
from sensorfront_moea.preferences import Weights, weight_vector

MOST_DIRECTIONS = 100_000


class DirectedAlgorithm(GeneticAlgorithm):
    """A genetic algorithm that spreads its population along reference directions."""

    # Parents are drawn at random and lie far apart, so gentle variation converges best.
    operator_options = {"sbx": {"eta": 63.0}, "polynomial": {"probability": 0.5}}

    divisions: (
        PositiveInt | Annotated[list[PositiveInt], Field(min_length=1, max_length=2)] | None
    ) = None
    """The divisions of each axis, for one layer of directions or two; derived if absent."""
    weights: Weights | None = None
    """Preferences: the search dwells where objectives of greater weight are good."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        weight_vector(self.weights, objectives)
        count = sum(lattice_size(len(objectives), h) for h in self._layers(len(objectives)))
        if count > MOST_DIRECTIONS:
            cause = f"give {count:,} directions, and the limit is {MOST_DIRECTIONS:,}. Use fewer."
            raise OptionError("divisions", cause)

    def _layers(self, objectives: int) -> list[int]:
        if self.divisions is None:
            return derive_divisions(objectives, self.population or (100 if objectives < 4 else 240))
        return [self.divisions] if isinstance(self.divisions, int) else self.divisions

    def directions(self, search: Search) -> Matrix:
        """Unit vectors in the space of the normalised objectives."""
        names = [measure.name for measure in search.measures]
        directions = layered_directions(len(names), self._layers(len(names)))
        # A small component asks for a good value, so a great weight shrinks its component.
        directions /= np.maximum(weight_vector(self.weights, names), 1e-3)
        return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))

    def size(self, search: Search) -> int:
        count = len(self.directions(search))
        return self.population or (100 if count == 1 else 4 * math.ceil(count / 4))


def lattice_size(objectives: int, divisions: int) -> int:
    """The number of points in `lattice`."""
    return math.comb(divisions + objectives - 1, objectives - 1)


def lattice(objectives: int, divisions: int) -> Matrix:
    """Das and Dennis's points: all that sum to 1 in steps of 1 / `divisions`."""
    # Stars and bars: the gaps between the bars are a point's coordinates.
    slots = divisions + objectives - 1
    bars = np.array([(-1, *b, slots) for b in itertools.combinations(range(slots), objectives - 1)])
    return np.asarray((np.diff(bars, axis=1) - 1) / divisions)


def layered_directions(objectives: int, layers: Sequence[int]) -> Matrix:
    """A boundary layer and, if there are two, an inner one shrunk halfway to the centre."""
    inner = [(lattice(objectives, h) + 1 / objectives) / 2 for h in layers[1:]]
    return np.concatenate([lattice(objectives, layers[0]), *inner])


def derive_divisions(objectives: int, population: int) -> list[int]:
    """The finest layers that a population can fill."""
    if objectives == 1:
        return [1]

    def finest(room: int) -> int:
        return next(h for h in itertools.count() if lattice_size(objectives, h + 1) > room)

    outer = max(finest(population), 1)
    if outer >= objectives:  # then the one layer has points inside the simplex
        return [outer]
    inner = min(finest(population - lattice_size(objectives, outer)), outer)
    return [outer, inner] if inner else [outer]


def associate(points: Matrix, directions: Matrix) -> tuple[Indices, Vector, Vector]:
    """Each point's nearest direction, its length along it, and its distance from it."""
    count, lengths = len(points), np.zeros(len(directions))
    found = np.empty(count, np.int64), np.empty(count), np.empty(count)
    # No length is negative, so their bits order as they do, and whole numbers compare faster.
    _associate(points, np.ascontiguousarray(directions.T), lengths, lengths.view(np.int64), *found)
    return found


@kernel
def _associate(
    points: Matrix,
    axes: Matrix,
    lengths: Vector,
    bits: Indices,
    nearest: Indices,
    along: Vector,
    across: Vector,
) -> None:
    for row in range(len(points)):
        for direction in range(len(lengths)):
            lengths[direction] = 0.0
        for axis in range(len(axes)):
            component = points[row, axis]
            for direction in range(len(lengths)):
                lengths[direction] += component * axes[axis, direction]
        longest = best = 0
        for direction in range(len(bits)):
            longest = bits[direction] if bits[direction] > longest else longest
        while bits[best] != longest:
            best += 1
        square = 0.0
        for axis in range(len(axes)):
            offset = points[row, axis] - lengths[best] * axes[axis, best]
            square += offset * offset
        nearest[row], along[row], across[row] = best, lengths[best], math.sqrt(square)
