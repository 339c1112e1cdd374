import io
import random
from contextlib import suppress

import numpy as np
import pytest
import tifffile
from pyproj import CRS, Transformer

from core.inputs.files import damaged
from sensorfront.api import Geography, InputError, Inputs
from sensorfront.geography.options import GridFile
from support import SHARED

ROWS, COLUMNS = 20, 30
HEIGHTS = 100.0 + 2 * np.arange(COLUMNS) + 7 * np.arange(ROWS)[:, None]
"""A slope, which bilinear sampling must give exactly. The first row is the northern one."""
UTM = {"epsg": 32632, "west": 500_000.0, "north": 5_500_000.0, "cell": 30.0}
FIJI = {"epsg": 4326, "west": 179.99, "north": -17.0, "cell": 0.001}
OWN_KEYS = {1024: 1, 2048: 4326, 3072: 32767}


def ascii_grid(west, north, cell, epsg=None, heights=HEIGHTS, anchor="corner"):
    shift = cell / 2 * (anchor == "center")
    header = (
        f"NCOLS {COLUMNS}\nnrows {ROWS}\nxll{anchor} {west + shift}\n"
        f"yll{anchor} {north - ROWS * cell + shift}\ncellsize {cell}\nNODATA_value 0\n"
    )
    return header + "\n".join(" ".join(map(str, row)) for row in heights.tolist())


def geotiff(west, north, cell, epsg, heights=HEIGHTS, keys=None, numbers=None, tags=None, **how):
    keys = keys or ({1024: 2, 2048: epsg} if epsg == 4326 else {1024: 1, 3072: epsg})
    entries = [(key, 0, 1, value) for key, value in keys.items()]
    entries += [(key, 34736, 1, at) for at, key in enumerate(numbers or ())]
    directory = [1, 1, 0, len(entries), *np.ravel(entries).tolist()]
    tags = tags or {33550: (cell, cell, 0), 33922: (0, 0, 0, west, north, 0)}
    tags = {**tags, 34736: tuple((numbers or {0: 0}).values())}
    extra = [(code, "d", len(values), values) for code, values in tags.items()]
    extra += [(34735, "H", len(directory), directory), (42113, "s", 0, "0")]
    tifffile.imwrite(content := io.BytesIO(), heights, extratags=extra, **how)
    return content.getvalue()


def opened(content, beside=None, **options):
    files = {"dem/f.x": content, **({"dem/f.prj": beside} if beside else {})}
    inputs = Inputs(files={k: v.encode() if isinstance(v, str) else v for k, v in files.items()})
    return Geography(inputs), GridFile(file="dem/f.x", **options), inputs.notes


GRIDS = {
    "ascii in degrees": (FIJI, ascii_grid(**FIJI), {}),
    "ascii by centres": (FIJI, ascii_grid(**FIJI, anchor="center").replace("\n", "\r\n"), {}),
    "ascii with commas": (UTM, ascii_grid(**UTM).replace(".", ","), {"crs": "EPSG:32632"}),
    "ascii with a prj": (UTM, ascii_grid(**UTM), {"beside": CRS(32632).to_wkt("WKT1_ESRI")}),
    "tiff in degrees": (FIJI, geotiff(**FIJI), {}),
    "big-endian": (UTM, geotiff(**UTM, heights=HEIGHTS.astype(">i2"), compression="zlib"), {}),
    "tiles": (
        UTM,
        geotiff(**UTM, tile=(16, 16), compression="zlib", bigtiff=True),
        {},
    ),
    "pixels as points": (
        UTM,
        geotiff(500_015.0, 5_499_985.0, 30.0, 0, keys={1024: 1, 1025: 2, 3072: 32632}),
        {},
    ),
    "turned": (
        UTM,
        geotiff(**UTM, heights=HEIGHTS.T, tags={34264: (0, 30, 0, 5e5, -30, 0, 0, 55e5, *[0] * 8)}),
        {},
    ),
    "own zone": (UTM, geotiff(**UTM, keys={**OWN_KEYS, 3074: 16032}), {}),
    "own mercator": (
        UTM,
        geotiff(**UTM, keys={**OWN_KEYS, 3075: 1}, numbers={3080: 9, 3082: 5e5, 3092: 0.9996}),
        {},
    ),
    "a datum in feet": (
        UTM,
        geotiff(**UTM, heights=HEIGHTS / 0.3048, keys={3072: 32632, 4096: 8228}),
        {},
    ),
    "feet": (UTM, geotiff(**UTM, heights=HEIGHTS / 0.3048, keys={3072: 32632, 4099: 9002}), {}),
}


@pytest.mark.parametrize("form", GRIDS)
def test_every_height_lies_where_the_file_puts_it(form):
    grid, content, options = GRIDS[form]
    site, source, _ = opened(content, **options)
    terrain = site.elevation(source).terrain((-200, -200, 250, 200), 25)
    assert terrain.known.all()
    j, i = np.indices(terrain.heights.shape).reshape(2, -1)
    degrees = site.degrees(np.column_stack([terrain.x + i * 25, terrain.y + j * 25]))
    x, y = Transformer.from_crs(4326, grid["epsg"], always_xy=True).transform(*degrees.T)
    x = x % 360 if grid is FIJI else x
    across, down = (x - grid["west"]) / grid["cell"], (grid["north"] - y) / grid["cell"]
    assert terrain.heights[j, i] == pytest.approx(100 + 2 * (across - 0.5) + 7 * (down - 0.5))
    assert (terrain.x + i.max() * 25, terrain.y + j.max() * 25) == (250, 200)


