"""The parts of the error, and a study that requires K sensors for each target (equation 3)."""

import numpy as np
import pytest

import sensorfront
from plugins.localization.reference import checked_error, least_errors
from plugins.localization.studies import TRIANGLE, random_study, study_of
from sensorfront.api import LoadedStudy
from sensorfront_localization import objectives

REQUIRED = {"short_targets": {"max": 0}}


def test_the_error_is_the_area_and_the_penalties():
    result = sensorfront.run("example:localization")
    for row, design in enumerate(result.designs):
        missing = [max(3 - len(sensors), 0) for sensors in design["assignments"].values()]
        error, area = (result.column(name)[row] for name in ("error", "area"))
        assert area + 5000 * sum(missing) == pytest.approx(error)
        assert result.column("short_targets")[row] == np.count_nonzero(missing)
        assert bool(result.cautions(row)) == any(missing)
    assert result.column("short_targets")[result.shortlist.rows].max() <= 5


def test_the_use_of_capacity_is_that_of_table_6():
    table_8 = "7 10, 8 10, 1 5, 2 7 8, 7 8, 4 10, 6 9, 1 3, 6 9, 1 5 8"
    assignments = {
        f"T{at}": [f"S{sensor}" for sensor in sensors.split()]
        for at, sensors in enumerate(table_8.split(","), 1)
    }
    problem = LoadedStudy("example:localization").problem
    batch = problem.batch(problem.encode({"assignments": assignments})[None])
    assert objectives.capacity_use.function(batch) == [pytest.approx(0.76, abs=0.01)]


@pytest.mark.parametrize("seed", range(12))
def test_exact_finds_the_least_area_that_leaves_no_target_short(seed):
    """The study's own penalty is 0, so nothing but the limit makes a third sensor worth having."""
    study = random_study(seed, 5, 3, reach=(6, 12), capacity=(1, 4), missing_penalty=0)
    result = sensorfront.run({**study, "limits": REQUIRED})
    least = least_errors({**study["problem"], "missing_penalty": 1e6})
    if least[-1] >= 1e6:
        assert not len(result)
        assert any("it is proved that no design" in note for note in result.record["notes"])
        return
    for budget in range(9, len(least)):
        within = result.column("energy") <= budget
        assert result.column("error")[within].min() == pytest.approx(least[budget], abs=1e-6)
    for row, design in enumerate(result.designs):
        assert min(map(len, design["assignments"].values())) >= 3
        assert checked_error(study["problem"], design) == pytest.approx(result.column("area")[row])


@pytest.mark.parametrize("name", ["nnmh", "hsmh"])
def test_the_heuristics_heed_the_requirement(name):
    settings = [f"algorithm={{name='{name}', swapping='chains'}}", "problem.missing_penalty=0"]
    result = sensorfront.run(
        "example:localization", settings=[*settings, "limits.short_targets.max=0"]
    )
    assert result.column("energy").tolist() == [30]
    assert result.column("area")[0] == pytest.approx(1124.32, abs=0.01)


def test_a_requirement_that_cannot_be_met_leaves_a_report(tmp_path):
    study = {**study_of(TRIANGLE, [(0, 0), (1, 1)]), "limits": REQUIRED}
    result = sensorfront.run(study, out=tmp_path)
    assert not len(result)
    assert "short_targets &lt;= 0 by" in (tmp_path / "report.html").read_text("utf-8")
