"""The command that repeats the paper's experiments."""

import numpy as np
import pytest

from sensorfront_tracking import commands
from sensorfront_tracking.quality import signs
from support import read_csv


def test_the_sign_test():
    # Two-sided, 9 wins of 10 has p = 0.021 and 8 of 10 has p = 0.109. Ties do not count.
    columns = [[1] * 9 + [-1], [1] * 8 + [-1] * 2, [-1] * 6 + [0] * 4, [0] * 10]
    assert signs(np.array(columns).T) == "+o-o"


@pytest.mark.system
def test_the_papers_experiments_in_small(tmp_path):
    commands.paper(out=tmp_path, count=1, steps=2)
    first, second, third = (read_csv(tmp_path / f"experiment{n}.csv") for n in (1, 2, 3))
    missed = {(r["search"], r["budget"]): float(r["hypervolume_missed_percent"]) for r in first}
    assert min(missed.values()) == missed["exhaustive", ""] == 0
    assert missed["LS-DNSGA", "100 generations"] < 0.1 < missed["weighted sum, pairs", ""]
    curves = read_csv(tmp_path / "experiment1-convergence.csv")
    assert len(curves) == 4 * 2 * 100  # searches, steps and generations
    seeded, unseeded = (
        next(float(r["hypervolume"]) for r in curves if (r["search"], r["step"]) == (name, "2"))
        for name in ("NSGA-II, seeding", "NSGA-II")
    )
    assert seeded > unseeded
    cost = {row["strategy"]: float(row["cost"]) for row in second}
    assert cost["LS-DNSGA, max cost 200"] <= 200 < cost["LS-DNSGA, max cost 300"] <= 300
    assert {row["sensors"] for row in third} == {"30", "40", "50"}
    assert {r["evaluations"] for r in third if r["budget"] == "4000 evaluations"} == {"4000"}
