"""What `surrogate` makes of a few hundred evaluations, beside Optuna's GP sampler and NSGA-II.

Name some parts to run only those. `plot` redraws docs/surrogate.svg, and runs only if named.
"""

import logging
import sys
import time
import warnings
from functools import cache

import numpy as np
from small_budgets import AWKWARD, from_pymoo, held_out_cases, shared_cases
from timing import finish, heading, report

from support import ROOT

SEEDS = range(5)
POPULATIONS = (8, 12, 20, 32, 48)
OPTUNA_SHARES = shared_cases()


@cache
def default_search(case, seed):
    """All that 100 evaluations with no algorithm named gave, and the CPU time that they took."""
    started = time.process_time()
    outputs, _ = case.search({"evaluations": 100}, seed)
    return outputs, time.process_time() - started


def default_shares(case):
    return [case.share(default_search(case, seed)[0]) for seed in SEEDS]


def median_share(case, **algorithm):
    return np.median([case.score(algorithm, seed) for seed in SEEDS])


def best_nsga2(case, evaluations):
    """The median share of NSGA-II with the population that suits the case best, and that size."""
    return max(
        (median_share(case, name="nsga2", population=size, evaluations=evaluations), size)
        for size in POPULATIONS
    )


def quality():
    heading("Share of the best hypervolume after 100 evaluations, median of 5 seeds")
    shares = {case: default_shares(case) for case in OPTUNA_SHARES}
    for case, theirs in OPTUNA_SHARES.items():
        seconds = np.median([default_search(case, seed)[1] for seed in SEEDS])
        detail = f"(Optuna's GP {theirs}; {seconds:.1f} s of CPU)"
        report(case.name, np.median(shares[case]), at_least=round(theirs - 0.03, 3), detail=detail)
    report("the mean", np.median(list(shares.values()), axis=1).mean(), at_least=0.93)
    report("the worst single run", np.min(list(shares.values())), at_least=0.6)


def held_out():
    heading("The same on problems that were kept out of the tuning")
    medians = []
    for case in held_out_cases():
        shares, (theirs, _) = default_shares(case), best_nsga2(case, 100)
        medians.append(np.median(shares))
        report(case.name, medians[-1], detail=f"(worst {min(shares):.3f}; NSGA-II {theirs:.3f})")
    report("the mean", np.mean(medians))


def optuna_search(case, seed):
    """The outputs of 100 evaluations by Optuna's GP sampler, and the CPU time that they took."""
    import optuna
    import torch

    torch.set_num_threads(1)  # more threads would only add to its CPU time
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    (variable,), outputs = case.variables, []
    bounds = list(zip(variable["low"], variable["high"], strict=True))

    def objective(trial):
        x = [trial.suggest_float(f"x{at}", *ends) for at, ends in enumerate(bounds)]
        outputs.append(case.function(np.array([x]))[0])
        return outputs[-1][: case.objectives].tolist()

    def constraints(trial):
        return outputs[trial.number][case.objectives :].tolist()

    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(
            seed=seed,
            deterministic_objective=True,
            constraints_func=constraints if case.constraints else None,
        )
        study = optuna.create_study(directions=["minimize"] * case.objectives, sampler=sampler)
        study.optimize(objective, n_trials=100)
    return np.array(outputs), time.process_time() - started


def cpu():
    heading("CPU time for 100 evaluations as a share of Optuna's GP sampler's, median of 5 seeds")
    for case in OPTUNA_SHARES:
        if case.name in ("zdt1", "welded_beam"):
            runs = [(default_search(case, seed), optuna_search(case, seed)) for seed in SEEDS]
            ours, theirs = np.median([(own[1], peer[1]) for own, peer in runs], axis=0)
            share = np.median([case.share(peer[0]) for _, peer in runs])
            detail = f"({ours:.3g} s against {theirs:.3g} s, in which it reached {share:.3f})"
            report(case.name, ours / theirs, at_most=0.1, detail=detail)


