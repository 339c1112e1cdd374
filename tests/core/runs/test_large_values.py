"""An objective that is large and varies little, such as a frequency, loses none of its detail."""

import moocore
import pytest

import sensorfront
from sensorfront.report.numbers import digits_to_tell_apart, format_number
from support import cli

CARRIER = 2.4e9


def tune(offset, out=None):
    def model(a, b, c):
        return {"hertz": offset + a + 0.2 * c, "loss": (1 - a) ** 2 + b * b}

    variables = {"a": (0.0, 1.0), "b": (-1.0, 1.0), "c": (0.0, 1.0)}
    goals = {"hertz": "min", "loss": "min"}
    return sensorfront.optimize(model, variables, goals, evaluations=40, out=out)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("large")
    tune(CARRIER, out)
    return out


def test_the_surrogate_finds_as_good_a_front(folder):
    shifted, plain = sensorfront.load(folder).objectives - [CARRIER, 0], tune(0).objectives
    volumes = [moocore.hypervolume(front, ref=[1.1, 1.1]) for front in (shifted, plain)]
    assert volumes[0] == pytest.approx(volumes[1], rel=0.01)


def test_its_drivers_are_found(folder):
    effects = sensorfront.load(folder).influence()["drivers"]["hertz"]["effects"]
    assert effects == pytest.approx({"a": 1 / 1.04, "c": 0.04 / 1.04}, abs=0.05)


def test_the_terminal_and_the_report_show_the_digits_that_differ(folder):
    values = sensorfront.load(folder).shortlist.values[:, 0]
    printed = [word for word in cli("shortlist", folder).stdout.split() if word.startswith("2,4")]
    assert [float(word.replace(",", "")) for word in printed] == pytest.approx(values, abs=0.05)
    assert len(set(printed)) == len(values)
    assert printed[0] in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([0.25, 0.5], ["0.25", "0.5"]),
        ([0.3, 0.1 + 0.2], ["0.3", "0.3"]),
        ([101_325.1, 101_325.1 + 1e-9, 101_325.4], ["101,325.1", "101,325.1", "101,325.4"]),
        ([-CARRIER - 0.25, -CARRIER - 0.26], ["-2,400,000,000.2", "-2,400,000,000.3"]),
        ([-1e308, 1e308, float("inf")], ["-1e+308", "1e+308", "inf"]),
    ],
)
def test_a_column_gets_the_digits_that_it_needs(values, shown):
    digits = digits_to_tell_apart(values)
    assert [format_number(value, digits) for value in values] == shown
