import json
import random
from contextlib import suppress

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from core.inputs.files import archive, damaged, inputs_of
from sensorfront.api import Geography, InputError, Inputs, ShapeFile
from support import SHARED

YARD = shapely.box(10, 50, 10.004, 50.002) - shapely.box(10.001, 50.0005, 10.002, 50.001)
SHED = shapely.box(10.005, 50, 10.006, 50.001)
ROAD = shapely.LineString([(10, 50), (10.003, 50.003)])
SHAPES = {"Yard é": shapely.MultiPolygon([YARD, SHED]), "Shed": SHED, "Road": ROAD}


def true_area(shape):
    return Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(shape))[0]


def geojson(shapes=SHAPES, **members):
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name, "floors": n},
            "geometry": s.__geo_interface__,
        }
        for n, (name, s) in enumerate(shapes.items())
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def kml(position="{},{},0 "):
    def path(line):
        return f"<coordinates>\n{''.join(position.format(*p) for p in line.coords)}</coordinates>"

    def rings(side, lines):
        return "".join(f"<{side}><LinearRing>{path(one)}</LinearRing></{side}>" for one in lines)

    def geometry(part):
        if part.geom_type == "LineString":
            return f"<LineString>{path(part)}</LineString>"
        outer = rings("outerBoundaryIs", [part.exterior])
        return f"<Polygon>{outer}{rings('innerBoundaryIs', part.interiors)}</Polygon>"

    placemarks = "".join(
        f'<Placemark><name>{name}</name><ExtendedData><Data name="floors"><value>{n}</value></Data>'
        f"</ExtendedData><MultiGeometry>{''.join(map(geometry, shapely.get_parts(shape)))}"
        "</MultiGeometry></Placemark>"
        for n, (name, shape) in enumerate(SHAPES.items())
    )
    return f'<kml xmlns="http://earth.google.com/kml/2.1"><Folder>{placemarks}</Folder></kml>'


def in_utm(shape):
    project = Transformer.from_crs(4326, 32632, always_xy=True).transform
    return shapely.transform(shape, project, interleaved=False)


FORMS = {
    "geojson": geojson(),
    "utf-16": geojson().encode("utf-16"),
    "a feature to a line": "\n".join(map(json.dumps, json.loads(geojson())["features"])),
    "projected": geojson(
        {name: in_utm(shape) for name, shape in SHAPES.items()},
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
    ),
    "crs84": geojson(crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
    "kml": kml(),
    "kml with spaces": kml("{}, {}, 0\n"),
    "kml without heights": kml("{},{}, "),
    "kml in latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?>' + kml()).encode("latin-1"),
    "kmz": archive({"images/a.png": "", "doc.kml": kml()}),
}


def opened(content):
    inputs = inputs_of(content, "f")
    return Geography(inputs), inputs.notes


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_true_areas_and_lengths(form):
    site, notes = opened(FORMS[form])
    yard = site.area(ShapeFile(file="f", where={"name": " yard É"}))
    assert sorted(len(part.interiors) for part in yard.geoms) == [0, 1]
    assert yard.area == pytest.approx(true_area(SHAPES["Yard é"]), rel=1e-6)
    shed = site.area(ShapeFile(file="f", where={"floors": [1, 2]}, without={"name": "Road"}))
    assert shed.area == pytest.approx(true_area(SHED), rel=1e-6)
    assert notes == []
    (road,) = site.lines("f")
    assert np.hypot(*(road[1] - road[0])) == pytest.approx(
        Geod(ellps="WGS84").geometry_length(ROAD)
    )
    assert "2 of its features have no line" in notes[0]


def test_an_area_cut_at_the_antimeridian_is_one_polygon():
    halves = [shapely.box(179.99, -17, 180, -16.99), shapely.box(-180, -17, -179.99, -16.99)]
    area = opened(geojson({"island": shapely.MultiPolygon(halves)}))[0].area("f")
    assert area.geom_type == "Polygon"
    assert area.area == pytest.approx(2 * true_area(halves[0]), rel=1e-6)


def test_a_hull_a_buffer_and_a_closed_path_make_areas():
    site, _ = opened(
        geojson({"mast": shapely.Point(10, 50), "fence": shapely.LineString(SHED.exterior)})
    )
    disc = site.area(ShapeFile(file="f", where={"name": "mast"}, buffer=100))
    assert disc.area == pytest.approx(np.pi * 100**2, rel=0.002)
    assert site.area("f").area == pytest.approx(true_area(SHED), rel=1e-6)
    hull = (SHED | shapely.Point(10, 50)).convex_hull
    assert site.area(ShapeFile(file="f", hull=True)).area == pytest.approx(
        true_area(hull), rel=1e-3
    )


def test_a_crossed_outline_is_mended_with_a_note():
    site, notes = opened(geojson({"tie": shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])}))
    assert site.area(ShapeFile(file="f", crs="local")).area == 2
    assert "mended" in notes[0]
    assert not site.geographic


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (geojson(), {"where": {"name": "Shad"}}, "name = 'Shad'. Did you mean 'Shed'"),
        (kml(), {"where": {"flors": 1}}, "no property 'flors'. Did you mean 'floors'"),
        (geojson(), {"where": {"name": "Road"}}, "no area among the features picked, only lines"),
        (geojson(), {"buffer": -5000}, "leaves no area"),
        (geojson({"a": in_utm(SHED)}), {}, "feature 1.*not on the Earth.*crs"),
        (geojson({"a": shapely.box(49, -123, 50, -122)}), {}, "feature 1.*swapped"),
        (geojson(crs={"properties": {"name": "+init=beside:1"}}), {}, "system .* is unknown"),
        (geojson(), {"crs": 'GEOGCS["a",EXTENSION["PROJ4_GRIDS","beside.gsb"]]'}, "is unknown"),
        (geojson(), {"crs": "EPSG:5703"}, "neither a projection nor in degrees"),
        ('{"type": "Polygon", "coordinates": [[1, 2], [3, 4]]}', {}, "not pairs of numbers"),
        ('{"type": "Polygon", "coordinates": [[[1, 2], [3, 4]]]}', {}, "fewer than 3"),
        (kml("{},{},0,"), {}, "placemark 1.*not pairs of numbers"),
        (kml()[:-9], {}, "is not valid XML"),
        ("<html></html>", {}, "not KML or GPX"),
        ("x,y\n1,2", {}, "is not GeoJSON, KML"),
    ],
    ids=range(15),
)
def test_unusable_shapes_are_refused_by_cause(content, options, message):
    with pytest.raises(InputError, match=f"^f.*{message}"):
        opened(content)[0].area(ShapeFile(file="f", **options))


@pytest.mark.parametrize("form", ["geojson", "kml", "kmz"])
def test_a_damaged_file_gives_a_valid_area_or_a_refusal(form):
    content = inputs_of(FORMS[form], "f").read("f")
    for seed in range(400):
        with suppress(InputError):
            area = opened(damaged(content, random.Random(seed)))[0].area("f")
            assert area.is_valid
            assert area.area > 0


@pytest.mark.shared
def test_the_campuses_have_their_true_areas():
    folder = SHARED / "data/geo"
    site = Geography(Inputs(folder=folder))
    for name in ("ubcv_legal_boundary.geojson", "ubcv_buildings.geojson"):
        drawn = shapely.from_geojson((folder / name).read_text()).geoms
        areas = [feature.geometry.area for feature in site.features(name, "area")]
        assert areas == pytest.approx([true_area(shape) for shape in drawn], rel=1e-5)
    assert len(Geography(Inputs(folder=folder)).features("itb_campus.kml", "area")) == 80
