"""The paper's comparison of seven objectives with fewer (section 5.3)."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sensorfront
from sensorfront import Result
from sensorfront.api import InputError, LoadedStudy, Matrix, Rows, RunError, write_table
from sensorfront_clustered.model import OBJECTIVES

COMPARED = ("cost", "uncovered", "connectivity", "energy", "throughput")
"""The figures of Tables 7 to 9, where the cost stands for the three counts."""
NEIGHBOURS = 20
"""The seven-objective designs that count as close to a knee, with any that tie for last place."""
TABLE = "comparison.csv"


@dataclass(frozen=True)
class Model:
    """A choice of objectives (Table 5), and the size of its search (Table 4)."""

    name: str
    objectives: Sequence[str]
    divisions: Sequence[int]
    population: int


RIVALS = (
    Model("coverage", ["uncovered"], [1], 100),
    Model("energy-throughput", ["energy", "throughput"], [249], 250),
    Model("high-low-coverage", ["high_nodes", "low_nodes", "uncovered"], [25], 351),
)
SEVEN = Model("seven-objectives", OBJECTIVES, [5, 4], 672)


def compare(
    *,
    out: Path,
    seed: int,
    evaluations: int,
    paper_operators: bool,
    settings: Sequence[str],
    on_start: Callable[[str], None],
) -> Rows:
    """Search the four models, and write and return the rows of `set_beside` for each rival."""
    study = "example:clustered-paper-operators" if paper_operators else "example:clustered"
    plans = {
        model.name: [*_budget(model, evaluations, paper_operators), *settings, *_aims(model)]
        for model in (*RIVALS, SEVEN)
    }
    for plan in plans.values():  # a mistake in the last plan must not wait for three searches
        LoadedStudy(study, seed=seed, settings=plan)
    for name in (*plans, TABLE):
        if (out / name).exists():
            raise InputError(f"{out}: already holds a comparison ({name}). Choose another folder.")
    results = {}
    for name, plan in plans.items():
        on_start(name)
        results[name] = sensorfront.run(study, out=out / name, seed=seed, settings=plan)
        if not len(results[name]):
            raise RunError(
                f"{name}: has no feasible design. Relax a limit, or raise --evaluations."
            )
    rows = [
        {"model": model.name, **row}
        for model in RIVALS
        for row in set_beside(results[model.name], results[SEVEN.name])
    ]
    write_table(out / TABLE, rows, columns=list(rows[-1]))
    return rows


def _budget(model: Model, evaluations: int, paper_operators: bool) -> list[str]:
    # The paper counts children that repeat a design, which its operators mostly make.
    generations = math.ceil(evaluations / model.population)
    return [
        f"algorithm.divisions={json.dumps(model.divisions)}",
        f"algorithm.population={model.population}",
        f"algorithm.evaluations={evaluations}",
        *([f"algorithm.generations={generations}"] if paper_operators else []),
    ]


def _aims(model: Model) -> list[str]:
    shortlist = [] if model is SEVEN else ["shortlist.steps=knee"]
    return [f"problem.objectives={json.dumps(model.objectives)}", *shortlist]


def set_beside(rival: Result, seven: Result) -> Rows:
    """A rival's knee, the seven-objective design nearest to it, and the best of those close to it.

    Distance is Euclidean in the rival's objectives (step 3). The best design is better than the
    knee in the most of `COMPARED`, less those in which it is worse (step 4).
    """
    knee = int(rival.shortlist.rows[0])
    distances = np.linalg.norm(_gains(rival, knee, seven, rival.objective_names), axis=1).round(12)
    close = np.flatnonzero(distances <= np.sort(distances)[:NEIGHBOURS][-1])
    gains = _gains(rival, knee, seven, COMPARED)
    by_merit = close[np.lexsort((-gains[close].sum(axis=1), -np.sign(gains[close]).sum(axis=1)))]
    nearest, best = int(by_merit[distances[by_merit].argmin()]), int(by_merit[0])

    def figures(result: Result, row: int) -> dict[str, float]:
        names = (*OBJECTIVES[:3], *COMPARED)
        return {"id": row + 1, **{name: float(result.column(name)[row]) for name in names}}

    return [
        {"design": "knee", **figures(rival, knee)},
        *(
            {
                "design": label,
                **figures(seven, row),
                "distance": float(distances[row]),
                "better": int((gains[row] > 0).sum()),
                "worse": int((gains[row] < 0).sum()),
            }
            for label, row in (("nearest", nearest), ("best nearby", best))
        ),
    ]


def _gains(rival: Result, knee: int, seven: Result, names: Sequence[str]) -> Matrix:
    """How much better each design is than the knee, as a share of its front's range."""
    signs = {measure.name: measure.sign for measure in seven.measures}
    return np.column_stack(
        [
            signs[name]
            * (rival.column(name)[knee] - seven.column(name))
            / (np.ptp(seven.column(name)) or 1)
            for name in names
        ]
    )
