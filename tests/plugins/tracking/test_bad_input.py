"""Each mistake is refused before any evaluation, with its place and its cause."""

import pytest

import sensorfront
from plugins.tracking.studies import SQUARE, TRACK, problem_of, rows, study


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 0}, r"problem\.dt: is 0\. Give a value above 0"),
        ({"process_noise": 0}, r"problem\.process_noise: is 0"),
        ({"bearing_sigma_deg": 0}, r"problem\.bearing_sigma_deg: is 0"),
        ({"bearing_sigma_deg": None}, r"problem\.bearing_sigma_deg: is missing"),
        ({"sensors": rows(SQUARE[:2], bearing_sigma_deg=[1, 0])}, "row 2.*'bearing_sigma_deg'"),
        ({"start_sigma": [1, 1, 0, 1]}, r"problem\.start_sigma\[2\]: is 0"),
        ({"start": None}, r"problem\.start: is missing"),
        ({"start": [1, 2]}, r"problem\.start: has too few values"),
        ({"track": [TRACK[0], TRACK[2], TRACK[1]]}, "row 3.*'time'.*earlier"),
        ({"track": [{"x": 0, "y": 0}, {"x": 1, "y": 1}]}, r"problem\.dt: is missing"),
        ({"track": TRACK[:1]}, "at least two"),
        ({"track": TRACK, "dt": 7}, r"problem\.dt: gives no step"),
        ({"policy": "max-cots"}, r"problem\.policy.*Did you mean 'max-cost'"),
        ({"policy": "max-cost"}, r"problem\.policy\.limit: is missing"),
        ({"policy": {"name": "knee", "limit": 3}}, r"problem\.policy\.limit: unknown key"),
        ({"policy": {"name": "fixed-count", "count": 7}}, r"problem\.policy\.count: is 7"),
        ({"outages": [{"sensor": "S9"}]}, r"problem\.outages\[0\]\.sensor: no sensor is called"),
        ({"outages": [{"sensor": "S1", "first": 3, "last": 2}]}, r"outages\[0\]\.last: is 2"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_in_the_study(options, message):
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run(study(**options))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sensors": ["S9"]}, r"sensors\[0\]: no sensor is called 'S9'"),
        ({"sensors": ["S1", "S1"]}, r"sensors\[1\]: 'S1' is listed twice"),
        ({"sensors": "S1"}, "sensors: should be a valid list"),
    ],
)
def test_a_mistake_in_a_design(given, message):
    with pytest.raises(sensorfront.InputError, match=message):
        problem_of(study()).encode(given)
