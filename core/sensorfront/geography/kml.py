"""Reads the placemarks of KML, in any of its namespaces."""

import re
from itertools import islice
from xml.etree.ElementTree import Element

from sensorfront.geography.drawing import Drawing
from sensorfront.inputs import limits
from sensorfront.inputs.markup import text_of

_TUPLE = re.compile(r",[^\s,]\S*+")


def read_kml(root: Element, name: str) -> Drawing:
    """Read every placemark. Links to other files are never followed."""
    drawing = Drawing(name)
    _container(root, "", drawing)
    return drawing


def _container(element: Element, folder: str, drawing: Drawing) -> None:
    if element.tag == "Placemark":
        drawing.begin(f"placemark {len(drawing.features) + 1}", _properties(element, folder))
        _geometries(element, drawing)
        return
    if element.tag == "Folder":
        folder = text_of(element, "name")
    for child in element:
        _container(child, folder, drawing)


def _properties(placemark: Element, folder: str) -> dict[str, str]:
    properties = {
        "name": text_of(placemark, "name"),
        "id": placemark.get("id", ""),
        "folder": folder,
        "description": text_of(placemark, "description"),
    }
    for data in placemark.iterfind("ExtendedData//*[@name]"):
        value = text_of(data, "value") or (data.text or "").strip()
        properties[data.attrib["name"]] = value
    return {key: value for key, value in properties.items() if value}


def _geometries(holder: Element, drawing: Drawing) -> None:
    for element in holder:
        if element.tag in ("MultiGeometry", "MultiTrack", "GeometryCollection"):
            _geometries(element, drawing)
        elif element.tag == "Point":
            drawing.add("point", [_coordinates(element, drawing)])
        elif element.tag in ("LineString", "LinearRing"):
            drawing.add("line", [_coordinates(element, drawing)])
        elif element.tag == "Track":
            drawing.add("line", [[(c.text or "").split() for c in element.iterfind("coord")]])
        elif element.tag == "Polygon":
            outer = [
                _coordinates(ring, drawing)
                for ring in element.iterfind("outerBoundaryIs/LinearRing")
            ]
            holes = [
                _coordinates(ring, drawing)
                for ring in element.iterfind("innerBoundaryIs/LinearRing")
            ]
            if len(outer) != 1 or (holes and not outer[0]):
                raise drawing.error("has a polygon without exactly one outer ring. Redraw it.")
            drawing.add("area", outer + holes)


def _coordinates(element: Element, drawing: Drawing) -> list[list[str]]:
    text = text_of(element, "coordinates")
    room = limits.VERTICES.most - drawing.vertices
    if len(text) > room and next(islice(_TUPLE.finditer(text), room, None), None):
        raise limits.VERTICES.error(drawing.name)
    tuples = text.split(maxsplit=5 * room)
    if not all("," in one.strip(",") for one in tuples):  # there are spaces within tuples
        tuples = " ".join(tuples).replace(", ", ",").replace(" ,", ",").split(maxsplit=room)
    # More than three numbers means tuples run together, which must not pass for one position.
    return [parts if len(parts := one.rstrip(",").split(",", 3)) <= 3 else [one] for one in tuples]