@pytest.mark.parametrize("write", [ascii_grid, geotiff])
@pytest.mark.parametrize("void", [0, -32768, np.nan])
def test_a_void_is_filled_from_its_neighbours_with_a_note(write, void):
    heights = HEIGHTS.copy()
    heights[5:9, 10:15] = void
    site, source, notes = opened(write(0.0, 20.0, 1.0, 32632, heights), crs="local")
    elevation = site.elevation(source)
    terrain = elevation.terrain((0.5, 0.5, 29.5, 19.5))
    assert terrain.heights[::-1] == pytest.approx(HEIGHTS)
    assert np.sum(~terrain.known) == 20
    assert "filled in" in notes[-1]
    assert np.isnan(elevation.at([(12, 13), (-1, 5)])).all()


def test_plain_positions_are_read_in_the_projection_of_a_grid():
    site, source, _ = opened(geotiff(**UTM))
    corner = site.point([500_015, 5_499_985], "relay")
    assert site.elevation(source).at(corner) == [100]
    assert (site.geographic, site.placed) == (False, True)
    assert site.degrees(corner)[0] == pytest.approx([9.0002, 49.6524], abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ascii_grid(**FIJI)[:-20], "promises 20 × 30 heights, but it has only"),
        (ascii_grid(**FIJI) + " 5", "but it has more"),
        (ascii_grid(**FIJI).replace("107.0", "1o7"), "line 8: '1o7' is not a number"),
        (ascii_grid(179, -17, 0), "no usable cellsize"),
        (ascii_grid(**FIJI, heights=HEIGHTS * 0), "only missing values"),
        (ascii_grid(**UTM), "not tied to the Earth.*crs"),
        (ascii_grid(179, -17, 0.001), "heights for only 0% of the site"),
        (geotiff(**FIJI)[:-99], "cut short"),
        (geotiff(**FIJI, heights=np.zeros((4, 4, 3), np.uint8)), "is a picture"),
        (geotiff(**FIJI, tags={33922: (0, 0, 0, 1, 1, 0) * 3}), "does not say where it lies"),
        (geotiff(**UTM, keys={**OWN_KEYS, 3075: 999}), "crs"),
        ("x,y,z\n1,2,3", "neither a GeoTIFF nor"),
    ],
    ids=range(12),
)
def test_an_unusable_grid_is_refused_by_cause(content, message):
    site, source, _ = opened(content)
    site.point({"lat": -17.01, "lon": 180}, "relay")
    with pytest.raises(InputError, match=f"^dem/f.x.*{message}"):
        site.elevation(source).terrain((-100, -100, 100, 100))


@pytest.mark.parametrize("form", ["ascii in degrees", "tiff in degrees", "tiles"])
def test_a_damaged_header_gives_finite_heights_or_a_refusal(form):
    content = GRIDS[form][1]
    content, head = (content.encode(), 100) if isinstance(content, str) else (content, 500)
    for seed in range(150):
        broken = damaged(content[:head], random.Random(seed))
        broken = broken if head == 100 else broken[:head].ljust(head)
        site, source, _ = opened(broken + content[head:])
        with suppress(InputError):
            assert np.isfinite(site.elevation(source).terrain().heights).all()


@pytest.mark.shared
def test_the_public_grids_have_their_heights_in_their_places():
    folder = SHARED / "data/dem"
    colorado = np.loadtxt(folder / "srtmgl3_colorado.asc", skiprows=6)
    olinda = tifffile.imread(folder / "olinda_dem_utm25s.tif")
    utm = (288776.25 + 30.5 * 89.994067, 9120760.75 - 20.5 * 89.994067)
    places = {
        "srtmgl3_colorado.asc": (colorado, (-105.535, 40.0904167 + 123.5 / 1200)),
        "olinda_dem_utm25s.tif": (olinda, Transformer.from_crs(32725, 4326, True).transform(*utm)),
    }
    for name, (heights, (longitude, latitude)) in places.items():
        site = Geography(Inputs(folder=folder))
        elevation = site.elevation(name)
        point = site.point({"lat": latitude, "lon": longitude}, "p")
        assert elevation.at(point) == pytest.approx([heights[20, 30]], abs=0.01)


def test_the_default_terrain_keeps_the_heights_of_a_plain_file():
    site, source, _ = opened(ascii_grid(0.0, 20.0, 1.0, 32632, HEIGHTS), crs="local")
    terrain = site.elevation(source).terrain()
    assert (terrain.x, terrain.y) == (-0.5, -0.5)
    assert terrain.heights[20:0:-1, 1:31] == pytest.approx(HEIGHTS)
