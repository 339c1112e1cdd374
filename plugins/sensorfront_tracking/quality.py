"""How the fronts of paired trials compare with the best known ones, and with each other."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from sensorfront.api import Matrix, non_dominated
from sensorfront_tracking.trials import Trials

SIGNIFICANCE = 0.05


def hypervolume_gaps(trials: Trials, best_known: Sequence[Trials]) -> Matrix:
    """The percentage of the best known hypervolume that each front lacks, by trial and step.

    The reference point is 1.1 times the worst cost and PCRLB on the best known front.
    """
    missed = np.empty(trials.cost.shape)
    for trial, at in np.ndindex(missed.shape):
        best = np.concatenate([known.fronts[trial][at] for known in best_known])
        reference = 1.1 * best[non_dominated(best)].max(axis=0)
        reached = moocore.hypervolume(trials.fronts[trial][at], ref=reference)
        missed[trial, at] = 100 * (1 - reached / moocore.hypervolume(best, ref=reference))
    return missed.round(10)


def overlap(trials: Trials, truth: Trials) -> tuple[float, float]:
    """The percentages of true points that were found, and of found points that are true."""
    shared = found = true = 0
    for trial, at in np.ndindex(trials.cost.shape):
        ours, best = trials.fronts[trial][at].tolist(), truth.fronts[trial][at].tolist()
        shared += len({*map(tuple, ours)} & {*map(tuple, best)})
        found, true = found + len(ours), true + len(best)
    return 100 * shared / true, 100 * shared / found


def signs(gains: Matrix) -> str:
    """Table 5's +, - or o for each step, by a two-sided sign test on the paired trials."""
    marks = ""
    for column in gains.T:
        wins, losses = int((column > 0).sum()), int((column < 0).sum())
        tail = sum(math.comb(wins + losses, count) for count in range(min(wins, losses) + 1))
        p_value = 2 * tail / 2 ** (wins + losses)
        if p_value >= SIGNIFICANCE:
            marks += "o"
        else:
            marks += "+" if wins > losses else "-"
    return marks
