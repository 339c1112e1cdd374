"""Real sites from study files. Checks use their own projection and their own readers."""

# An inline table of TOML is one line.
# ruff: noqa: E501

import json
import math
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from shapely.geometry import shape

import sensorfront
import sensorfront_layout
from plugins.common import export
from plugins.layout import reference, studies
from plugins.layout.reference import connected, union_coverage
from sensorfront.api import Inputs, parse
from sensorfront_layout import objectives
from sensorfront_layout.model import LayoutProblem
from sensorfront_layout.options import LayoutOptions
from support import SHARED, read_jsonl

GEO, DEM = SHARED / "data" / "geo", SHARED / "data" / "dem"
EXAMPLES = Path(sensorfront_layout.__file__).parent / "examples"
BUILDING = "Irving K. Barber Learning Centre"

STUDIES = {
    "building": f"""
        field = {{ file = '{GEO}/ubcv_buildings.geojson', where = {{ NAME = "{BUILDING}" }}, buffer = 220 }}
        forbidden = '{GEO}/ubcv_buildings.geojson'
        relays = [{{ latitude = 49.2690, longitude = -123.2545 }}]
        sensing_range = 60
        comm_range = 140
        max_sensors = 12
        [[problem.missions]]
        kind = "facility"
        outline = {{ file = '{GEO}/ubcv_buildings.geojson', where = {{ NAME = "{BUILDING}" }} }}
        roads = '{GEO}/ubcv_roads_simple.geojson'
        roads_within = 120
    """,
    "campus": f"""
        field = '{GEO}/ubcv_legal_boundary.geojson'
        forbidden = '{GEO}/ubcv_buildings.geojson'
        relays = [{{ latitude = 49.2690, longitude = -123.2545 }}]
        sensing_range = 350
        comm_range = 700
        max_sensors = 20
        missions = [{{ kind = "area" }}]
    """,
    "itb": f"""
        field = {{ file = '{GEO}/itb_campus.kml', hull = true }}
        relays = [{{ latitude = -6.8925, longitude = 107.6104 }}]
        sensing_range = 60
        comm_range = 150
        max_sensors = 8
        [[problem.missions]]
        kind = "area"
        area = {{ file = '{GEO}/itb_campus.kml', where = {{ name = ["Labtek V", "Labtek VI", "Labtek VII", "Labtek VIII", "Aula Barat"] }} }}
    """,
    "colorado": f"""
        terrain = '{DEM}/srtmgl3_colorado.asc'
        relays = [{{ latitude = 40.15, longitude = -105.5 }}]
        sensing_range = 2500
        comm_range = 6000
        max_sensors = 12
        mast_height = 15
        relay_height = 40
        missions = [{{ kind = "area" }}]
    """,
    "olinda": f"""
        terrain = '{DEM}/olinda_dem_utm25s.tif'
        relays = [{{ latitude = -8.0, longitude = -34.87 }}]
        sensing_range = 2000
        comm_range = 4500
        max_sensors = 12
        mast_height = 15
        relay_height = 40
        missions = [{{ kind = "area" }}]
    """,
}


def write_study(folder, name, evaluations):
    path = folder / f"{name}.toml"
    budget = f"[algorithm]\nevaluations = {evaluations}\n"
    path.write_text(f'{budget}[problem]\nname = "layout"\n{STUDIES[name]}', "utf-8")
    return path


def run(folder, name, evaluations):
    """The lines of the front, from a run that wrote a report with a map."""
    sensorfront.run(write_study(folder, name, evaluations), out=folder / name)
    page = (folder / name / "report.html").read_text("utf-8")
    assert "radio link" in page
    assert "North is up" in page
    return read_jsonl(folder / name / "designs.jsonl")


def rebuilt(out, folder):
    options = json.loads((out / "run.json").read_text("utf-8"))["study"]["problem"]
    del options["name"]
    return LayoutProblem(parse(LayoutOptions, options), Inputs(folder=folder))


