import shutil

import pytest

import sensorfront
from core.studies import curve, fingerprints, listed
from sensorfront import InputError
from sensorfront.cli.report import report
from sensorfront.cli.shortlist import shortlist
from support import cli, read_csv


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return sensorfront.run(listed(*curve()), out=tmp_path_factory.mktemp("run")).folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def costs(folder):
    return [float(row["cost"]) for row in read_csv(folder / "shortlist.csv")]


def test_other_preferences_change_the_shortlist_and_the_report_but_not_the_front(folder):
    before = fingerprints(folder)
    done = cli("shortlist", folder, "--where", "cost at most 3.5", "--weight", "reach=9")
    assert costs(folder)[0] == max(costs(folder)) == 3.5
    assert "3.5" in done.stdout
    changed = {name for name, digest in fingerprints(folder).items() if digest != before[name]}
    assert changed == {"shortlist.csv", "report.html", "run.json"}
    report(folder)
    assert "Recommended: design 15<" in (folder / "report.html").read_text("utf-8")
    assert sensorfront.load(folder).shortlist.values[:, 0].tolist() == costs(folder)
    shortlist(folder)
    assert fingerprints(folder)["shortlist.csv"] == before["shortlist.csv"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"where": ["cost>=2", "cost <= 2.5"], "gap": 0}, {2, 2.25, 2.5}),
        ({"where": ["cost = 7"]}, {7}),
        ({"where": ["best 10% by reach"], "gap": 0}, {9, 9.25, 9.5, 9.75, 10}),
        ({"where": ["cost ≤ 4", "best reach"]}, {4}),
        ({"method": "knee", "size": 1}, {2.5}),  # where the slope is that of the chord
        ({"method": "diverse", "size": 3}, {0, 3.25, 10}),  # the ends, and the best by TOPSIS
        ({"settings": ['shortlist.steps=[{name="best", objective="cost"}]']}, {0}),
    ],
)
def test_preferences(folder, options, expected):
    shortlist(folder, **options)
    assert set(costs(folder)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": ["cost<=5", "reach>=3"]}, "Keep reach at least 3"),
        ({"where": ["cots<=5"]}, "Did you mean 'cost'"),
        ({"where": ["cost<5"]}, "Write <= instead"),
        ({"where": ["cost<=nan"]}, "is no number"),
        ({"where": ["cost"]}, "is no filter"),
        ({"where": ["best 150% by cost"]}, "0% to 100%"),
        ({"method": "kne"}, "Did you mean 'knee'"),
        ({"method": "knee", "weights": ["cost=1"]}, "takes no weights"),
        ({"weights": ["cost"]}, "is no weight"),
        ({"weights": ["cost=0", "reach=0"]}, "all 0"),
        ({"settings": ["algorithm.name=nsga2"]}, "would need a new search"),
        ({"settings": ["shortlist.sise=3"]}, "Did you mean 'size'"),
        ({"at_step": 1}, "only for a dynamic problem"),
    ],
)
def test_bad_preferences_change_nothing(folder, options, message):
    before = fingerprints(folder)
    with pytest.raises(InputError, match=message):
        shortlist(folder, **options)
    assert fingerprints(folder) == before


def test_a_dynamic_shortlist_is_of_one_step(tmp_path):
    result = sensorfront.run(
        "example:tracking", out=tmp_path, settings=["algorithm.evaluations=99"]
    )
    assert {row["step"] for row in read_csv(tmp_path / "shortlist.csv")} == {str(result.steps[-1])}
    shortlist(tmp_path, at_step=2)
    assert {row["step"] for row in read_csv(tmp_path / "shortlist.csv")} == {"2"}
    with pytest.raises(InputError, match="step 999 has no designs"):
        shortlist(tmp_path, at_step=999)
