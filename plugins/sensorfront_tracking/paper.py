"""The three experiments of Padhye et al., section 4, on a field and parameters of our own.

A step's front depends on what was queried before. So wherever searches are compared, one of them
leads and the others query what it queried: they all meet the very same problem at every step.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorfront.api import LoadedStudy, Matrix, Rows, Vector
from sensorfront.evaluators import Evaluator
from sensorfront_tracking.quality import hypervolume_gaps, overlap, signs
from sensorfront_tracking.trials import Trials, run_trials, standard_error

Settings = Mapping[str, Any]

FIELD = np.random.default_rng(2009).uniform(0, 100, (50, 2)).round(1)
"""A network of n sensors is the first n of these."""
PROBLEM: Settings = {
    "name": "tracking",
    "head": [50, 50],
    "bearing_sigma_deg": 2.0,
    "process_noise": 0.5,
    "start": [20.0, 4.0, 25.0, 3.0],
    "start_sigma": [1.5, 0.5, 1.5, 0.5],
}
WEIGHTS = [tenths / 10 for tenths in range(11)]
NADIR = [750.0, 5.0]
"""The reference point of Figure 2: beyond the cost of all 16 sensors and the usual PCRLB of one."""

_COMMON: Settings = {"population": 40, "generations": 100, "novelty": False}
_LS_DNSGA: Settings = {**_COMMON, "name": "ls-dnsga", "local_search_every": 20, "normalise": False}
_GA_EVALUATIONS = 300
"""For each weight, so that the eleven together spend about what LS-DNSGA does."""
_PAIRS: Settings = {"name": "exhaustive", "ones": 2}
SEARCHES: Mapping[str, Settings] = {
    "LS-DNSGA": _LS_DNSGA,
    "LS-DNSGA, no seeding": {**_LS_DNSGA, "seeding": False},
    "NSGA-II, seeding": {**_LS_DNSGA, "local_search": False},
    "NSGA-II": {**_COMMON, "name": "nsga2"},
}


@dataclass(frozen=True)
class Experiments:
    """Runs the experiments. Each gives its tables by file suffix, with the summary under ""."""

    seeds: Sequence[int]
    steps: int
    evaluator: Evaluator[Any]
    progress: Callable[[str], Callable[[int], None]]

    def experiment(self, number: int) -> dict[str, Rows]:
        """Run experiment 1, 2 or 3."""
        return (self._searches, self._strategies, self._larger_networks)[number - 1]()

    def _run(
        self,
        label: str,
        algorithm: Settings,
        *,
        sensors: int = 16,
        mutation: float = 0.08,
        policy: Settings | None = None,
        leader: Trials | None = None,
    ) -> Trials:
        rows = [{"name": f"S{n + 1}", "x": x, "y": y} for n, (x, y) in enumerate(FIELD[:sensors])]
        problem = {"sensors": rows, "steps": self.steps, "policy": policy or _max_cost(300)}
        study = {
            "problem": {**PROBLEM, **problem},
            "algorithm": algorithm,
            "operators": {"sampling": "random", "mutation": {"name": "flip-bit", "rate": mutation}},
        }
        return run_trials(
            LoadedStudy(study),
            self.seeds,
            self.evaluator,
            policies=None if leader is None else list(map(_schedule, leader.subsets)),
            on_progress=self.progress(f"{sensors} sensors, {label}"),
        )

    def _searches(self) -> dict[str, Rows]:
        """Section 4.1: the searches against the true front, and against the weighted sums."""
        truth = self._run("exhaustive", {"name": "exhaustive"})
        runs = {("exhaustive", ""): truth}
        for budget in ({"generations": 100}, {"evaluations": 1000}):
            for name, search in SEARCHES.items():
                table = {**search, "hypervolume_from": NADIR} if "generations" in budget else search
                label = name, _describe(budget)
                runs[label] = self._run(", ".join(label), _with_budget(table, budget), leader=truth)
        pairs = self._run("pairs", _PAIRS, leader=truth)
        each = [
            self._run(f"weighted-sum GA, w = {w}", _weighted_ga(w), leader=truth) for w in WEIGHTS
        ]
        runs["weighted sum, pairs", ""] = _weighted_sum_optima([pairs])
        runs["weighted-sum GA", f"11 × {_GA_EVALUATIONS} evaluations"] = _weighted_sum_optima(each)
        runs["weighted sum, exact", ""] = _weighted_sum_optima([truth])
        runs["weighted sum, exact, normalised", ""] = _weighted_sum_optima([truth], normalise=True)
        summary, by_step, surfaces, curves = [], [], [], []
        for (name, spent), trials in runs.items():
            key: Settings = {"search": name, "budget": spent}
            missed, (found, on_front) = hypervolume_gaps(trials, [truth]), overlap(trials, truth)
            summary.append(
                {
                    **key,
                    **_quality(trials, missed),
                    "true_front_found_percent": found,
                    "points_on_true_front_percent": on_front,
                }
            )
            by_step += [
                {**key, "step": step, "hypervolume_missed_percent": value}
                for step, value in enumerate(missed.mean(axis=0), 1)
            ]
            surfaces += [{**key, **row} for row in trials.attainment()]
            curves += [{"search": name, **row} for row in trials.convergence()]
        return {"": summary, "-steps": by_step, "-attainment": surfaces, "-convergence": curves}

    def _strategies(self) -> dict[str, Rows]:
        """Section 4.2: the error and the cost of tracking under each way to choose."""
        search = {**_LS_DNSGA, "population": 50}
        strategies: dict[str, tuple[Settings, Settings]] = {
            "LS-DNSGA, 2 sensors": (search, {"name": "fixed-count", "count": 2}),
            **{f"LS-DNSGA, max cost {c}": (search, _max_cost(c)) for c in (200, 300, 400)},
            **{
                f"pairs, w = {w}": (_PAIRS, {"name": "weighted-sum", "weight": w})
                for w in (0, 0.5, 1)
            },
        }
        summary, by_step, surfaces = [], [], []
        for name, (algorithm, policy) in strategies.items():
            trials = self._run(name, algorithm, mutation=0.07, policy=policy)
            summary.append(
                {
                    "strategy": name,
                    "cost": trials.cost.mean(),
                    "pcrlb": trials.pcrlb.mean(),
                    "mse": trials.squared_error.mean(),
                    "mse_standard_error": standard_error(trials.squared_error.mean(axis=1)),
                    "fallbacks": trials.fallback.sum(),
                }
            )
            by_step += [{"strategy": name, **row} for row in trials.by_step()]
            surfaces += [{"strategy": name, **row} for row in trials.attainment()]
        return {"": summary, "-steps": by_step, "-attainment": surfaces}

    def _larger_networks(self) -> dict[str, Rows]:
        """Section 4.3: Table 5, with LS-DNSGA's 100 generations and at equal evaluations.

        NSGA-II's 4,000 evaluations last for at least the paper's 100 generations.
        """
        summary, budget = [], {"evaluations": 4000}
        for sensors in (30, 40, 50):
            leader = self._run("LS-DNSGA", _LS_DNSGA, sensors=sensors)
            runs = {("LS-DNSGA", "100 generations"): leader}
            for name in ("LS-DNSGA", "NSGA-II, seeding", "NSGA-II"):
                label, table = (name, _describe(budget)), _with_budget(SEARCHES[name], budget)
                runs[label] = self._run(", ".join(label), table, sensors=sensors, leader=leader)
            missed = {
                key: hypervolume_gaps(trials, list(runs.values())) for key, trials in runs.items()
            }
            unseeded, seeded = (
                missed[n, _describe(budget)] for n in ("NSGA-II", "NSGA-II, seeding")
            )
            summary += [
                {
                    "sensors": sensors,
                    "search": name,
                    "budget": spent,
                    **_quality(trials, missed[name, spent]),
                    "against_nsga2": f"[{signs(unseeded - missed[name, spent])}]",
                    "against_seeded_nsga2": f"[{signs(seeded - missed[name, spent])}]",
                }
                for (name, spent), trials in runs.items()
            ]
        return {"": summary}


def _max_cost(limit: float) -> Settings:
    return {"name": "max-cost", "limit": limit}


def _schedule(subsets: Matrix) -> Settings:
    sensors = [[f"S{row + 1}" for row in np.flatnonzero(subset)] for subset in subsets]
    return {"name": "schedule", "sensors": sensors}


def _with_budget(algorithm: Settings, budget: Settings) -> Settings:
    return {**algorithm, "generations": None, **budget}


def _describe(budget: Mapping[str, int]) -> str:
    return ", ".join(f"{amount} {unit}" for unit, amount in budget.items())


def _weighted_ga(w: float) -> Settings:
    table = {**_COMMON, "name": "weighted-sum", "weights": [w, 1 - w], "normalise": False}
    return _with_budget(table, {"evaluations": _GA_EVALUATIONS})


def _weighted_sum_optima(searches: Sequence[Trials], *, normalise: bool = False) -> Trials:
    """For each weight, the point with the least sum: from its own search, or from one for all."""

    def best(points: Matrix, w: float) -> Vector:
        scaled = points / np.ptp(points, axis=0) if normalise else points
        return np.asarray(points[np.argmin(scaled @ [w, 1 - w])])

    def front(trial: int, at: int) -> Matrix:
        weighted = zip(itertools.cycle(searches), WEIGHTS)
        return np.unique([best(found.fronts[trial][at], w) for found, w in weighted], axis=0)

    first = searches[0]
    fronts = [[front(trial, at) for at in range(first.steps)] for trial in range(len(first.seeds))]
    evaluations = np.sum([found.evaluations for found in searches], axis=0)
    return replace(first, fronts=fronts, evaluations=evaluations)


def _quality(trials: Trials, missed: Matrix) -> dict[str, float]:
    return {
        "evaluations": float(trials.evaluations.mean()),
        "hypervolume_missed_percent": float(missed.mean()),
        "standard_error": standard_error(missed.mean(axis=1)),
    }
