"""The same searches, as users of pymoo and pygmo would write them."""

import csv

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from support import ROOT


def directions(objectives, divisions):
    layers = [
        get_reference_directions("das-dennis", objectives, n_partitions=count, scaling=scale)
        for count, scale in zip(divisions, (1.0, 0.5), strict=False)
    ]
    return np.concatenate(layers)


def pymoo_nsga2(name, population, generations, seed=0, **options):
    algorithm = NSGA2(population, **options)
    return minimize(get_problem(name), algorithm, ("n_gen", generations), seed=seed)


def pymoo_nsga3(name, objectives, variables, divisions, population, generations, seed=0, **options):
    problem = get_problem(name, n_var=variables, n_obj=objectives)
    algorithm = NSGA3(directions(objectives, divisions), pop_size=population, **options)
    return minimize(problem, algorithm, ("n_gen", generations), seed=seed)


def pymoo_feasible(name, evaluations, seed, **arguments):
    """The objectives of every feasible design that it evaluates, not only of the last ones."""
    problem, batches = get_problem(name, **arguments), []
    problem.callback = lambda _, out: batches.append((out["F"], out["G"]))
    algorithm = NSGA2(100) if problem.n_obj == 2 else NSGA3(directions(3, [12]), pop_size=92)
    minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)
    objectives, constraints = (
        np.concatenate(part)[:evaluations] for part in zip(*batches, strict=True)
    )
    return objectives[(constraints <= 0).all(axis=1)]


def pygmo_nsga2(population, generations):
    import pygmo

    first = pygmo.population(pygmo.problem(pygmo.zdt(1, 30)), population, seed=0)
    return pygmo.algorithm(pygmo.nsga2(gen=generations - 1, seed=0)).evolve(first)


class PymooTelescopes(Problem):
    """The paper's Table 1 and caps, vectorised: a level and a mode for each telescope."""

    def __init__(self):
        with open(ROOT / "plugins/sensorfront_sst/examples/telescopes.csv") as file:
            rows = list(csv.DictReader(file))
        column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        self.rating = column["performance"].astype(float)
        self.cost = column["cost"].astype(float) * column["night_hours"].astype(float) / 3600
        self.regions = column["region"][:, None] == np.unique(column["region"])
        self.europe, self.both = column["region"] == "Europe", column["mode"] == "both"
        most = np.floor(column["max_share"].astype(float) / 0.05 + 1e-9)
        self.least = np.minimum(most, 4)
        high = np.concatenate([most - self.least + 1, np.ones(self.both.sum())])
        super().__init__(n_var=len(high), n_obj=4, n_ieq_constr=5, xl=0, xu=high, vtype=int)

    def _evaluate(self, x, out, **_):
        levels = x[:, : len(self.rating)]
        shares = np.where(levels > 0, levels + self.least - 1, 0) * 0.05
        tracking = np.zeros(shares.shape)
        tracking[:, self.both] = shares[:, self.both] * x[:, len(self.rating) :]
        survey, total = shares - tracking, shares.sum(axis=1)
        performance = shares @ self.rating / np.maximum(total, 1e-9)
        spread = np.sqrt(shares @ self.regions / 2).sum(axis=1)
        out["F"] = np.column_stack(
            [-(shares > 0).sum(1), -performance, -spread, shares @ self.cost]
        )
        loads = [survey @ self.europe, survey.sum(1), tracking @ self.europe, tracking.sum(1)]
        out["G"] = np.column_stack([np.column_stack(loads) - [1, 2, 1, 2], 0.01 - total]) - 1e-9


def pymoo_telescopes(evaluations):
    algorithm = NSGA3(
        directions(4, [9]),
        sampling=IntegerRandomSampling(),
        crossover=SBX(eta=30, prob=1.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(eta=20, vtype=float, repair=RoundingRepair()),
    )
    return minimize(PymooTelescopes(), algorithm, ("n_eval", evaluations), seed=0)
