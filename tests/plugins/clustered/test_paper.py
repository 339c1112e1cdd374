"""The command that repeats the paper's experiments."""

import math

import pytest

import sensorfront
from plugins.common import printed
from sensorfront_clustered import commands
from sensorfront_clustered.paper import compare
from support import read_csv

pytestmark = pytest.mark.system
MODELS = {
    "coverage": ["uncovered"],
    "energy-throughput": ["energy", "throughput"],
    "high-low-coverage": ["high_nodes", "low_nodes", "uncovered"],
}
FIGURES = ["cost", "uncovered", "connectivity", "energy", "throughput"]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "comparison"
    return out, printed(commands.paper, out=out, seed=3, evaluations=1500)


def front(folder):
    """Each design's figures by its id, with smaller always better."""
    return {
        row["id"]: {k: -float(v) if k == "throughput" else float(v) for k, v in row.items()}
        for row in read_csv(folder / "front.csv")
    }


def spans(designs, names):
    columns = {name: [design[name] for design in designs.values()] for name in names}
    return {name: max(column) - min(column) or 1 for name, column in columns.items()}


def plain_worth(one, designs, span):
    """Equations 17 and 18."""
    ratios = []
    for other in designs.values():
        steps = [(other[name] - one[name]) / span[name] for name in span]
        if other is not one:
            ratios.append(sum(max(s, 0) for s in steps) / sum(max(-s, 0) for s in steps))
    return min(ratios, default=1)


@pytest.mark.parametrize(("model", "names"), MODELS.items())
def test_each_knee_is_set_beside_its_neighbours(done, model, names):
    out, tables = done
    rows = {row["design"]: row for row in read_csv(out / "comparison.csv") if row["model"] == model}
    rivals, seven = front(out / model), front(out / "seven-objectives")
    knee, span = rivals[rows["knee"]["id"]], spans(rivals, names)
    worths = [plain_worth(design, rivals, span) for design in rivals.values()]
    assert plain_worth(knee, rivals, span) == pytest.approx(max(worths))

    span = spans(seven, names)
    away = {
        key: round(math.hypot(*((design[n] - knee[n]) / span[n] for n in names)), 12)
        for key, design in seven.items()
    }
    assert away[rows["nearest"]["id"]] == min(away.values())

    def tally(key):
        return tuple(sum(s * seven[key][n] < s * knee[n] for n in FIGURES) for s in (1, -1))

    close = [key for key in seven if away[key] <= sorted(away.values())[19]]
    best = rows["best nearby"]
    better, worse = tally(best["id"])
    assert best["id"] in close
    assert better - worse == max(wins - losses for wins, losses in map(tally, close))
    assert (int(best["better"]), int(best["worse"])) == (better, worse)
    assert float(best["energy"]) == seven[best["id"]]["energy"]
    assert f"{better} better, {worse} worse" in tables.split(model)[1]


def attempt(out, *settings):
    options = {"seed": 0, "evaluations": 700, "paper_operators": True}
    return compare(out=out, settings=settings, on_start=print, **options)


def test_an_earlier_comparison_is_not_overwritten(done):
    with pytest.raises(sensorfront.InputError, match="already holds a comparison"):
        attempt(done[0])


def test_a_mistake_for_any_model_is_refused_before_the_first_search(tmp_path):
    with pytest.raises(sensorfront.InputError, match=r"weights\.uncovered"):
        attempt(tmp_path, "algorithm.weights.uncovered=0.5")
    assert not list(tmp_path.iterdir())


def test_a_model_with_no_feasible_design_is_named(tmp_path):
    with pytest.raises(sensorfront.RunError, match="coverage: has no feasible design"):
        attempt(tmp_path, "limits.cost.max=1")
