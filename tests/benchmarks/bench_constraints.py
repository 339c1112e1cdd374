"""The second population: what it gains behind infeasible ground, and what it costs elsewhere."""

import logging

import numpy as np
import peers
from fronts import hypervolume_shares, our_fronts
from small_budgets import Case, from_pymoo
from timing import finish, heading, report

SEEDS = range(12)
EVALUATIONS = 20_000
CHOSEN_ON = {f"mw{n}": {} for n in (1, 2, 3, 5, 9, 11)}
HELD_OUT = {f"mw{n}": {} for n in (4, 6, 7, 8, 10, 12, 13, 14)} | {"dascmop1": {"difficulty": 8}}
FEASIBILITY = {"constraint_handling": "feasibility"}


def lead_over_pymoo(name, arguments):
    case, budget = from_pymoo(name, **arguments), {"evaluations": EVALUATIONS}
    groups = (
        our_fronts(case, SEEDS, budget),
        our_fronts(case, SEEDS, budget | FEASIBILITY),
        [peers.pymoo_feasible(name, EVALUATIONS, seed, **arguments) for seed in SEEDS],
    )
    shares = hypervolume_shares(*groups)
    feasible = [sum(len(front) > 0 for front in runs) for runs in groups]
    ours, plain, theirs = shares.mean(axis=1)
    detail = f"(feasibility {plain:.3f}, pymoo {theirs:.3f}; our worst {shares[0].min():.3f})"
    report(name, ours, detail=detail)
    detail = f"(feasibility {feasible[1]}, pymoo {feasible[2]})"
    report("  seeds with a feasible design", feasible[0], at_least=len(SEEDS), detail=detail)
    return ours - theirs


def gains():
    for title, problems in (("the method was chosen on", CHOSEN_ON), ("held out", HELD_OUT)):
        heading(f"Mean share of the best hypervolume, 12 seeds: problems {title}")
        ahead = sum(lead_over_pymoo(*problem) > 0 for problem in problems.items())
        report("problems on which we are ahead of pymoo", ahead, at_least=len(problems) // 2 + 1)


def with_a_second_objective(name):
    """A problem of the G suite, whose feasible region is tiny, that also maximises a variable."""
    case = from_pymoo(name)

    def function(x):
        return np.insert(case.function(x), 1, -x[:, 0], axis=1)

    return Case(name, function, case.variables, 2, case.constraints)


def costs():
    heading("Where the objectives lead astray: mean hypervolume, as a ratio to `feasibility`'s")
    budgets = {
        "5,000 evaluations": {"evaluations": 5000},
        "20,000 evaluations": {"evaluations": EVALUATIONS},
        "until it stalls": {"evaluations": EVALUATIONS, "stall": 5, "stall_tolerance": 0.01},
    }
    for case in map(with_a_second_objective, ("g7", "g9", "g10")):
        fronts = [
            our_fronts(case, SEEDS, budget | handling)
            for budget in budgets.values()
            for handling in ({}, FEASIBILITY)
        ]
        means = hypervolume_shares(*fronts).mean(axis=1).reshape(-1, 2)
        for budget, (ours, plain) in zip(budgets, means, strict=True):
            report(
                f"{case.name}, {budget}", ours / plain, detail=f"({ours:.3f} against {plain:.3f})"
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # that a run found nothing feasible is counted instead
    gains()
    costs()
    finish()
