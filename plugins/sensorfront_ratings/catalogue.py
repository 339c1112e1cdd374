"""Reads orbits from TLE, OMM CSV or OMM JSON. A bad record is set aside with its reason."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, TypeAlias

from sgp4.api import WGS72, Satrec

from sensorfront.api import InputError

FORMATS = "TLE, OMM CSV or OMM JSON"
_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
_ELEMENT_LINE = re.compile(r"[12] [ \dA-Z][ \d]{3}\d[A-Z ] ")
_FIRST_LAUNCH_YEAR = 57
"""A TLE's year has two digits, and nothing was in orbit before 1957."""
_TLE_WIDTH = 63
"""The columns up to the last one that SGP4 needs."""
_ANGLE = r"[ \d]{3}\.[ \d]{4}"
_TLE_LINES = (
    re.compile(
        r"1 (?P<NUMBER>.{5}). .{8} (?P<YEAR>[ \d]\d)(?P<DAY>[ \d]{3}\.[ \d]{8}) .{10} .{8} "
        r"(?P<BSTAR>[ +-][ \d]{5})(?P<POWER>[ +-][ \d]) .{6}(?P<CHECK>\d?)(\s.*)?"
    ),
    re.compile(
        rf"2 (?P<NUMBER>.{{5}}) (?P<INCLINATION>{_ANGLE}) (?P<RA_OF_ASC_NODE>{_ANGLE}) "
        rf"(?P<ECCENTRICITY>[ \d]{{7}}) (?P<ARG_OF_PERICENTER>{_ANGLE}) "
        rf"(?P<MEAN_ANOMALY>{_ANGLE}) (?P<MEAN_MOTION>[ \d]{{2}}\.[ \d]{{8}})"
        r".{5}(?P<CHECK>\d?)(\s.*)?"
    ),
)
_RANGES = {
    "MEAN_MOTION": (1e-3, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-1e3, 1e3),
}
_MAGNITUDE = "STANDARD_MAGNITUDE"

_Record: TypeAlias = tuple[int, str, Callable[[], Mapping[str, Any]]]
"""Its line or its position, its name, and a reader of its OMM fields that may raise."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """One object's mean elements, ready for SGP4."""

    name: str
    number: str
    """Its catalogue number; empty if it has none."""
    epoch: datetime
    model: Any
    magnitude: float
    """At 1,000 km and half lit; NaN where unknown."""


@dataclass
class Catalogue:
    """What a file holds."""

    orbits: list[Orbit] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """The name, the place and the fault of each record that cannot be used."""


def read_catalogue(text: str, source: str) -> Catalogue:
    """Read a catalogue. Its content tells its format."""
    text = re.sub(r"(?m)^[ \t]*(#|//|```).*", "", text)
    unit, lines = "line", text.split("\n")
    records: Iterator[_Record]
    if re.match(r"\s*(\[\s*[{\]]|\{)", text):
        unit, records = "record", _json_records(text, source)
    elif re.match(r"\s*(<|CCSDS_OMM_VERS\s*=)", text):
        raise InputError(f"{source}: is XML, HTML or KVN. Get the orbits as {FORMATS}.")
    elif any("ECCENTRICITY" in line.upper() for line in lines):
        records = _csv_records(lines, source)
    else:
        records = _tle_records([line.strip() for line in lines])
    catalogue = Catalogue()
    for place, name, fields in records:
        try:
            catalogue.orbits.append(_orbit(name, fields()))
        except ValueError as fault:
            label = f"{name}, " if name else ""
            catalogue.skipped.append(f"{label}{unit} {place} ({fault})")
    return catalogue


def catalogue_number(text: str) -> str:
    """A catalogue number in one spelling: `00005` is 5, and the Alpha-5 `A0001` is 100001."""
    text = text.strip().upper()
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text):
        return f"{_ALPHA_5.index(text[0])}{text[1:]}"
    return re.sub(r"^0+(?=\d)|\.0+$", "", text)


def _tle_records(lines: list[str]) -> Iterator[_Record]:
    filled = [(at, line) for at, line in enumerate(lines, 1) if line]
    kinds = "".join(line[0] if _ELEMENT_LINE.match(line) else "n" for _, line in filled)
    # `kinds` has a letter for each line: 1 or 2 for an element line, n for a name or other text.
    # A line that stands where an element line should is taken for a damaged one.
    for found in re.finditer(r"(n)?(12|1n(?=n1|$)|1|2)|(n)(n2)|n", kinds):
        group = 2 if found[2] else 4
        block = filled[slice(*found.span(group))] if found[group] else []
        title = filled[found.start()][1] if found[0][0] == "n" else ""
        name = re.sub(r"^0 ", "", title).strip()[:40]
        place = (block or [filled[found.start()]])[0][0]
        yield place, name, partial(_tle_fields, [line for _, line in block])


def _tle_fields(lines: list[str]) -> dict[str, Any]:
    if len(lines) < 2:
        raise ValueError("one of its two lines is missing" if lines else "is no TLE")
    first, second = (_tle_line(line, at) for at, line in enumerate(lines))
    if catalogue_number(first["NUMBER"]) != catalogue_number(second["NUMBER"]):
        raise ValueError("its two lines are of different objects")
    year, day = int(first["YEAR"]), float(first["DAY"])
    new_year = datetime(year + (1900 if year >= _FIRST_LAUNCH_YEAR else 2000), 1, 1, tzinfo=UTC)
    digits, power = (first[key].replace(" ", "0") for key in ("BSTAR", "POWER"))
    return {
        **second,
        "NORAD_CAT_ID": first["NUMBER"],
        "EPOCH": (new_year + timedelta(day - 1)).isoformat(),
        "ECCENTRICITY": "0." + second["ECCENTRICITY"].replace(" ", "0"),
        "BSTAR": f"{digits[0]}.{digits[1:]}e{power}",
        "EPHEMERIS_TYPE": lines[0][62],
    }


