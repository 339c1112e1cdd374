"""Each mistake is refused before any evaluation, with its place and its cause."""

import pytest

import sensorfront
from plugins.localization.studies import TRIANGLE, problem_of, study_of


@pytest.mark.parametrize(
    ("sensors", "options", "message"),
    [
        ([(0, 0)], {"capacity": 1}, "problem.range: is missing, and .* has no column 'range'"),
        ([(0, 0, 5, 1), (1, 1, 5)], {}, "row 2, column 'capacity': is empty"),
        ([(0, 0, -5, 1)], {}, "column 'range'"),
        ([(0, 0, 5, 1.5)], {}, "column 'capacity'"),
        (TRIANGLE, {"budget": -1}, "problem.budget"),
        (TRIANGLE, {"objectives": ["error", "price"]}, "have no prices"),
        (
            TRIANGLE,
            {"objectives": ["error", "price"], "price": 1, "algorithm": {"name": "exact"}},
            "algorithm.name: searches only error and energy",
        ),
    ],
)
def test_a_mistake_in_the_study(sensors, options, message):
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run(study_of(sensors, [(0, 0)], **options))


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ({"T11": []}, "no target is called 'T11'. Did you mean 'T1'"),
        ({"T1": ["s1"]}, r"T1\[0\]: no sensor is called 's1'"),
        ({"T1": ["S1", "S1"]}, "listed twice"),
        ({"T1": "S1"}, "assignments.T1: should be a valid list"),
    ],
)
def test_a_mistake_in_a_design(assignments, message):
    with pytest.raises(sensorfront.InputError, match=message):
        problem_of(study_of(TRIANGLE, [(0, 0)])).encode({"assignments": assignments})
