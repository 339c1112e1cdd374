"""Ten times the input should cost each reader about ten times the time."""

import json

import numpy as np
from timing import finish, heading, median_seconds, report

from core.inputs.files import inputs_of, workbook
from sensorfront.api import Column, Geography

TITLES = ["name", "lat", "lon", "share"]
COLUMNS = [Column("name", "name"), Column("share", "share")]


def rows(count):
    values = np.random.default_rng(0).random((count, 3)).round(6).tolist()
    return [[f"S{number}", *row] for number, row in enumerate(values)]


def text(count):
    return "\n".join(";".join(map(str, row)) for row in [TITLES, *rows(count)]).replace(".", ",")


def records(count):
    return json.dumps([dict(zip(TITLES, row, strict=True)) for row in rows(count)])


def ring(count):
    angles = np.linspace(0, 2 * np.pi, count)
    return (np.column_stack([np.cos(angles), np.sin(angles)]) / 100 + 45).tolist()


def buildings(count):
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    squares = ((corners + 2 * np.array(divmod(at, 100))) / 1e4 + 45 for at in range(count))
    return json.dumps([{"type": "Polygon", "coordinates": [s.tolist()]} for s in squares])


def outline(count):
    path = " ".join(f"{x},{y}" for x, y in ring(count))
    return f"<Placemark><LineString><coordinates>{path}</coordinates></LineString></Placemark>"


def gpx(count):
    point = '<trkpt lat="{}" lon="{}"><time>{}Z</time></trkpt>'
    points = (point.format(*at, np.datetime64(n, "s")) for n, at in enumerate(ring(count)))
    return f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"


def grid(count):
    header = f"ncols 200\nnrows {count // 200}\nxllcorner 45\nyllcorner 45\ncellsize 0.0001\n"
    return header + "1234.5 " * count


def table(site):
    return site.table("f", COLUMNS)


READERS = {
    "rows of CSV with decimal commas": (text, 10_000, table),
    "rows of JSON": (records, 10_000, table),
    "rows of xlsx": (lambda count: workbook(S=[TITLES, *rows(count)]), 2_000, table),
    "GeoJSON polygons": (buildings, 1_000, lambda site: site.area("f")),
    "KML vertices": (outline, 30_000, lambda site: site.features("f")),
    "GPX points": (gpx, 5_000, lambda site: site.track("f")),
    "grid cells, resampled": (grid, 100_000, lambda site: site.elevation("f").terrain()),
}

if __name__ == "__main__":
    heading("Readers: time for ten times the input")
    for what, (make, count, read) in READERS.items():
        works = [
            lambda content=content, read=read: read(Geography(inputs_of(content, "f")))
            for content in (make(count), make(10 * count))
        ]
        small, large = median_seconds(*works, repeats=3)
        detail = f"({large:.3g} s against {small:.3g} s)"
        report(f"{10 * count:,} {what}", large / small, at_most=15, detail=detail)
    finish()