class Metres:
    """A transverse Mercator map round a relay, which is its origin."""

    def __init__(self, latitude, longitude):
        self._project = pyproj.Proj(proj="tmerc", lat_0=latitude, lon_0=longitude, ellps="WGS84")

    def shape(self, geometry):
        def project(longitudes, latitudes):  # pyproj takes an array of one value for a number
            return self._project(longitudes.tolist(), latitudes.tolist())

        return shapely.make_valid(shapely.transform(geometry, project, interleaved=False))

    def features(self, path):
        features = json.loads(path.read_text("utf-8"))["features"]
        return [(f["properties"], self.shape(shape(f["geometry"]))) for f in features]

    def sensors(self, line):
        return [self._project(s["longitude"], s["latitude"]) for s in line["design"]["sensors"]]


def assert_covers(front, metres, area, sensing_range, comm_range):
    for line in front:
        sensors = metres.sensors(line)
        assert len(connected(sensors, [(0, 0)], comm_range * 1.00001)) == len(sensors)
        exact = union_coverage(sensors, sensing_range, area)
        assert line["objectives"]["coverage"] == pytest.approx(exact, abs=2e-4)


@pytest.mark.shared
def test_one_building_is_monitored_from_outside_every_building(tmp_path):
    front, metres = run(tmp_path, "building", 6000), Metres(49.2690, -123.2545)
    buildings = metres.features(GEO / "ubcv_buildings.geojson")
    everyone = shapely.points([sensor for line in front for sensor in metres.sensors(line)])
    walls = shapely.STRtree([outline for _, outline in buildings])
    assert len(everyone) > 200
    assert not walls.query(everyone, "within").size
    (watched,) = (outline for about, outline in buildings if about["NAME"] == BUILDING)
    roads = [road for _, road in metres.features(GEO / "ubcv_roads_simple.geojson")]
    exits = [road for road in roads if road.distance(watched) <= 120]
    best = front[0]
    assert best["objectives"]["coverage"] == 1
    assert reference.watched_share(metres.sensors(best), 60.001, exits) == 1
    network = shapely.MultiPoint(metres.sensors(best))
    near_road = 0.6 * math.exp(-shapely.distance(roads, network).min() / 30)
    risk = max(math.exp(-watched.distance(network) / 90), near_road)
    assert best["objectives"]["survivability"] == pytest.approx(1 - risk, abs=1e-4)


@pytest.mark.shared
def test_the_campus_outline_is_covered(tmp_path):
    front, metres = run(tmp_path, "campus", 2000), Metres(49.2690, -123.2545)
    ((_, campus),) = metres.features(GEO / "ubcv_legal_boundary.geojson")
    assert front[0]["objectives"]["coverage"] > 0.97
    assert_covers(front, metres, campus, 350, 700)
    assert all(campus.covers(shapely.MultiPoint(metres.sensors(line))) for line in front)


@pytest.mark.shared
def test_an_area_from_kml_is_covered(tmp_path):
    front, metres = run(tmp_path, "itb", 2000), Metres(-6.8925, 107.6104)
    names = "Labtek V|Labtek VI|Labtek VII|Labtek VIII|Aula Barat"
    text = (GEO / "itb_campus.kml").read_text("utf-8")
    rings = re.findall(rf"<name>(?:{names})</name>.*?<coordinates>(.*?)<", text, re.DOTALL)
    corners = ([tuple(map(float, at.split(",")[:2])) for at in ring.split()] for ring in rings)
    area = shapely.union_all([metres.shape(shapely.Polygon(ring)) for ring in corners])
    assert front[0]["objectives"]["coverage"] == 1
    assert_covers(front, metres, area, 60, 150)


