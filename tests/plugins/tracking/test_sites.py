"""Sites on the Earth, from study files to exports."""

import math
import re

import numpy as np
import pytest
from pyproj import Geod

import sensorfront
from plugins.common import export
from plugins.tracking.studies import SQUARE, problem_of, study, track_of
from sensorfront_tracking.live import LiveTracker
from support import SHARED, read_csv

EARTH = Geod(ellps="WGS84")


def place(origin, x, y):
    """The place x metres east and y metres north of a longitude and latitude."""
    longitude, latitude, _ = EARTH.fwd(*origin, math.degrees(math.atan2(x, y)), math.hypot(x, y))
    return {"latitude": latitude, "longitude": longitude}


def on_earth(origin, scale=1, **options):
    sensors = [
        {"name": f"S{at + 1}", **place(origin, scale * x, scale * y)}
        for at, (x, y) in enumerate(SQUARE)
    ]
    start = {**place(origin, scale * 20, scale * 25), "vx": 4, "vy": 3}
    return study(sensors=sensors, **{"head": place(origin, 40, 40), "start": start, **options})


def metres_between(row, one, other):
    ends = [
        float(row[f"{end}_{axis}"]) for end in (one, other) for axis in ("longitude", "latitude")
    ]
    return EARTH.inv(*ends)[2]


@pytest.mark.parametrize(
    "origin", [(13.7, 45.3), (179.9997, -16.8)], ids=["Istria", "antimeridian"]
)
def test_a_site_in_degrees_gives_what_the_same_site_in_metres_does(origin):
    for row, plain in zip(
        track_of(on_earth(origin, steps=1)), track_of(study(steps=1)), strict=True
    ):
        assert (row["cost"], row["pcrlb"]) == pytest.approx(
            (plain["cost"], plain["pcrlb"]), rel=1e-4
        )
        expected = place(origin, plain["true_x"], plain["true_y"])
        assert {axis: row[f"true_{axis}"] for axis in expected} == pytest.approx(expected, abs=1e-8)
        assert metres_between(row, "true", "estimate") ** 2 == pytest.approx(
            row["squared_error"], rel=1e-4
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"head": {"lat": 13.7, "lon": 45.3}}, r"problem\.head: .*swapped"),
        ({"head": [40, 40]}, r"problem\.head: .*plain x and y"),
        ({"start": {"lat": 95, "lon": 13.7}}, r"problem\.start: .*not on the Earth"),
        ({"start": [13.7, 0, 45.3, 0]}, r"problem\.start: has plain x and y"),
    ],
)
def test_a_position_that_does_not_belong_is_refused(options, message):
    with pytest.raises(sensorfront.InputError, match=message):
        sensorfront.run(on_earth((13.7, 45.3), **options))


def test_live_compass_bearings_are_from_true_north_at_each_sensor():
    origin, scale = (20.0, 78.0), 1000  # meridians converge by degrees across this site
    tables = on_earth(origin, scale, bearing_sigma_deg=0.05, start_sigma=[300, 1, 300, 1])
    tracker, target = LiveTracker(tables, compass=True), place(origin, 20_200, 24_900)
    there = target["longitude"], target["latitude"]
    tracker.select()
    estimate = tracker.update(
        {
            sensor["name"]: EARTH.inv(sensor["longitude"], sensor["latitude"], *there)[0]
            for sensor in tables["problem"]["sensors"]
        }
    )
    assert EARTH.inv(estimate.longitude, estimate.latitude, *there)[2] < 10


VISNJAN = """
[problem]
name = "tracking"
sensors = "masts.csv"
track = '{gpx}'
bearing_sigma_deg = 1.0
range = 700
c1 = 0.01
process_noise = 4.0
start_sigma = [10, 2, 10, 2]
policy = {{ name = "max-cost", limit = 18 }}

[algorithm]
name = "exhaustive"
"""
MASTS = """name,lat,lon
M1,45.2712,13.7120
M2,45.2750,13.7102
M3,45.2722,13.7178
M4,45.2762,13.7165
M5,45.2788,13.7135
M6,45.2748,13.7228
M7,45.2822,13.7178
M8,45.2800,13.7245
"""


@pytest.mark.shared
def test_tracking_a_car_around_visnjan(tmp_path):
    gpx = SHARED / "data" / "tracks" / "around-visnjan-with-car.gpx"
    (tmp_path / "study.toml").write_text(VISNJAN.format(gpx=gpx.absolute()))
    (tmp_path / "masts.csv").write_text(MASTS)
    result = sensorfront.run(tmp_path / "study.toml", out=tmp_path / "run")
    track = read_csv(tmp_path / "run" / "track.csv")
    fixes = np.array(re.findall(r'<trkpt lat="(.*?)" lon="(.*?)"', gpx.read_text()), float)
    truth = np.array([(row["true_latitude"], row["true_longitude"]) for row in track], float)
    assert truth == pytest.approx(fixes[1:], abs=1e-9)
    assert float(track[-1]["time"]) == 514
    errors = [metres_between(row, "true", "estimate") for row in track]
    assert np.median(errors) < 6
    assert max(errors) < 60
    assert result.record["notes"] == []
    assert result.measures[1].unit == "m²"
    assert "estimated track" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_the_gpx_example_exports_its_sensors_where_they_stand(tmp_path):
    result = sensorfront.run("example:tracking-gpx", out=tmp_path, settings=["problem.steps=3"])
    features = export(tmp_path)
    places = {f["properties"].get("name"): f["geometry"]["coordinates"] for f in features}
    stations = problem_of("example:tracking-gpx").inputs.files["direction-finders.csv"].decode()
    chosen = result.designs[result.shortlist.rows[0]]["sensors"]
    for name, latitude, longitude, *_ in (line.split(",") for line in stations.splitlines()[1:]):
        assert (name in places) == (name in chosen)
        if name in chosen:
            assert places[name] == pytest.approx([float(longitude), float(latitude)], abs=1e-7)
    assert places["cluster head"] == pytest.approx([24.93, 59.872], abs=1e-7)
    for name, column in (("true track", "true"), ("estimated track", "estimate")):
        axes = f"{column}_longitude", f"{column}_latitude"
        expected = [[row[axis] for axis in axes] for row in result.tables["track.csv"]]
        assert places[name] == pytest.approx(np.array(expected), abs=1e-7)
