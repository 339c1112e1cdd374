"""The whole clustered study against pymoo, and how it grows with ten times the nodes."""

import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from timing import finish, heading, report, report_speedup

import sensorfront

EVALUATIONS, POPULATION, NODES = 150_000, 672, 20
TENFOLD = ["problem.nodes=200", "problem.size=316"]
"""Ten times the nodes on ten times the cells."""


def study(settings=(), evaluations=EVALUATIONS):
    budget = f"algorithm.evaluations={evaluations}"
    return sensorfront.run("example:clustered-paper", settings=[*settings, budget])


def pymoo(evaluations=EVALUATIONS):
    """DTLZ2 with as many objectives, directions, variables and evaluations."""
    from peers import pymoo_nsga3  # not at the top, where it would count as our memory

    generations = evaluations // POPULATION
    pymoo_nsga3("dtlz2", 7, 4 * NODES, [5, 4], POPULATION, generations)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def footprint(settings):
    """The seconds, peak megabytes and least uncovered share of a study, in a fresh process."""
    study(evaluations=3 * POPULATION)
    started = time.perf_counter()
    result = study(settings)
    taken = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return taken, megabytes, result.column("uncovered").min()


def main():
    heading(f"The clustered network, {EVALUATIONS:,} evaluations")
    # A child starts with its parent's peak, so these come before the parent has searched.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        small, large = pool.map(footprint, [[], TENFOLD])

    study(evaluations=3 * POPULATION)
    pymoo(3 * POPULATION)
    before, theirs, after = seconds(study), seconds(pymoo), seconds(study)
    ours = statistics.median([before, after, small[0]])
    report_speedup("the whole study, against pymoo's NSGA-III on DTLZ2", ours, theirs, at_least=4)

    for name, unit, at in (("time", "s", 0), ("peak memory", "MB", 1)):
        detail = f"({large[at]:.3g} {unit} against {small[at]:.3g} {unit})"
        report(
            f"200 nodes on 316 × 316 cells: growth in {name}", large[at] / small[at], detail=detail
        )
    report("200 nodes on 316 × 316 cells: least uncovered share", large[2], at_most=0.05)
    finish()


if __name__ == "__main__":
    main()
