"""Reads GPX 1.0 and 1.1."""

from xml.etree.ElementTree import Element

from sensorfront.base.errors import InputError
from sensorfront.geography.drawing import Drawing
from sensorfront.inputs import limits
from sensorfront.inputs.markup import text_of
from sensorfront.inputs.tables.sheet import Cells


def read_gpx(root: Element, name: str) -> Drawing:
    """Read waypoints as points, and routes and tracks as lines."""
    drawing = Drawing(name)
    words = {"wpt": "waypoint", "rte": "route", "trk": "track"}
    for tag, word in words.items():
        for number, element in enumerate(root.iterfind(tag), 1):
            properties = {key: text_of(element, key) for key in ("name", "desc", "type", "ele")}
            drawing.begin(f"{word} {number}", {k: v for k, v in properties.items() if v})
            if tag == "wpt":
                drawing.add("point", [[_position(element)]])
            for segment in element.findall("trkseg") or [element]:
                points = [_position(p) for p in segment if p.tag in ("trkpt", "rtept")]
                drawing.add("line", [points * 2 if len(points) == 1 else points])
    return drawing


def track_sheet(root: Element, name: str) -> Cells:
    """A row for each point of the tracks, or else of the routes, or else for each waypoint."""
    sheet = Cells(name, "point", header=["longitude", "latitude", "time", "track"])
    for holder, tag in (("trk", "trkpt"), ("rte", "rtept"), (".", "wpt")):
        for number, path in enumerate(root.iterfind(holder), 1):
            title = text_of(path, "name") or str(number)
            for point in path.iter(tag):
                limits.ROWS.check(len(sheet.rows) + 1, name)
                sheet.rows.append([*_position(point), text_of(point, "time"), title])
        if sheet.rows:
            sheet.numbers = list(range(1, len(sheet.rows) + 1))
            return sheet
    raise InputError(f"{name}: has no points. Export the track again.")


def _position(point: Element) -> list[str]:
    return [point.get("lon", ""), point.get("lat", "")]