@pytest.mark.shared
@pytest.mark.parametrize("name", ["colorado", "olinda"])
@pytest.mark.system
def test_terrain_is_covered_as_plain_lines_of_sight_confirm(tmp_path, name):
    best = run(tmp_path, name, 600)[0]
    model = rebuilt(tmp_path / name, tmp_path)
    options, site, centre = model.options, model.site, model.geography.degrees((0, 0))[0].tolist()
    path = tmp_path / getattr(options.terrain, "file", options.terrain)
    surface = reference.surface_of(path, centre, "EPSG:4326" if name == "colorado" else None)
    sensors = model.geography.points(best["design"]["sensors"], "sensors")
    live = reference.connected(
        sensors,
        site.relays[:, :2],
        options.comm_range,
        lambda a, b, relay: surface.sees(a, 40 if relay else 15, b, 15),
    )
    assert len(live) == len(sensors)
    targets, reported = (
        reference.scattered(site.field.geometry, 20_000),
        best["objectives"]["coverage"],
    )
    expected = surface.coverage(sensors, 15, options.sensing_range, targets, 1.5, 200)
    assert reported == pytest.approx(expected, abs=0.01)
    assert (
        0.4 < reported < union_coverage(sensors, options.sensing_range, site.field.geometry) - 0.1
    )


def test_holes_and_zones_stay_empty_and_the_export_lies_on_the_site(tmp_path):
    out = tmp_path / "run"
    sensorfront.run("example:layout-site", out=out, settings=["algorithm.evaluations=400"])
    front, metres = read_jsonl(out / "designs.jsonl"), Metres(46.0105, 9.003)
    (_, reserve), (_, marshes), _ = metres.features(EXAMPLES / "reserve.geojson")
    everyone = shapely.MultiPoint([sensor for line in front for sensor in metres.sensors(line)])
    assert reserve.difference(marshes).covers(everyone)
    model = rebuilt(out, EXAMPLES)
    again = model.precise_batch(np.array([model.encode(line["design"]) for line in front]))
    assert not model.violations(again).any()
    reported = [line["objectives"]["coverage"] for line in front]
    assert objectives.coverage.function(again) == pytest.approx(reported, abs=1e-8)

    export(out, front[0]["id"])
    layers = {}
    for about, geometry in metres.features(out / "design.geojson"):
        layers.setdefault(about["layer"], []).append(geometry)
    exported = shapely.get_coordinates(layers["sensor"])
    assert exported == pytest.approx(np.array(metres.sensors(front[0])), abs=0.02)
    assert shapely.get_coordinates(layers["relay"]) == pytest.approx(np.zeros((1, 2)), abs=0.02)
    assert shapely.union_all(layers["link"]).buffer(0.1).covers(shapely.MultiPoint(exported))
    assert shapely.length(layers["range"]) == pytest.approx(math.pi * 1000, rel=0.005)


def test_a_box_of_degrees_across_the_antimeridian_with_sites_from_a_table(tmp_path):
    sites = [(-16.8 + 0.002 * k, side * 179.997) for k in range(4) for side in (1, -1)]
    (tmp_path / "poles.csv").write_text("Lat;Lng\n" + "".join(f"{a};{b}\n" for a, b in sites))
    corners = [{"lat": -16.802, "lon": 179.995}, {"lat": -16.792, "lon": -179.995}]
    site = {
        "field": corners,
        "relays": {"lat": -16.8, "lon": 180},
        "candidates": str(tmp_path / "poles.csv"),
    }
    result = sensorfront.run(studies.study(200, sensing_range=300, comm_range=500, **site))
    metres = Metres(-16.8, 180)
    field = metres.shape(shapely.box(179.995, -16.802, 180.005, -16.792))
    front = [
        {"design": found, "objectives": {"coverage": share}}
        for found, (share, _) in zip(result.designs, result.objectives, strict=True)
    ]
    assert_covers(front, metres, field, 300, 500)
    chosen = set(map(tuple, studies.positions(result.designs[0]).round(9).tolist()))
    assert {longitude for _, longitude in chosen} == {179.997, -179.997}
    assert chosen <= set(map(tuple, np.round(sites, 9).tolist()))
