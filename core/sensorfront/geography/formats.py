"""Tells GIS formats apart by their content, whatever a file is called."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

from sensorfront.base.errors import InputError
from sensorfront.geography.geojson import is_geojson, read_geojson
from sensorfront.geography.gpx import read_gpx
from sensorfront.geography.kml import read_kml
from sensorfront.geography.vector_file import VectorFile
from sensorfront.inputs import limits
from sensorfront.inputs.archives import is_archive, unpack
from sensorfront.inputs.markup import parse_xml
from sensorfront.inputs.text import is_json, is_xml, parse_json_values


def read_vector_file(content: bytes, name: str, note: Callable[[str], None]) -> VectorFile | None:
    """The features of a GeoJSON, KML, KMZ or GPX file; None for a file of another kind."""
    if (root := read_markup(content, name, note)) is not None:
        return read_gpx(root, name) if root.tag == "gpx" else read_kml(root, name)
    if not is_json(content, name):
        return None
    if b'"coordinates"' in content:  # refuse too many positions before any is built
        limits.VERTICES.check(content.translate(None, b" \t\r\n").count(b"],[") + 1, name)
    values = parse_json_values(content, name, note)
    return read_geojson(values, name) if is_geojson(values) else None


def read_markup(content: bytes, name: str, note: Callable[[str], None]) -> Element | None:
    """The root of a KML, KMZ or GPX file; None for a file that is not XML."""
    if is_archive(content):
        members = unpack(content, name, lambda member: member.lower().endswith(".kml"))
        if not members:
            return None
        member = "doc.kml" if "doc.kml" in members else next(iter(members))
        if len(members) > 1:
            note(f"{name}: holds {len(members)} KML files, of which only {member} is read.")
        content = members[member]
    if not is_xml(content):
        return None
    limits.ROWS.check(content.count(b"<Placemark") + content.count(b"<wpt"), name)
    limits.VERTICES.check(content.count(b"<trkpt"), name)
    root = parse_xml(content, name, note)
    if root.tag not in ("gpx", "kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{name}: is XML ({root.tag:.40}), but not KML or GPX. Export it as one.")
    if root.find(".//NetworkLink") is not None:
        note(f"{name}: links to other files, which are not read. Save their content into it.")
    return root
