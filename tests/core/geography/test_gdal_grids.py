"""One terrain, saved by GDAL's own tools in each form that users bring."""

import socket
import tracemalloc
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from gdal_tools import gdal, needs_gdal, rugged, write_geotiff
from sensorfront.api import Geography, InputError, Inputs
from sensorfront.geography.options import GridFile

pytestmark = needs_gdal
CELL = 1 / 1200
HEIGHTS = rugged(0, 120, 200).round().astype(np.int16)
WEST, NORTH = 11 - 60.5 * CELL, 46.6 + CELL / 2
"""It lies across the border of two SRTM tiles, with its cells on theirs."""
ROWS, COLUMNS = np.random.default_rng(1).integers(5, 115, (2, 200))
PLACES = [
    {"longitude": WEST + (column + 0.5) * CELL, "latitude": NORTH - (row + 0.5) * CELL}
    for row, column in zip(ROWS, COLUMNS, strict=True)
]


def srtm(east):
    bounds = f"{east - CELL / 2!r} {46 - CELL / 2!r} {east + 1 + CELL / 2!r} {47 + CELL / 2!r}"
    return [
        f"gdalwarp -te {bounds} -ts 1201 1201 -dstnodata -32768 dem.tif {east}.tif",
        f"gdal_translate {east}.tif N46E0{east}.hgt",
    ]


HALVES = [f"gdal_translate -srcwin {at} 0 60 120 dem.tif half{at}.tif" for at in (0, 60)]
IN_FEET = "gdal_translate -ot Float32 -scale 0 0.3048 0 1 dem.tif"
FORMS = {
    "lerc": (["gdal_translate -co COMPRESS=LERC_ZSTD -co TILED=YES dem.tif f.tif"], "f.tif"),
    "cloud-optimised": (["gdal_translate -of COG -ot Float32 -co PREDICTOR=YES dem.tif f"], "f"),
    "world file": (
        ["gdal_translate -co PROFILE=BASELINE -co TFW=YES dem.tif f.tif", "rm f.tif.aux.xml"],
        "f.tif",
    ),
    "auxiliary file": (["gdal_translate -co PROFILE=BASELINE dem.tif f.tif"], "f.tif"),
    "png": (["gdal_translate -ot UInt16 -co WORLDFILE=YES dem.tif f.png"], "f.png"),
    "alpha band": (["gdalwarp -dstalpha -ot Float32 dem.tif f.tif"], "f.tif"),
    "feet": ([f"{IN_FEET} f.tif", "gdal_edit.py -units ft f.tif"], "f.tif"),
    "feet as text": (
        [f"{IN_FEET} f.tif", "gdal_edit.py -units ft f.tif", "gdal_translate f.tif f.asc"],
        "f.asc",
    ),
    "a vertical system in feet": ([f"{IN_FEET} -a_srs EPSG:4326+8228 f.tif"], "f.tif"),
    "scaled": (
        ["gdal_translate -scale 0 1 -100 -96 -a_scale 0.25 -a_offset 25 dem.tif f.tif"],
        "f.tif",
    ),
    "a list of tiles": (HALVES, ["half60.tif", "half0.tif"]),
    "a pattern": (HALVES, "half*"),
    "srtm": ([*srtm(10), *srtm(11)], "*.hgt"),
    "zipped srtm": (
        [
            *srtm(10),
            *srtm(11),
            *(f"python3 -m zipfile -c N46E0{e}.SRTMGL3.hgt.zip N46E0{e}.hgt" for e in (10, 11)),
        ],
        "*.hgt.zip",
    ),
}


@pytest.fixture
def folder(tmp_path):
    write_geotiff(tmp_path / "dem.tif", HEIGHTS, "EPSG:4326", WEST, NORTH, CELL)
    return tmp_path


def heights_at(inputs, source, places=PLACES):
    site = Geography(inputs)
    points = site.points(places, "places")
    return site.elevation(source).at(points)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_has_the_same_heights_here_and_on_a_server(folder, form):
    commands, source = FORMS[form]
    gdal(folder, *commands)
    inputs = Inputs(folder=folder)
    assert heights_at(inputs, source) == pytest.approx(HEIGHTS[ROWS, COLUMNS], abs=0.01)
    assert (
        heights_at(Inputs(files=inputs.files), source).tolist()
        == heights_at(inputs, source).tolist()
    )


@pytest.mark.parametrize("how", ["internal mask", "mask file", "alpha band"])
def test_a_masked_hole_is_no_ground_at_sea_level(folder, how):
    holed = np.where(np.arange(120)[:, None] < 30, 0, HEIGHTS).astype(np.int16)
    write_geotiff(folder / "holed.tif", holed, "EPSG:4326", WEST, NORTH, CELL, nodata=0)
    inside = f"--config GDAL_TIFF_INTERNAL_MASK {'YES' if how == 'internal mask' else 'NO'}"
    command = f"gdal_translate {inside} -mask mask -a_nodata none holed.tif f.tif"
    gdal(folder, "gdalwarp -dstalpha holed.tif f.tif" if how == "alpha band" else command)
    found = heights_at(Inputs(folder=folder), "f.tif")
    assert np.isnan(found).tolist() == (ROWS < 30).tolist()