def _tle_line(line: str, at: int) -> dict[str, str]:
    found = _TLE_LINES[at].fullmatch(line.ljust(68))
    if not found or len(line) < _TLE_WIDTH:
        raise ValueError(f"its {('first', 'second')[at]} line is not in the columns of a TLE")
    total = sum(digit * line.count(str(digit), 0, 68) for digit in range(1, 10))
    if found["CHECK"] and int(found["CHECK"]) != (total + line.count("-", 0, 68)) % 10:
        raise ValueError(f"its {('first', 'second')[at]} line fails its checksum")
    return found.groupdict()


def _csv_records(lines: list[str], source: str) -> Iterator[_Record]:
    top = next(at for at, line in enumerate(lines) if "ECCENTRICITY" in line.upper())
    separator = max(",;\t|", key=lines[top].count)
    header = [_key(title) for title in _cells(lines[top].rstrip(separator), separator)]
    for key in ("EPOCH", *_RANGES):
        if key not in header and key != "BSTAR":
            raise InputError(f"{source}, line {top + 1}: has no column {key}, as an OMM must.")

    def fields(cells: list[str]) -> dict[str, str]:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise ValueError(f"has {len(cells)} cells, and the header has {len(header)}")
        return dict(zip(header, cells, strict=False))

    for at, line in enumerate(lines[top + 1 :], top + 2):
        cells = _cells(line, separator)
        if any(cells) and line != lines[top]:
            name = dict(zip(header, cells, strict=False)).get("OBJECT_NAME", "")
            yield at, name, partial(fields, cells)


def _cells(line: str, separator: str) -> list[str]:
    """One line's cells, so that a stray quote spoils no other line."""
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line[:40]]
    return [cell.strip() for cell in row]


def _json_records(text: str, source: str) -> Iterator[_Record]:
    values, decoder, at = [], json.JSONDecoder(), 0
    try:
        while start := re.compile(r"\S").search(text, at):
            value, at = decoder.raw_decode(text, start.start())
            values += value if isinstance(value, list) else [value]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid JSON ({error}). Fetch it again.") from None
    if len(values) == 1 and isinstance(values[0], dict):  # such as {"data": [...]}
        lists = [value for value in values[0].values() if isinstance(value, list)]
        values = lists[0] if len(lists) == 1 and "EPOCH" not in map(_key, values[0]) else values
    for place, value in enumerate(values, 1):
        fields = {_key(key): item for key, item in value.items()} if isinstance(value, dict) else {}
        yield place, str(fields.get("OBJECT_NAME") or "").strip(), fields.copy


def _key(title: str) -> str:
    return "_".join(re.sub(r"[(\[].*", "", title).upper().split())


def _orbit(name: str, fields: Mapping[str, Any]) -> Orbit:
    if str(fields.get("EPHEMERIS_TYPE", "")).strip() == "4":
        raise ValueError("is for SGP4-XP, not SGP4")
    epoch = _epoch(fields.get("EPOCH"))
    values = {key: _number(fields, key, 0.0 if key == "BSTAR" else None) for key in _RANGES}
    for key, (low, high) in _RANGES.items():
        if not low <= values[key] <= high:
            raise ValueError(f"{key} is {values[key]:g}, not from {low:g} to {high:g}")
    model = Satrec()
    model.sgp4init(
        WGS72,
        "i",
        0,
        (epoch - _SGP4_DAY_ZERO) / timedelta(1),
        values["BSTAR"],
        0.0,  # SGP4 ignores the derivatives of the mean motion
        0.0,
        values["ECCENTRICITY"],
        *(math.radians(values[k]) for k in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY")),
        values["MEAN_MOTION"] * math.tau / 1440,
        math.radians(values["RA_OF_ASC_NODE"]),
    )
    number = catalogue_number(str(fields.get("NORAD_CAT_ID") or ""))
    label = f"{name} [{number}]" if name and number else name or number or "an unnamed object"
    return Orbit(label, number, epoch, model, _number(fields, _MAGNITUDE, math.nan))


def _number(fields: Mapping[str, Any], key: str, default: float | None) -> float:
    text = "" if fields.get(key) is None else str(fields[key]).strip()
    if not text and default is not None:
        return default
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{key} is {text[:20]!r}, not a number") from None


def _epoch(value: Any) -> datetime:
    text = str(value or "").strip()
    try:
        if not re.search(r"\d:\d\d:\d\d", text):  # a spreadsheet has cut the time short
            raise ValueError(text)
        if day_of_year := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            year, day, time = day_of_year.groups()
            text = f"{datetime(int(year), 1, 1) + timedelta(int(day) - 1):%Y-%m-%d}{time}"
        epoch = datetime.fromisoformat(text.removesuffix("UTC").strip())
        return epoch.astimezone(UTC) if epoch.tzinfo else epoch.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"EPOCH is {text[:30]!r}, not like 2026-05-20T06:30:00") from None
