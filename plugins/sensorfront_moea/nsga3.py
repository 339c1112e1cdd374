"""NSGA-III (Deb and Jain, 2014)."""

import numpy as np

from sensorfront.api import Indices, Mask, Matrix, Search, Vector, kernel
from sensorfront_moea.directions import DirectedAlgorithm, associate
from sensorfront_moea.normalisation import Normaliser
from sensorfront_moea.survival import Survival, leading_fronts, pareto_ranks


class Nsga3(DirectedAlgorithm):
    """NSGA-III: survival by front, then by the emptiest reference direction."""

    # Engineering problems want more mutation than DTLZ does. These steps serve both.
    operator_options = {"sbx": {"eta": 63.0}, "polynomial": {"probability": 0.6, "eta": 10.0}}

    def survival(self, search: Search) -> Survival:
        directions, normalise = self.directions(search), Normaliser(len(search.measures))

        def niching(objectives: Matrix, size: int) -> tuple[Indices, Vector]:
            ranks = pareto_ranks(objectives)
            rows = search.rng.permutation(leading_fronts(ranks, size))
            ranks = ranks[rows]
            niches, _, distances = associate(normalise(objectives[rows], ranks == 0), directions)
            turns = niche_turns(niches, distances, ranks < ranks.max(), len(directions))
            chosen = np.argsort(turns + search.rng.random(len(directions))[niches])[:size]
            return rows[chosen], np.zeros(size)

        return niching


def niche_turns(niches: Indices, distances: Vector, accepted: Mask, count: int) -> Indices:
    """How full a design's niche is when its turn comes; -1 for those of the earlier fronts.

    Taking the lowest turns is the paper's loop of serving the emptiest niche. An empty niche
    takes its nearest design first, and the others come in the order given.
    """
    turns = np.full(len(niches), -1)
    members = np.bincount(niches[accepted], minlength=count)
    _take_turns(niches, distances, accepted, members, np.full(count, -1), turns)
    return turns


@kernel
def _take_turns(
    niches: Indices,
    distances: Vector,
    accepted: Mask,
    members: Indices,
    nearest: Indices,
    turns: Indices,
) -> None:
    for row in range(len(niches)):
        niche = niches[row]
        if not members[niche] and (
            nearest[niche] < 0 or distances[row] < distances[nearest[niche]]
        ):
            nearest[niche] = row
    for niche in range(len(members)):
        if nearest[niche] >= 0:
            turns[nearest[niche]], members[niche] = 0, 1
    for row in range(len(niches)):
        if not accepted[row] and turns[row] < 0:
            turns[row] = members[niches[row]]
            members[niches[row]] += 1
