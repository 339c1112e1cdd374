"""Reads GeoJSON (RFC 7946), and the `crs` member of its 2008 form."""

from typing import Any

from sensorfront.base.errors import InputError
from sensorfront.geography.vector_file import PartKind, VectorFile

_KINDS: dict[str, PartKind] = {"Point": "point", "LineString": "line", "Polygon": "area"}
_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", *_KINDS)


def is_geojson(values: list[Any]) -> bool:
    """Whether parsed JSON is meant as GeoJSON."""
    items = _flat(values)
    return (
        bool(items)
        and _type(items[0]).removeprefix("Multi") in _TYPES
        and not items[0].keys().isdisjoint(("features", "geometry", "geometries", "coordinates"))
    )


def read_geojson(values: list[Any], name: str) -> VectorFile:
    """Read collections, features or bare geometries, alone, in a list or one to a line."""
    vectors = VectorFile(name)
    for item in _flat(values):
        if isinstance(item, dict) and (crs := item.get("crs")):
            details = _object(_object(crs).get("properties"))
            vectors.crs = str(details.get("name", details.get("code", crs)))
        features = item.get("features") if _type(item) == "FeatureCollection" else [item]
        if not isinstance(features, list):
            raise InputError(f"{name}: its `features` are not a list. Export it again.")
        for feature in features:
            _feature(feature, vectors)
    return vectors


def _feature(feature: Any, vectors: VectorFile) -> None:
    given = _object(feature)
    properties = _object(given.get("properties"))
    if "id" in given and not any(key.casefold() == "id" for key in properties):
        properties = {**properties, "id": given["id"]}
    vectors.begin(f"feature {len(vectors.features) + 1}", properties)
    wrapped = _type(feature) == "Feature" or "geometry" in given
    _geometry(given.get("geometry") if wrapped else feature, vectors)


def _geometry(geometry: Any, vectors: VectorFile) -> None:
    if geometry is None:
        return
    kind = _type(geometry)
    single = kind.removeprefix("Multi")
    if kind != "GeometryCollection" and single not in _KINDS:
        raise vectors.error(f"{kind or geometry!r:.40} is no GeoJSON geometry. Export it again.")
    content = geometry.get("coordinates" if single in _KINDS else "geometries")
    if not isinstance(content, list):
        raise vectors.error(f"its {kind} has no list of coordinates. Export it again.")
    for part in [content] if kind in _KINDS else content:
        if kind == "GeometryCollection":
            _geometry(part, vectors)
        elif single == "Polygon" and isinstance(part, list):
            vectors.add("area", part)
        elif part != []:
            vectors.add(_KINDS[single], [[part]] if single == "Point" else [part])


def _flat(values: list[Any]) -> list[Any]:
    return [item for value in values for item in (value if isinstance(value, list) else [value])]


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _type(value: Any) -> str:
    return str(_object(value).get("type", ""))
