"""Asynchronous search: a new design goes out whenever a worker is free."""

import itertools
from collections.abc import Callable, Iterator

from sensorfront.base.arrays import Matrix
from sensorfront.evaluation.in_flight import CallsInFlight
from sensorfront.search.budget import Budget
from sensorfront.search.history import History
from sensorfront.search.population import Population

_LOOK_SECONDS = 0.1
"""How often to look for workers that have joined."""


def stream(
    history: History, budget: Budget, propose: Callable[[], Matrix], recorded: Iterator[Matrix]
) -> Iterator[Population]:
    """Yield scored designs one by one: those that a resumed run had `recorded`, then new ones."""
    budget.batches_are_generations = False
    yield from _recall(history, budget, recorded)
    evaluator, task, calls = history.evaluator, history.task, CallsInFlight()
    # Workers take a moment to start, and should not then wait for the first design to come back.
    workers_may_join = evaluator.address != "local" or (evaluator.workers or 1) > 1
    while not budget.spent() or calls.rows:
        capacity = 0 if budget.spent() else evaluator.capacity(task)
        # One design waits ready. A worker that found none would start on a copy of a slow one.
        room = capacity + 1 if capacity > 1 else capacity
        if calls.rows < room:
            design = propose()[:1]
            budget.begin_batch()
            ids, new = history.number(design, most_new=1)
            if len(new) and (capacity > 1 or calls.rows or workers_may_join):
                calls.send((design, ids), evaluator, task, design)
                workers_may_join = False
            elif len(new):
                history.record(design, ids, evaluator.evaluate(task, design))
                yield history.scored(design, ids)
            budget.count_batch(1, len(new))
        for (design, ids), part in calls.collect(_LOOK_SECONDS * (calls.rows >= room)):
            history.record(design, ids, [part])
            yield history.scored(design, ids)


def paid_for(
    history: History, budget: Budget, recorded: Iterator[Matrix], *, most: int
) -> Iterator[Matrix]:
    """The next `recorded` designs that belong to this search and that its replay has not met."""
    if budget.past.ended:  # what follows its share belongs to the next run
        most = min(most, max(budget.past.evaluations - budget.evaluations, 0))
    return itertools.islice((design for design in recorded if design not in history), most)


def _recall(history: History, budget: Budget, recorded: Iterator[Matrix]) -> Iterator[Population]:
    """The order of replies cannot be had from the seed, so it is taken from the journal."""
    for design in paid_for(history, budget, recorded, most=budget.evaluations_left):
        known = len(history)
        scored = history.evaluate(design, most_new=1)
        budget.count_batch(1, len(history) - known)
        yield scored
    budget.catch_up()
