"""Asynchronous search: a new design goes out whenever a worker is free."""

import itertools
from collections.abc import Callable, Iterator

from sensorfront.arrays import Matrix
from sensorfront.evaluation.flight import Flight
from sensorfront.search.budget import Budget
from sensorfront.search.ledger import Ledger
from sensorfront.search.population import Population

_LOOK_SECONDS = 0.1
"""How often to look for workers that have joined."""


def stream(
    ledger: Ledger, budget: Budget, propose: Callable[[], Matrix], recorded: Iterator[Matrix]
) -> Iterator[Population]:
    """Yield scored designs one by one: those that a resumed run had `recorded`, then new ones."""
    budget.batches_are_generations = False
    yield from _recall(ledger, budget, recorded)
    evaluator, task, flight = ledger.evaluator, ledger.task, Flight()
    while not budget.spent() or flight.rows:
        capacity = 0 if budget.spent() else evaluator.capacity(task)
        if flight.rows < capacity:
            design = propose()[:1]
            budget.begin_batch()
            ids, new = ledger.number(design, most_new=1)
            if len(new) and (capacity > 1 or flight.rows):
                flight.send((design, ids), evaluator, task, design)
            elif len(new):
                ledger.record(design, ids, evaluator.evaluate(task, design))
                yield ledger.scored(design, ids)
            budget.count_batch(1, len(new))
        for (design, ids), part in flight.collect(_LOOK_SECONDS * (flight.rows >= capacity)):
            ledger.record(design, ids, [part])
            yield ledger.scored(design, ids)


def _recall(ledger: Ledger, budget: Budget, recorded: Iterator[Matrix]) -> Iterator[Population]:
    """The order of replies cannot be had from the seed, so it is taken from the journal."""
    share = budget.past.evaluations if budget.past.ended else budget.evaluations_left
    for design in itertools.islice(recorded, min(share, budget.evaluations_left)):
        known = len(ledger)
        scored = ledger.evaluate(design, most_new=1)
        budget.count_batch(1, len(ledger) - known)
        yield scored
    budget.catch_up()
