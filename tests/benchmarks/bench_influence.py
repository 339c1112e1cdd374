"""How near the report's estimates of each variable's effect come to the truth."""

import numpy as np
from timing import finish, heading, report

import sensorfront
from core.results.known_effects import CASES, judge, study_of

SEEDS = range(200, 205)
SEARCHES = [
    {"name": "nsga2", "population": 10, "evaluations": 30},
    {"name": "surrogate", "evaluations": 60},
    {"name": "nsga2", "population": 20, "evaluations": 200},
    {"name": "nsga2", "evaluations": 5000},
]

heading(f"Effects of variables, on {len(CASES)} functions with {len(SEEDS)} seeds")
for search in SEARCHES:
    errors, false_claims, objectives = [], [], 0
    for function in CASES:
        for seed in SEEDS:
            result = sensorfront.run(study_of(function, search), seed=seed)
            its_errors, its_claims = judge(function, result.influence())
            errors += its_errors
            false_claims += its_claims
            objectives += len(result.measures)
    name = f"{search['name']}, {search['evaluations']:,} evaluations"
    report(f"{name}: objectives explained", len(errors), detail=f"(of {objectives})")
    spread = f"(median {100 * np.median(errors):.0f}, worst {100 * max(errors):.0f})"
    typical = 100 * np.quantile(errors, 0.9)
    report(f"{name}: points of error, 90th percentile", typical, at_most=10, detail=spread)
    report(f"{name}: claims for idle variables", len(false_claims), at_most=0)
finish()
