"""Runs a study's algorithm over every stage of its problem."""

import bisect
import functools
import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorfront.arrays import Matrix
from sensorfront.evaluation.evaluator import Evaluator
from sensorfront.outcome import Outcome
from sensorfront.problem import Design, Front, Problem
from sensorfront.search.archive import ARCHIVE_LIMIT
from sensorfront.search.convergence import convergence
from sensorfront.search.handle import Search, SearchOver
from sensorfront.search.ledger import Ledger, Tally
from sensorfront.store.journal import Journal
from sensorfront.study import Study
from sensorfront.verification import Scored

_PROGRESS_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    step: int | None
    """The step of a dynamic problem."""
    share: float
    """Of this step's budget, from 0 to 1."""
    evaluations: int
    cache_hits: int
    failures: int


class SearchLoop:
    """The search of one study. After an interruption, `result` gives what it had found."""

    def __init__(
        self,
        study: Study,
        evaluator: Evaluator[Any],
        on_progress: Callable[[Progress], None] | None = None,
        journal: Journal | None = None,
        *,
        may_stray: bool = False,
    ) -> None:
        self.tally = Tally()
        self._journal = journal
        self._may_stray = may_stray
        self._study = study
        self._evaluator = evaluator
        self._on_progress = on_progress
        self._reported = 0.0
        self._run = 0
        self._step = 0
        self._stages: list[Problem[Any]] = []
        self._fronts: list[Front] = []
        self._front_outputs: list[Matrix] = []
        self._nearest: list[dict[str, Any]] = []
        self._searches: list[dict[str, Any]] = []
        self._population: Matrix | None = None
        self._outputs: Matrix = np.empty((0, 0))

    def run(self) -> None:
        """Search every stage, and tell the problem each front."""
        stages = self._study.problem.stages()
        stage = next(stages, None)
        while stage is not None:
            front = self._search_stage(stage)
            try:
                stage = stages.send(front)
            except StopIteration:
                stage = None

    def advance(self, stage: Problem[Any]) -> Front:
        """Search a stage that the caller has made, and keep only what the next one needs."""
        front = self._search_stage(stage)
        del self._stages[:-1], self._fronts[:-1], self._front_outputs[:-1], self._searches[:]
        return front

    def _search_stage(self, stage: Problem[Any]) -> Front:
        study = self._study
        self._step += 1
        task, exact = study.task(stage), study.algorithm.exact
        ledger = Ledger(task, study.scoring, self._evaluator, self.tally, exact=exact)
        recorded = self._recorded(ledger)
        try:
            for self._run in range(1 if exact else study.algorithm.runs):
                self._search_once(ledger, recorded)
            if self._may_stray:
                self._salvage(ledger)
            self.tally.check(final=True)
        finally:
            front, outputs = ledger.front()
            self._front_outputs.append(outputs)
            self._stages.append(stage)
            self._fronts.append(front)
            self._outputs = ledger.history()
        if ledger.archive.thinned:
            study.inputs.note(
                f"the front passed {ARCHIVE_LIMIT:,} designs, so it was thinned evenly. "
                "Its extremes are kept."
            )
        if not len(front):
            self._explain_infeasibility(ledger)
        return front

    def _recorded(self, ledger: Ledger) -> Iterator[Matrix]:
        """Each design that the journal holds for a stage, in the order in which they finished."""
        for designs, _, _ in self._journal.evaluations(ledger.task.digest) if self._journal else ():
            yield from designs[:, None]

    def _salvage(self, ledger: Ledger) -> None:
        """File what other software or hardware evaluated, and this replay did not propose."""
        hits = self.tally.cache_hits
        for designs, _, _ in self._journal.evaluations(ledger.task.digest) if self._journal else ():
            ledger.evaluate(designs, most_new=len(designs))
        self.tally.cache_hits = hits

    def _search_once(self, ledger: Ledger, recorded: Iterator[Matrix]) -> None:
        study, journal = self._study, self._journal
        key = f"{self._step} {self._run} {ledger.task.digest}" if journal else ""
        # The spawn key keeps this stream apart from any that a problem derives from the seed.
        seed = np.random.SeedSequence(study.inputs.seed, spawn_key=(self._step - 1, self._run))
        search = Search(
            study.algorithm,
            ledger,
            study.operators,
            np.random.default_rng(seed),
            start=study.start,
            previous=self._fronts[-1].designs if self._fronts else study.start[:0],
            on_progress=self._report,
            past=journal.mark(key) if journal else None,
            recorded=recorded,
        )
        budget = search.budget
        if journal:
            journal.follow(key, budget.mark)
        with suppress(SearchOver):
            study.algorithm.run(search)
        if journal:
            last = replace(budget.mark(), ended=True)
            journal.follow(key, lambda: last)
        self._searches.append(
            {
                **({"step": self._step} if study.problem.dynamic else {}),
                "evaluations": budget.evaluations,
                "generations": budget.generations,
                "ended_by": budget.reason if budget.spent() else "algorithm",
                **search.facts,
            }
        )
        if search.population is not None:
            outputs = ledger.outputs(search.population.ids)
            self._population = outputs[:, : len(study.scoring.searched)]

    def _report(self, search: Search) -> None:
        if self._on_progress and time.monotonic() - self._reported > _PROGRESS_SECONDS:
            self._reported = time.monotonic()
            step = self._step if self._study.problem.dynamic else None
            share = (self._run + search.budget.share_spent) / self._study.algorithm.runs
            counts = self.tally.evaluations, self.tally.cache_hits, self.tally.failures
            self._on_progress(Progress(step, share, *counts))

    def _explain_infeasibility(self, ledger: Ledger) -> None:
        nearest, problem = ledger.nearest, ledger.task.problem
        verdicts: list[dict[str, Any]] = [
            {**ledger.scoring.verdict(outputs), "design": problem.decode(row)}
            for row, outputs in zip(nearest.designs, ledger.outputs(nearest.ids), strict=True)
        ]
        self._nearest = self._nearest or verdicts
        if problem.dynamic and problem.space.size == 1:
            return  # there was nothing to choose, and the problem says how it went on
        broken = dict.fromkeys(name for verdict in verdicts for name in verdict["violations"])
        where = f" at step {self._step}" if problem.dynamic else ""
        why = f" The nearest ones break: {', '.join(broken)}." if broken else ""
        cut_short = self._searches[-1]["ended_by"] not in ("algorithm", "exhausted")
        more = " or raise the budget" * (cut_short and len(ledger) < problem.space.size)
        problem.inputs.note(f"no feasible design was found{where}.{why} Relax a constraint{more}.")

    @property
    def outputs(self) -> Matrix:
        """The outputs of every design of the last stage."""
        return self._outputs

    def scored(self, rows: Iterable[int]) -> Iterator[tuple[int, Scored]]:
        """Some rows of the result, each with its id, as they were scored."""
        starts = [0, *itertools.accumulate(map(len, self._fronts))]
        task_at = functools.cache(lambda stage: self._study.task(self._stages[stage]))
        for row in rows:
            stage = bisect.bisect_right(starts, row) - 1
            design = self._fronts[stage].designs[row - starts[stage]]
            outputs = self._front_outputs[stage][row - starts[stage]]
            yield row + 1, Scored(task_at(stage), design, outputs)

    def result(self, record: dict[str, Any]) -> Outcome:
        """Gather the fronts, and add what the search knows to the run's `record`."""
        study, stages, fronts = self._study, self._stages, self._fronts
        measures, searched = study.scoring.measures, len(study.scoring.searched)
        starts = [0, *itertools.accumulate(map(len, fronts))]

        def design(row: int) -> Design:
            at = bisect.bisect_right(starts, row) - 1
            return stages[at].decode(fronts[at].designs[row - starts[at]])

        blocks = [np.column_stack([front.values[m.name] for m in measures]) for front in fronts]
        steps = np.repeat(np.arange(1, len(fronts) + 1), np.diff(starts).astype(np.int64))
        outputs, last_front = self._outputs, blocks[-1][:, :searched] if blocks else self._outputs
        findings = {"front_size": starts[-1], "searches": self._searches, "nearest": self._nearest}
        return Outcome(
            measures=measures,
            values=np.concatenate([np.empty((0, len(measures))), *blocks]),
            steps=steps if study.problem.dynamic else None,
            record={**record, **vars(self.tally), **findings, "notes": study.inputs.notes},
            decode=design,
            problem=lambda: study.problem,
            registry=study.registry,
            tables=study.problem.tables(),
            population=self._population,
            convergence=lambda: convergence(study.scoring, outputs, last_front),
        )
