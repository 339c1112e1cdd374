"""Chooses the next designs: first a sample, then those that the models expect most of."""

import numpy as np
from threadpoolctl import ThreadpoolController

from sensorfront.api import Matrix, Population, Search, Vector
from sensorfront_surrogate.candidates import Candidates
from sensorfront_surrogate.merit import Merit
from sensorfront_surrogate.models import Models
from sensorfront_surrogate.observations import Observations

_LEAST_SAMPLE, _MOST_SAMPLE, _LEAST_ANSWERS = 8, 24, 3
_WIDE_EVERY, _PROBE_EVERY = 4, 8
"""Of eight designs, six are chosen in the near box, one in the wide box, and one is a probe."""
_LEAST_PROBE_GAP = 0.03
_CANDIDATES, _ELITE, _RUNNERS_UP, _LEAST_PARENTS = 80, 6, 32, 8
_ROUNDS, _LARGE_BATCH = 4, 32
"""A large batch rests mostly on beliefs, so it gets half the rounds of refinement."""
_LAST_SAMPLE = 20_000
"""If so many samples hold nothing new, the space is used up."""


class Proposer:
    """Proposes designs that are new, and takes into account those that are not back yet."""

    def __init__(self, search: Search, batch: int, *, penalised: bool = False) -> None:
        self.pending: dict[bytes, Vector] = {}
        """The designs that have been proposed and not learnt."""
        self._search = search
        self._penalised = penalised
        self._sample_size = min(max(2 * search.space.free + 4, _LEAST_SAMPLE), _MOST_SAMPLE)
        self._rounds = _ROUNDS if batch <= _LARGE_BATCH else _ROUNDS // 2
        self._candidates = Candidates(search)
        self._models = Models(search.space)
        self._threads = ThreadpoolController()
        self._scored: list[Population] = []
        self._known: set[bytes] = set()
        self._seen: Observations | None = None
        """What the models know; None while there is too little to learn from."""
        self._is_stale = False
        self._runners_up = search.start[:0]

    def learn(self, scored: Population) -> None:
        """Take in evaluations. Repeats, and designs beyond the budget, are passed over."""
        new = []
        for row, design in enumerate(scored.designs):
            self.pending.pop(design.tobytes(), None)
            if scored.ids[row] >= 0 and design.tobytes() not in self._known:
                self._known.add(design.tobytes())
                new.append(row)
        if new:
            self._scored.append(scored.take(np.array(new)))
            self._is_stale = True

    def propose(self, count: int) -> Matrix:
        """So many designs, or fewer if the space is used up."""
        designs = []
        # Threads only slow down matrices this small, and their number would change the rounding.
        with self._threads.limit(limits=1, user_api="blas"):
            if self._is_stale:
                self._update_models()
            for _ in range(count):
                design = self._choose(self._seen) if self._seen else None
                design = self._any_new() if design is None else design
                if design is None:
                    break
                if self._seen:
                    self._models.believe(design)
                self.pending[design.tobytes()] = design
                designs.append(design)
        return np.reshape(designs, (len(designs), self._search.space.width))

    def _update_models(self) -> None:
        scored = self._scored[0].join(*self._scored[1:])
        self._scored, self._is_stale, self._seen = [scored], False, None
        constraints = self._search.violations(scored)
        seen = Observations(scored, constraints[:, :0] if self._penalised else constraints)
        if len(seen) >= self._sample_size and np.count_nonzero(~seen.failed) >= _LEAST_ANSWERS:
            self._seen = seen
            self._models.update(seen, self._search.rng)
            for design in self.pending.values():
                self._models.believe(design)

    def _choose(self, seen: Observations) -> Vector | None:
        turn = len(self._known) + len(self.pending)
        if turn % _PROBE_EVERY == _PROBE_EVERY // 2 and seen.feasible.any():
            probe = self._least_tried(seen)
            if probe is not None:
                return probe
        merit = Merit(self._models, seen, self._search.rng, wide=turn % _WIDE_EVERY == 0)
        return self._most_promising(seen, merit)

    def _least_tried(self, seen: Observations) -> Vector | None:
        """A probe far from all designs, as the models may be wrong on where the front ends."""
        front = seen.designs[seen.ranks == 0]
        probes = self._new(self._candidates.probes(front, 2 * _CANDIDATES))
        if not len(probes):
            return None
        merits = self._models.gaps(probes) * np.exp(self._models.log_chance(probes))
        return np.asarray(probes[merits.argmax()]) if merits.max() > _LEAST_PROBE_GAP else None

    def _most_promising(self, seen: Observations, merit: Merit) -> Vector | None:
        """Vary the best designs so far, and then the best of those candidates, a few times."""
        candidates = self._candidates
        last_rank = np.sort(seen.ranks)[:_LEAST_PARENTS][-1]
        parents = seen.designs[seen.ranks <= last_rank]
        first = [candidates.around(parents, 2 * _CANDIDATES), candidates.sample(_CANDIDATES // 2)]
        pool = self._new(np.concatenate([self._runners_up, *first]))
        if not len(pool):
            return None
        merits = merit(pool)
        for _ in range(self._rounds):
            elite = np.argsort(-merits, kind="stable")[:_ELITE]
            more = self._new(candidates.around(pool[elite], _CANDIDATES))
            pool = np.concatenate([pool, more])
            merits = np.concatenate([merits, merit(more, to_beat=merits[elite[-1]])])
        ranked = pool[np.argsort(-merits, kind="stable")]
        # The very next in rank are near copies of the winner, so take some from further down.
        self._runners_up = ranked[_ELITE::_ELITE][:_RUNNERS_UP]
        return np.asarray(ranked[0])

    def _any_new(self) -> Vector | None:
        for count in (1, 100, _LAST_SAMPLE):
            if len(new := self._new(self._candidates.sample(count))):
                return np.asarray(new[0])
        return None

    def _new(self, designs: Matrix) -> Matrix:
        """Each design once, unless it is known or pending."""
        rows = {design.tobytes(): row for row, design in enumerate(designs)}
        known, pending = self._known, self.pending
        return designs[[at for key, at in rows.items() if key not in known and key not in pending]]
