"""Speed must not cost quality: the last population's IGD, beside pymoo's at equal evaluations."""

import moocore
import numpy as np
import peers
from pymoo.problems import get_problem
from timing import finish, heading, report

import sensorfront

SEEDS = range(11)
GENERATIONS = 250
DTLZ_SIZES = {3: ([12], 92), 5: ([6], 212), 8: ([3, 2], 156)}  # as in Deb and Jain
DISTANCE_VARIABLES = {"dtlz1": 5, "dtlz2": 10, "dtlz3": 10, "dtlz4": 10, "dtlz7": 20}


def dtlz_front(name, objectives, divisions):
    """The points at which the reference directions meet the true front; a sample for DTLZ7."""
    if name == "dtlz7":
        x = np.random.default_rng(0).random((20_000, objectives - 1)) * 0.86
        last = 2 * objectives - (x * (1 + np.sin(3 * np.pi * x))).sum(axis=1)
        on_front = ((x <= 0.2514) | (x >= 0.6316)).all(axis=1)
        return np.column_stack([x, last])[on_front]
    directions = peers.directions(objectives, divisions)
    if name == "dtlz1":
        return directions / 2
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def compare(work, front, problem, algorithm, peer, *arguments):
    study = {"problem": problem, "algorithm": algorithm}
    ours = np.median([moocore.igd(sensorfront.run(study, seed=s).population, front) for s in SEEDS])
    theirs = np.median([moocore.igd(peer(*arguments, s).pop.get("F"), front) for s in SEEDS])
    report(work, ours / theirs, at_most=1.1, detail=f"({ours:.3g} against {theirs:.3g})")


def main():
    heading("Quality: median IGD of the last population over 11 seeds, as a ratio to pymoo's")
    for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6"):
        algorithm = {"name": "nsga2", "population": 100, "evaluations": 100 * GENERATIONS}
        front, theirs = get_problem(name).pareto_front(), (name, 100, GENERATIONS)
        compare(f"NSGA-II, {name}", front, {"name": name}, algorithm, peers.pymoo_nsga2, *theirs)
    for objectives, (divisions, size) in DTLZ_SIZES.items():
        algorithm = {"name": "nsga3", "divisions": divisions, "evaluations": size * GENERATIONS}
        for name, distance in DISTANCE_VARIABLES.items():
            theirs = name, objectives, objectives - 1 + distance, divisions, size, GENERATIONS
            front = dtlz_front(name, objectives, divisions)
            work, problem = (
                f"NSGA-III, {name}, {objectives} objectives",
                {"name": name, "objectives": objectives},
            )
            compare(work, front, problem, algorithm, peers.pymoo_nsga3, *theirs)
    finish()


if __name__ == "__main__":
    main()
