"""NSGA-III's default variation beside that of Deb and Jain, on engineering problems."""

import numpy as np
from engineering import engineering_cases
from fronts import distances, our_fronts
from timing import finish, heading, report

# By budget; short runs vary more. The defaults were chosen on other seeds.
SEEDS = {2500: range(100, 181), 10_000: range(100, 121)}
PAPERS = {
    "crossover": {"name": "sbx", "eta": 30},
    "mutation": {"name": "polynomial", "probability": 1, "eta": 20},
}


def main():
    heading("NSGA-III: median IGD+ of the front, as a ratio to the paper's operators")
    for case in engineering_cases():
        for evaluations, seeds in SEEDS.items():
            algorithm = {"name": "nsga3", "evaluations": evaluations}
            groups = [our_fronts(case, seeds, algorithm, operators=table) for table in ({}, PAPERS)]
            ours, theirs = np.median(distances(*groups), axis=1)
            work, detail = f"{case.name}, {evaluations:,}", f"({ours:.3g} against {theirs:.3g})"
            report(work, ours / theirs, at_most=1.1, detail=detail)
    finish()


if __name__ == "__main__":
    main()
