"""The `surrogate` algorithm: its options, and its two ways to keep an evaluator busy."""

from typing import TYPE_CHECKING, Any

from pydantic import PositiveInt

from sensorfront.api import Algorithm, Matrix, Problem, Search

if TYPE_CHECKING:
    from sensorfront_surrogate.proposer import Proposer

MOST_VARIABLES, MOST_OBJECTIVES, MOST_EVALUATIONS = 50, 10, 2000


class Surrogate(Algorithm):
    """Gaussian processes and expected gain in hypervolume, for a few hundred costly evaluations."""

    default_evaluations = 200

    batch: PositiveInt = 4
    """The designs proposed at a time, whatever the number of workers: one generation."""
    asynchronous: bool = False
    """Propose a design whenever a worker is free. A seed then does not reproduce the run."""

    def check(self, problem: Problem[Any], objectives: list[str]) -> None:
        evaluations = min(self.evaluations or 0, problem.space.size)
        for count, most, what, consequence in (
            (problem.space.free, MOST_VARIABLES, "variables", "Its models will learn slowly"),
            (len(objectives), MOST_OBJECTIVES, "objectives", "Its choices will be rough"),
            (evaluations, MOST_EVALUATIONS, "evaluations", "Choosing them will take minutes"),
        ):
            if count > most:
                problem.inputs.note(
                    f"surrogate suits up to {most:,} {what}, and this study has {count:,.0f}. "
                    f"{consequence}. If evaluations are cheap, use nsga2 or nsga3."
                )

    def run(self, search: Search) -> None:
        # SciPy takes a while to import, which listing the algorithms should not pay for.
        from sensorfront_surrogate.proposer import Proposer

        proposer = Proposer(search, self.batch, penalised=self.constraint_handling == "penalty")
        if len(search.start) and search.running:
            proposer.learn(search.evaluate_start())
        if self.asynchronous:
            self._run_asynchronously(search, proposer)
        else:
            self._run_in_batches(search, proposer)

    def _run_in_batches(self, search: Search, proposer: "Proposer") -> None:
        while search.running:
            designs = proposer.propose(min(self.batch, search.budget.evaluations_left))
            if not len(designs):
                return
            proposer.learn(search.evaluate(search.recall(designs), repair=False))
            proposer.pending.clear()
            search.end_generation()
            self._note_idle_workers(search)

    def _run_asynchronously(self, search: Search, proposer: "Proposer") -> None:
        is_dry = False

        def propose() -> Matrix:
            nonlocal is_dry
            if not is_dry and len(design := proposer.propose(1)):
                return design
            is_dry = True  # the search ends itself after enough repeats, so make them cheaply
            return search.variation.sample(1)

        for count, scored in enumerate(search.stream(propose), 1):
            proposer.learn(scored)
            if count % self.batch == 0:
                search.end_generation()

    def _note_idle_workers(self, search: Search) -> None:
        if search.running and search.capacity > self.batch:
            search.note(
                f"surrogate proposes {self.batch} at a time, so some workers stand idle. Raise "
                "algorithm.batch to their number, or set algorithm.asynchronous = true."
            )
