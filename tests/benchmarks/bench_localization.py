"""Localization: the two speed bars, and the optima of the largest case.

With the argument `table`, it prints the gaps of all five methods for docs/problems/localization.md.
"""

import logging
import math
import random
import statistics
import sys
import time

import highspy
import numpy as np

import sensorfront
from benchmarks.timing import finish, heading, median_seconds, report, report_speedup
from plugins.localization.studies import LOCALIZATION, P_CASES, optima, shared_problem
from sensorfront_localization.budgets import nearest_targets, trimmed
from sensorfront_localization.costs import target_costs
from sensorfront_localization.exact import Exact
from sensorfront_localization.partition import Partition
from sensorfront_localization.subsets import list_subsets
from sensorfront_localization.voting import Excess, list_combinations, sample, score


class PlainSampler:
    """Algorithm 1's lines 16 and 17 on lists, with a dictionary of costs for each target."""

    def __init__(self, network, combinations):
        self.network = network
        self.caches = [{} for _ in network.target_keys]
        bits = 1 << (np.arange(len(network.target)) - network.first[network.target])
        pairs = list(zip(network.target.tolist(), bits.tolist(), strict=True))
        self.choices = [
            [[pairs[link] for link in combinations.links[at : at + width]] for at in starts]
            for starts, width in zip(
                np.split(combinations.left, combinations.first[1:-1]), network.capacity, strict=True
            )
        ]

    def cost(self, assignment):
        masks = [0] * len(self.caches)
        for combination in assignment:
            for target, bit in combination:
                masks[target] |= bit
        total = 0.0
        for target, mask in enumerate(masks):
            cache = self.caches[target]
            if mask not in cache:
                cache[mask] = self.compute(target, mask)
            total += cache[mask]
        return total

    def compute(self, target, mask):
        on = np.zeros(len(self.network.target), bool)
        on[[self.network.first[target] + bit for bit in range(16) if mask >> bit & 1]] = True
        return float(target_costs(self.network, on)[target])

    def run(self, count):
        rng = random.Random(0)  # the same samples each time, so that the cache is warm
        return [self.cost([rng.choice(own) for own in self.choices]) for _ in range(count)]


def sampling():
    heading("hs samples and scores assignments of p-n101, both caches warm")
    problem = shared_problem("p-n101")
    network, excess = problem.network, Excess(problem.budget, 0.0)
    combinations, _ = list_combinations(network, False, np.random.default_rng(0))
    plain = PlainSampler(network, combinations)
    picks = sample(combinations.first, 100, 0)
    for row, cost in zip(picks.T, score(network, combinations, picks, excess), strict=True):
        own = zip(plain.choices, row - combinations.first[:-1], strict=True)
        assert math.isclose(plain.cost([choices[at] for choices, at in own]), cost)

    def ours():
        for seed in range(20):
            score(network, combinations, sample(combinations.first, 1000, seed), excess)

    fast, slow = median_seconds(ours, lambda: plain.run(20_000))
    report_speedup("20,000 assignments, against plain Python", fast, slow, at_least=50)
    report("millions a second (the paper's Java does about 1)", 0.02 / fast)


def largest_case():
    heading("exact on x-n1001")
    problem = shared_problem("x-n1001")
    for budget, optimum in optima("x-n1001").items():
        building, solving = [], []
        for _ in range(3):
            error, in_all, in_highs = timed_solve(problem, budget)
            assert math.isclose(error, optimum, abs_tol=1e-4), (error, optimum)
            building.append(in_all - in_highs)
            solving.append(in_highs)
        ours, theirs = statistics.median(building), statistics.median(solving)
        detail = f"({ours:.3g} s against {theirs:.3g} s)"
        report(f"budget {budget}: building / HiGHS", ours / theirs, at_most=1, detail=detail)


def timed_solve(problem, budget):
    """The least error, the CPU time that it took from a cold cache, and HiGHS's part of that."""

    spent, run = [], highspy.Highs.run

    def timed_run(highs):
        started = time.process_time()
        run(highs)
        spent.append(time.process_time() - started)

    highspy.Highs.run = timed_run
    problem.network.cache[:] = 0
    started = time.process_time()
    listing = list_subsets(problem.network, budget, Exact().max_subsets, math.inf)
    start = trimmed(problem, nearest_targets(problem), budget)
    partition = Partition(problem.network, listing, budget, start, 0.0)
    partition.solve(math.inf)
    taken = time.process_time() - started
    highspy.Highs.run = run
    assert partition.gap == 0
    return partition.error, taken, sum(spent)


METHODS = {
    "`nn`": ["algorithm.name=nn"],
    "`nnmh`": ["algorithm.name=nnmh"],
    "`hs`": ["algorithm.name=hs"],
    '`hsmh`, `swapping = "pairs"`': ["algorithm.name=hsmh", "algorithm.swapping=pairs"],
    "`hsmh`": ["algorithm.name=hsmh"],
    "`exact`": [],
}


def gaps(case, settings):
    """The percentage above the optimum at each of a case's three budgets."""
    study = LOCALIZATION / case / "study.toml"
    for budget, optimum in optima(case).items():
        result = sensorfront.run(study, settings=[f"problem.budget={budget}", *settings])
        yield max(100 * (result.objectives[0, 0] / optimum - 1), 0)


def quality():
    heading("hsmh at full budget")
    found = [next(gaps(case, METHODS["`hsmh`"])) for case in P_CASES]
    report("mean gap over the p-n cases, in percent", statistics.mean(found), at_most=5)


def table():
    print("| method | 100% | 75% | 50% |\n|---|--:|--:|--:|")
    for method, settings in METHODS.items():
        found = np.array([list(gaps(case, settings)) for case in P_CASES])
        cells = (f"{column.mean():.2f}% ({column.max():.2f}%)" for column in found.T)
        print(f"| {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[1:] or ("sampling", "largest_case", "quality"):
        globals()[part]()
    finish()
