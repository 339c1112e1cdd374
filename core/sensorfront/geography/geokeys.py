"""The coordinate system that a GeoTIFF's keys describe (OGC GeoTIFF 1.1)."""

from contextlib import suppress
from typing import Any

from sensorfront.geography.crs import Coordinates, checked, parse_crs, unknown_crs

_USER_DEFINED = 32767
_PROJECTED, _GEOGRAPHIC = 1, 2
_UTM_CODES = 16000
"""Northern zones are numbered from here, and southern ones from 100 further on."""
_METRE, _FOOT, _US_SURVEY_FOOT = 9001, 9002, 9003
_METRES = {_METRE: 1.0, _FOOT: 0.3048, _US_SURVEY_FOOT: 1200 / 3937}
_METHODS = {1: "tmerc", 8: "lcc", 9: "lcc", 10: "laea", 11: "aea", 12: "aeqd", 16: "sterea"}
_PARAMETERS = {
    "lat_0": ("NatOriginLat", "FalseOriginLat", "CenterLat"),
    "lon_0": ("NatOriginLong", "FalseOriginLong", "CenterLong"),
    "lat_1": ("StdParallel1", "NatOriginLat"),
    "lat_2": ("StdParallel2",),
    "k_0": ("ScaleAtNatOrigin", "ScaleAtCenter"),
    "x_0": ("FalseEasting", "FalseOriginEasting"),
    "y_0": ("FalseNorthing", "FalseOriginNorthing"),
}


def read_system(keys: dict[str, Any], name: str) -> Coordinates | None:
    """The system by its EPSG code, or built from its numbers; None if the keys name none."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    model = keys.get("GTModelTypeGeoKey")
    if model != _GEOGRAPHIC and (code := _code(keys, "ProjectedCSType")):
        return parse_crs(f"EPSG:{code}", name)
    if model != _PROJECTED and (code := _code(keys, "GeographicType")):
        return parse_crs(f"EPSG:{code}", name)
    if model not in (_PROJECTED, _GEOGRAPHIC):
        return None
    try:
        projection = {"proj": "longlat"} if model == _GEOGRAPHIC else _projection(keys)
        if projection:
            return checked(CRS.from_dict({**projection, **_earth(keys)}), name)
    except (ProjError, KeyError):
        pass
    raise unknown_crs(name, "has a coordinate system of its own, which is not understood")


def height_scale(keys: dict[str, Any]) -> float:
    """Metres in one unit of height."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    unit, system = _code(keys, "VerticalUnits"), _code(keys, "VerticalCSType")
    if system and not unit:
        with suppress(ProjError):  # GeoTIFF 1.0 has codes of its own, which all mean metres
            if (vertical := CRS.from_epsg(system)).is_vertical:
                return vertical.axis_info[-1].unit_conversion_factor
    return _METRES.get(unit, 1.0)


def _code(keys: dict[str, Any], key: str) -> int:
    code = int(keys.get(f"{key}GeoKey", 0))
    return 0 if code == _USER_DEFINED else code


def _projection(keys: dict[str, Any]) -> dict[str, Any] | None:
    unit = _METRES[_code(keys, "ProjLinearUnits") or _METRE]
    hemisphere, zone = divmod(_code(keys, "Projection") - _UTM_CODES, 100)
    if hemisphere in (0, 1) and 1 <= zone <= 60:
        return {"proj": "utm", "zone": zone, "south": hemisphere == 1, "to_meter": unit}
    if (method := _METHODS.get(_code(keys, "ProjCoordTrans"))) is None:
        return None
    projection: dict[str, Any] = {"proj": method, "to_meter": unit}
    for parameter, names in _PARAMETERS.items():
        if values := [keys[key] for n in names if (key := f"Proj{n}GeoKey") in keys]:
            projection[parameter] = float(values[0]) * (unit if parameter[0] in "xy" else 1)
    return projection


def _earth(keys: dict[str, Any]) -> dict[str, Any]:
    from pyproj import CRS
    from pyproj.crs import Ellipsoid  # type: ignore[attr-defined]

    earth: dict[str, Any] = {}
    if "GeogTOWGS84GeoKey" in keys:
        earth["towgs84"] = ",".join(str(float(shift)) for shift in keys["GeogTOWGS84GeoKey"])
    ellipsoid = None
    if code := _code(keys, "GeographicType"):
        ellipsoid = CRS.from_epsg(code).ellipsoid
    elif code := _code(keys, "GeogEllipsoid"):
        ellipsoid = Ellipsoid.from_epsg(code)
    if ellipsoid is not None:
        return {**earth, "a": ellipsoid.semi_major_metre, "b": ellipsoid.semi_minor_metre}
    major = float(keys.get("GeogSemiMajorAxisGeoKey", 6378137.0))
    inverse = float(keys.get("GeogInvFlatteningGeoKey", 298.257223563))
    minor = keys.get("GeogSemiMinorAxisGeoKey", major - (major / inverse if inverse else 0))
    return {**earth, "a": major, "b": float(minor)}
