"""Writes one design of a run for a GIS and for a spreadsheet."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sensorfront.base.arrays import Matrix
from sensorfront.base.errors import InputError
from sensorfront.base.files import check_writable, write_table, write_text
from sensorfront.base.options import in_file
from sensorfront.geography import writers
from sensorfront.geography.frame import Frame
from sensorfront.model.problem import Design, Problem, Rows
from sensorfront.results.run_result import RunResult

FORMATS = (".geojson", ".kml", ".csv")

log = logging.getLogger("sensorfront")


def export_design(
    result: RunResult, number: int | None, paths: list[Path], origin: Frame | None
) -> list[Path]:
    """Write a design to `paths`, or else into its run's folder in every format that it allows."""
    folder, row = result.folder or Path(), _row(result, number)
    design, title = result.design(row), f"design-{row + 1}"
    features, degrees = [], None
    # A problem without features is not rebuilt, since that may need the user's code.
    if result.registry.load("problem", result.problem_name).features is not Problem.features:
        with in_file(str(folder)):
            problem = result.problem()
            features = list(problem.features(design, result.tables))
        degrees = _placement(problem, origin) if features else None
    why = "has plain x and y. Place them with --origin LAT,LON" if features else "has no places"
    for path in paths:
        _check_target(path)
        if degrees is None and path.suffix.lower() != ".csv":
            raise InputError(f"{path}: cannot be written, as the design {why}. Or export a .csv.")
    if not paths:
        paths = [folder / f"{title}{suffix}" for suffix in FORMATS if degrees or suffix == ".csv"]
        if degrees is None:
            log.warning(f"no GeoJSON or KML is written, as the design {why}.")
    if degrees:
        features = [writers.in_degrees(feature, degrees) for feature in features]
    objectives = {
        m.name: v for m, v in zip(result.measures, result.values[row].tolist(), strict=True)
    }
    for path in paths:
        if path.suffix.lower() == ".csv":
            axes = ("longitude", "latitude") if degrees else ("x", "y")
            rows = writers.rows(features, axes) or _design_rows(design)
            header = sorted({key: None for row in rows for key in row}, key="wkt".__eq__)
            write_table(path, rows, columns=header)
        else:
            write = writers.kml if path.suffix.lower() == ".kml" else writers.geojson
            write_text(path, write(features, title, objectives))
    return paths


def _row(result: RunResult, number: int | None) -> int:
    if not len(result):
        raise InputError(f"{result.folder}: has no feasible design. Loosen the study, and run it.")
    if number is None:
        return int(result.shortlist.rows[0]) if len(result.shortlist.rows) else 0
    if not 1 <= number <= len(result):
        fix = f"Take an id from front.csv, from 1 to {len(result)}."
        raise InputError(f"{result.folder}: has no design {number}. {fix}")
    return number - 1


def _check_target(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: names no format. End it with {', '.join(FORMATS)}.")
    if path.exists():  # it might be the study's own table or outline
        raise InputError(f"{path}: already exists. Remove it, or choose another name.")
    check_writable(path, path.suffix.lower())


def _placement(problem: Problem[Any], origin: Frame | None) -> Callable[[Matrix], Matrix] | None:
    if problem.geography is None or not problem.geography.placed:
        return origin.unproject if origin else None
    if origin:
        raise InputError("--origin: the run's site is on the Earth already. Leave it out.")
    return problem.geography.degrees


def _design_rows(design: Design) -> Rows:
    """A row for each entry of a design that is one list, and else for each of its values."""
    values = list(design.values())
    if len(values) == 1 and isinstance(values[0], list) and values[0]:
        key = next(iter(design))
        return [entry if isinstance(entry, dict) else {key: entry} for entry in values[0]]
    return [row for key, value in design.items() for row in _leaves(key, value)]


def _leaves(key: str, value: Any) -> Rows:
    if isinstance(value, dict):
        return [row for own, item in value.items() for row in _leaves(f"{key}.{own}", item)]
    if isinstance(value, list):
        return [row for at, item in enumerate(value) for row in _leaves(f"{key}[{at}]", item)]
    return [{"variable": key, "value": value}]