@pytest.mark.parametrize(
    ("code", "west", "north"),
    [(27700, 330_000, 520_000), (23032, 600_000, 5_200_000), (27572, 700_000, 2_000_000)],
    ids=["OSGB36", "ED50", "NTF Paris"],
)
def test_a_projection_of_the_users_own_keeps_its_datum(tmp_path, code, west, north):
    own = rasterio.CRS.from_epsg(code).to_wkt().removesuffix(f',AUTHORITY["EPSG","{code}"]]') + "]"
    # Another name and false easting keep GDAL from knowing it again.
    easting = {27700: 400_000, 23032: 500_000, 27572: 600_000}[code]
    own = own.replace(f'"false_easting",{easting}', f'"false_easting",{easting + 77}')
    own = 'PROJCS["Site grid"' + own[own.index(",") :]
    write_geotiff(tmp_path / "dem.tif", HEIGHTS, None, west + 77, north, 30)
    gdal(tmp_path, ["gdal_translate", "-a_srs", own, "dem.tif", "f.tif"])
    to_degrees = Transformer.from_crs(code, 4326, always_xy=True).transform
    degrees = zip(*to_degrees(west + 30 * (COLUMNS + 0.5), north - 30 * (ROWS + 0.5)), strict=True)
    places = [{"longitude": x, "latitude": y} for x, y in degrees]
    found = heights_at(Inputs(folder=tmp_path), "f.tif", places)
    assert found == pytest.approx(HEIGHTS[ROWS, COLUMNS], abs=0.01)


@pytest.mark.parametrize("options", ["", "-multidirectional", "-alt 30 -z 2", "-combined"])
def test_a_hillshade_is_not_taken_for_heights(folder, options):
    gdal(folder, f"gdaldem hillshade -s 111120 {options} dem.tif f.tif")
    with pytest.raises(InputError, match=r"f.tif: looks like a hillshade.*height_scale = 1"):
        heights_at(Inputs(folder=folder), "f.tif")
    assert heights_at(Inputs(folder=folder), GridFile(file="f.tif", height_scale=1)).max() <= 255


def test_low_hills_in_eight_bits_are_read_with_a_note(folder):
    gdal(folder, "gdal_translate -ot Byte -scale 0 20 0 1 dem.tif f.tif")
    inputs = Inputs(folder=folder)
    assert heights_at(inputs, "f.tif") == pytest.approx(HEIGHTS[ROWS, COLUMNS] / 20, abs=0.51)
    assert "only whole numbers to 255" in inputs.notes[0]


@pytest.mark.parametrize(
    ("commands", "source", "message"),
    [
        ([*srtm(10), "mv N46E010.hgt alps.hgt"], "alps.hgt", "name alone says where it lies"),
        (["gdal_edit.py -units degrees dem.tif"], "dem.tif", "in 'degrees', which is no length"),
        (["gdal_translate -outsize 50 50 dem.tif f.tif"], "*.tif", "do not line up"),
        (["gdalwarp -t_srs EPSG:32632 dem.tif f.tif"], "*.tif", "another coordinate system"),
        (
            ["gdal_translate -ot Byte -co COMPRESS=JPEG dem.tif f.tif"],
            "f.tif",
            "meant for pictures",
        ),
        (["gdalbuildvrt f.tif dem.tif"], "f.tif", "is a VRT.*as a list"),
        (["true"], "tiles/*.hgt", "matches no file"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_is_refused_by_cause(folder, commands, source, message):
    gdal(folder, *commands)
    with pytest.raises(InputError, match=message):
        heights_at(Inputs(folder=folder), source)


def test_only_the_part_under_the_site_is_decoded(tmp_path):
    size = {"width": 40_000, "height": 40_000, "count": 1, "dtype": "int16"}
    place = rasterio.Affine(CELL, 0, WEST - 20_000 * CELL, 0, -CELL, NORTH + 20_000 * CELL)
    storage = {"tiled": True, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(
        tmp_path / "f.tif", "w", crs=4326, transform=place, **size, **storage
    ) as file:
        file.write(HEIGHTS, 1, window=((20_000, 20_120), (20_000, 20_120)))
    tracemalloc.start()
    found = heights_at(Inputs(folder=tmp_path), "f.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(HEIGHTS[ROWS, COLUMNS], abs=0.01)
    assert peak < 20e6


@pytest.mark.parametrize("form", ["vrt", "vrt in a zip", "vrt as a mask", "overviews", "auxiliary"])
def test_a_grid_that_names_an_address_opens_none(folder, form):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"/vsicurl/http://127.0.0.1:{listener.getsockname()[1]}/dem.tif"
        vrt = (
            '<VRTDataset rasterXSize="120" rasterYSize="120"><VRTRasterBand dataType="Byte">'
            f"<SimpleSource><SourceFilename>{address}</SourceFilename></SimpleSource>"
            "</VRTRasterBand></VRTDataset>"
        )
        if form == "vrt in a zip":
            with zipfile.ZipFile(folder / "dem.tif", "w") as archive:
                archive.writestr("inner.tif", vrt)
        elif form == "overviews":
            with rasterio.open(folder / "dem.tif", "r+") as file:
                file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
        elif form == "auxiliary":
            item = (
                f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata>'
            )
            (folder / "dem.tif.aux.xml").write_text(f"<PAMDataset>{item}</PAMDataset>")
        else:
            (folder / ("dem.tif" if form == "vrt" else "dem.tif.msk")).write_text(vrt)
        if form == "auxiliary":
            assert np.isfinite(heights_at(Inputs(folder=folder), "dem.tif")).all()
        else:
            with pytest.raises(InputError, match=r"^dem.tif"):
                heights_at(Inputs(folder=folder), "dem.tif")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_sidecars_of_a_path_from_the_command_line_are_found(folder, monkeypatch):
    gdal(folder, *FORMS["world file"][0], "mkdir study")
    monkeypatch.chdir(folder)
    inputs = Inputs(folder=folder / "study", typed=["f.tif"])
    assert heights_at(inputs, "f.tif") == pytest.approx(HEIGHTS[ROWS, COLUMNS], abs=0.01)
