"""Links and cover by a budget in decibels, against ITU-R's own logs and a plain second version."""

import csv
import itertools
import json

import numpy as np
import pytest
import shapely
from rasterio import Affine

import sensorfront
from gdal_tools import rugged
from plugins.layout import p1812, reference
from plugins.layout.studies import batch, design, problem, study, write_grid
from sensorfront.api import InputError
from sensorfront_layout import objectives
from sensorfront_layout.radio import Radio, path_loss
from support import SHARED, cli

PATHS = ["", "_los", "_los_subpath_diffraction"]
LORA = {"frequency_mhz": 868, "budget_db": 135}


def validation_path(name):
    """The profile in kilometres and metres, and the log of ITU-R's reference program."""
    stem = SHARED / "data" / "radio" / f"rburg_rural_noclutter{name}"
    text = stem.with_suffix(".csv").read_text()
    lines = text[text.index("Number of Points") : text.index("{End of Profile}")].splitlines()
    distances, heights = np.loadtxt(lines[1:], delimiter=",", usecols=(0, 1)).T
    rows = csv.reader(stem.with_name(f"{stem.name}_0_log.csv").read_text().splitlines()[1:])
    log = {row[0].split()[0]: float(row[3]) for row in rows if len(row) > 3 and row[3]}
    return distances, np.ascontiguousarray(heights), log


@pytest.mark.shared
@pytest.mark.parametrize("name", PATHS)
def test_the_validation_paths_give_their_logs_loss(name):
    distances, heights, log = validation_path(name)
    radio, length = Radio(log["f"], log["ae"], False, 0.0), distances[-1]
    found = path_loss(radio, length, distances / length, heights, log["htg"], log["hrg"])
    plain = p1812.loss(distances, heights, log["htg"], log["hrg"], log["f"], log["ae"], False)
    assert [found, plain] == pytest.approx([log["Lbd50"]] * 2, abs=0.001)


@pytest.mark.shared
@pytest.mark.parametrize("name", PATHS)
@pytest.mark.system
def test_the_validation_paths_give_their_loss_through_a_study(tmp_path, name):
    _, heights, log = validation_path(name)
    write_grid(tmp_path / "path.asc", np.tile(heights, (5, 1)), 100)
    (tmp_path / "study.toml").write_text(f"""
        [problem]
        name = "layout"
        terrain = "path.asc"
        relays = [{{ x = 50, y = 250, mast_height = {log["htg"]} }}]
        mast_height = {log["hrg"]}
        sensing_range = 3000
        max_sensors = 1
        missions = [{{ kind = "area" }}]
        [problem.radio]
        frequency_mhz = 98.2
        budget_db = 200
        polarisation = "horizontal"
        earth_radius_km = {log["ae"]}
    """)
    (tmp_path / "design.json").write_text(json.dumps(design([(96_250, 250)])))
    said = json.loads(cli("evaluate", tmp_path / "study.toml", tmp_path / "design.json").stdout)
    assert 200 - said["outputs"]["link_margin"] == pytest.approx(log["Lbd50"], abs=0.05)
    assert said["details"]["weakest_link"]["loss_db"] == pytest.approx(log["Lbd50"], abs=0.05)


def test_random_profiles_give_the_plain_versions_loss():
    rng = np.random.default_rng(0)
    for _ in range(300):
        length, frequency = 10 ** rng.uniform(-1, 2.3), 10 ** rng.uniform(-1.5, 0.77)
        shares = np.sort(np.r_[0, rng.random(60), 1])
        heights = rng.normal(size=62).cumsum() * 10 ** rng.uniform(-2, 1.5)
        masts, vertical = (10 ** rng.uniform(0, 2.5, 2)).tolist(), bool(rng.integers(2))
        found = path_loss(Radio(frequency, 8500.0, vertical, 0.0), length, shares, heights, *masts)
        expected = p1812.loss(shares * length, heights, *masts, frequency, 8500, vertical)
        assert found == pytest.approx(expected, abs=1e-6)


def hills(tmp_path, **options):
    heights = rugged(4, 60, 120).round(3)
    path = write_grid(tmp_path / "hills.asc", heights, 200)
    surface = reference.Surface(heights, Affine.scale(200))
    site = {
        "field": [500, 500, 11_500, 11_500],
        "terrain": path,
        "relays": [[6000, 6000]],
        "comm_range": None,
        "radio": LORA,
        "sensing_range": 2500,
        "mast_height": 8,
    }
    return site | options, surface


def test_connections_and_the_margin_are_those_of_the_best_routes(tmp_path):
    site, surface = hills(tmp_path)
    model, rng, cut_off = problem(tmp_path, **site), np.random.default_rng(1), 0
    for _ in range(6):
        nodes = np.vstack([[6000, 6000], rng.uniform(500, 11_500, (6, 2))])
        widest = np.full((7, 7), np.inf)
        for a, b in itertools.combinations(range(7), 2):
            widest[a, b] = widest[b, a] = 135 - p1812.loss_over(
                surface, nodes[a], 8, nodes[b], 8, 0.868
            )
        for via in range(7):
            widest = np.maximum(widest, np.minimum.outer(widest[:, via], widest[via]))
        margins, scored = widest[0, 1:], batch(model, nodes[1:])
        assert objectives.sensors.function(scored) == (margins >= 0).sum()
        if (margins >= 0).any():
            expected = margins[margins >= 0].min()
            assert objectives.link_margin.function(scored) == pytest.approx(expected, abs=0.5)
        cut_off += (margins < 0).sum()
    assert 0 < cut_off < 36