def batches():
    heading("200 evaluations in batches of 16, less the default's 100: share, median of 5 seeds")
    leads = []
    for case in OPTUNA_SHARES:
        share = median_share(case, name="surrogate", batch=16, evaluations=200)
        leads.append(share - np.median(default_shares(case)))
        report(case.name, leads[-1], at_least=0, detail=f"({share:.3f})")
    report("the mean", np.mean(leads), at_least=0)


def proposals():
    heading("Seconds of CPU to learn from known designs and propose one batch, median of 5 seeds")
    for case, known, batch in (
        (from_pymoo("zdt1", n_var=8), 150, 150),
        (from_pymoo("dtlz2", n_var=12, n_obj=7), 300, 8),
        (from_pymoo("zdt1", n_var=50), 2000, 4),
    ):
        count, seconds = case.variables[0]["count"], []
        for seed in SEEDS:
            start = [{"x": x} for x in np.random.default_rng(seed).random((known, count)).tolist()]
            table = {"name": "surrogate", "batch": batch, "evaluations": known + batch}
            started = time.process_time()
            case.search({**table, "start": start}, seed)
            seconds.append(time.process_time() - started)
        work = f"{batch} after {known}, with {count} variables and {case.objectives} objectives"
        report(work, np.median(seconds), at_most=10)


def awkward():
    heading("Lead over NSGA-II with its best population after 200 evaluations, median of 5 seeds")
    for case in AWKWARD:
        ours, (theirs, size) = median_share(case, evaluations=200), best_nsga2(case, 200)
        detail = f"({ours:.3f} against {theirs:.3f}, with a population of {size})"
        report(case.name, ours - theirs, at_least=0.001, detail=detail)


def plot():
    import matplotlib.pyplot as plt

    def curve(algorithm, budgets):
        """The mean over the cases of the median share, after each budget's evaluations."""
        medians = []
        for case in OPTUNA_SHARES:
            if algorithm is None:
                runs = [default_search(case, seed)[0] for seed in SEEDS]
            else:
                table = {**algorithm, "evaluations": budgets[-1]}
                runs = [case.search(table, seed)[0] for seed in SEEDS]
            medians.append(np.median([[case.share(r[:n]) for n in budgets] for r in runs], axis=0))
        return np.mean(medians, axis=0)

    heading("Mean share of the best hypervolume against evaluations, median of 5 seeds")
    few = [20, 30, 40, 50, 70, 100]
    many = [*few, 200, 300, 500, 1000, 2000, 3000, 5000]
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "surrogate"}
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for label, algorithm, budgets in (
        ("surrogate", None, few),
        ("nsga2, population 20", {"name": "nsga2", "population": 20}, many),
        ("nsga2, population 100", {"name": "nsga2"}, many),
        ("random", {"name": "random"}, many),
    ):
        shares = curve(algorithm, budgets)
        print(f"  {label}:", dict(zip(budgets, shares.round(3).tolist(), strict=True)), flush=True)
        axes.plot(budgets, shares, marker=".", label=label)
    axes.plot(100, np.mean(list(OPTUNA_SHARES.values())), "kx", label="Optuna's GP sampler")
    axes.set(xscale="log", ylim=(0, 1), xlabel="evaluations", ylabel="share of best hypervolume")
    ticks = [20, 50, 100, 300, 1000, 3000]
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(ROOT / "docs" / "surrogate.svg", metadata={"Date": None, "Creator": None})


def main():
    logging.disable(logging.WARNING)  # each run says which algorithm it chose
    from_pymoo("bnh").search({"evaluations": 20})  # imports are no part of a search's time
    parts = [quality, held_out, cpu, batches, proposals, awkward]
    by_name = {part.__name__: part for part in (*parts, plot)}
    for part in [by_name[name] for name in sys.argv[1:]] or parts:
        part()
    finish()


if __name__ == "__main__":
    main()
