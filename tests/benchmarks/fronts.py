"""Fronts of many seeds, scored against the best that any of them found."""

import moocore
import numpy as np

import sensorfront
from support import UNVERIFIED, custom


def our_fronts(case, seeds, algorithm, **tables):
    names = [f"g{at}" for at in range(case.constraints)]
    tables |= {"constraints": names, "algorithm": algorithm, "evaluator": UNVERIFIED}
    study = custom(case.function, case.variables, case.objectives, **tables)
    return [sensorfront.run(study, seed=seed).objectives for seed in seeds]


def on_one_scale(groups):
    """The front of all the runs together, and each group of runs, scaled to its range."""
    best = moocore.filter_dominated(np.concatenate([front for runs in groups for front in runs]))
    ideal, span = best.min(axis=0), np.ptp(best, axis=0)
    return (best - ideal) / span, [[(front - ideal) / span for front in runs] for runs in groups]


def hypervolume_shares(*groups):
    """A row for each group: each run's share of the hypervolume of all the runs together."""
    best, groups = on_one_scale(groups)

    def volume(front):
        return moocore.hypervolume(front, ref=np.full(best.shape[1], 1.1)) if len(front) else 0.0

    return np.array([[volume(front) for front in runs] for runs in groups]) / volume(best)


def distances(*groups):
    """A row for each group: each run's IGD+ to 2,000 points of the front of all together."""
    best, groups = on_one_scale(groups)
    targets = np.random.default_rng(0).permutation(best)[:2000]
    return np.array([[moocore.igd_plus(front, targets) for front in runs] for runs in groups])