def test_a_link_within_the_budget_needs_no_line_of_sight_but_keeps_to_comm_range(tmp_path):
    heights = np.zeros((5, 21))
    heights[:, 10] = 30
    site = {
        "field": [0, 0, 2100, 500],
        "terrain": write_grid(tmp_path / "ridge.asc", heights, 100),
        "relays": [[50, 250]],
        "sensing_range": 300,
    }

    def links(**options):
        return batch(problem(tmp_path, **site, **options), [(2050, 250)]).counted.any()

    assert not links(comm_range=5000)
    assert links(comm_range=5000, radio=LORA | {"budget_db": 150})
    assert not links(comm_range=1900, radio=LORA | {"budget_db": 150})
    assert not links(comm_range=5000, radio=LORA | {"budget_db": 110})


@pytest.mark.parametrize("on_terrain", [False, True])
def test_a_gateway_covers_the_points_within_the_budget(tmp_path, on_terrain):
    gateway = {"name": "gateway", "sensing_range": 5000, "mast_height": 25, "covers_by": "radio"}
    site, surface = hills(tmp_path, relays=None, sensing_range=None, devices=[gateway])
    site["radio"] = LORA | {"budget_db": 135 if on_terrain else 112}
    if not on_terrain:
        site["terrain"] = surface = None
    model, at = problem(tmp_path, **site), np.array([5000.0, 6500.0])
    found = objectives.coverage.function(model.precise_batch(model.encode(design([at]))[None]))
    points = reference.scattered(shapely.box(*site["field"]), 3000)
    near = points[np.hypot(*(points - at).T) <= 5000]
    losses = np.array([p1812.loss_over(surface, at, 25, point, 1.5, 0.868, 600) for point in near])
    heard = losses <= site["radio"]["budget_db"]
    assert 0.1 < heard.mean() < 0.9
    assert found == pytest.approx(heard.sum() / len(points), abs=0.01)


@pytest.mark.system
def test_the_search_buys_margin_with_repeaters():
    devices = [
        {"name": "camera", "price": 10, "sensing_range": 1000},
        {"name": "repeater", "price": 1},
    ]
    settings = study(
        20_000,
        field=[0, 0, 9000, 1000],
        relays=[[0, 500]],
        sensing_range=None,
        comm_range=None,
        devices=devices,
        mast_height=10,
        max_sensors=4,
        radio=LORA,
        missions=[{"kind": "area", "area": [8500, 250, 9000, 750]}],
        objectives=["price", "link_margin"],
    )
    result = sensorfront.run(settings | {"limits": {"coverage": {"min": 0.999}}})
    found = dict(result.objectives.tolist())
    assert set(found) == {10, 11, 12, 13}
    reach = 9000 - np.sqrt(1000**2 - 250**2)
    for hops in range(1, 5):  # at best, the camera is as near as it may be and the hops are equal
        best = 135 - p1812.loss_over(None, (0, 0), 10, np.array([reach / hops, 0]), 10, 0.868)
        assert best - 1 < found[9 + hops] < best + 0.1


def test_a_thin_margin_draws_a_caution():
    site = {"field": [0, 0, 9000, 1000], "relays": [[0, 0]], "comm_range": None, "radio": LORA}
    model = problem(**site, mast_height=5, sensing_range=500)
    assert not model.cautions(design([(1000, 0)]), {}, {})
    (caution,) = model.cautions(design([(9000, 0)]), {}, {})
    assert caution.startswith("With 6 dB more loss, 1 of its 1 sensors would reach no relay")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radio": LORA | {"frequency_mhz": 2.4}}, "radio.frequency_mhz: is 2.4, .* 30 to 6,000"),
        ({"radio": LORA | {"frequency_mhz": 868e6}}, "Give it in MHz"),
        (
            {"radio": LORA, "comm_range": None, "relays": [[0, 0], [50_000, 0]]},
            r"relays\[1\]: the relay at x 50000, y 0 .* loses \d+.\d dB, .* is 135",
        ),
        ({"comm_range": None}, "comm_range: is missing"),
        ({"radio": LORA, "comm_range": None, "comm_margin": 0.1}, "link_margin = "),
        ({"objectives": ["coverage", "link_margin"]}, "link_margin needs a budget"),
        ({"radio": LORA, "relays": None, "objectives": ["link_margin"]}, "needs links"),
    ],
)
def test_a_mistake_is_named_before_the_search(options, message):
    with pytest.raises(InputError, match=message):
        sensorfront.run(study(**options))
