"""Writes one design of a run for a GIS and for a spreadsheet."""

import csv
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sensorfront.arrays import Matrix
from sensorfront.errors import InputError
from sensorfront.evaluation.task import instantiate
from sensorfront.geography import writers
from sensorfront.geography.frame import Frame
from sensorfront.inputs import Inputs
from sensorfront.options import in_file
from sensorfront.problem import Design, Problem, Rows
from sensorfront.registry import Registry
from sensorfront.store.files import write_csv, write_text
from sensorfront.store.folder import JOURNAL
from sensorfront.store.journal import Journal

FORMATS = (".geojson", ".kml", ".csv")

log = logging.getLogger("sensorfront")


def export_design(
    folder: Path, number: int | None, paths: list[Path], origin: Frame | None, registry: Registry
) -> list[Path]:
    """Write a design to `paths`, or else into its run's folder in every format that it allows."""
    if not (folder / JOURNAL).is_file():
        raise InputError(f"{folder}: is no run folder, as it has no {JOURNAL}. Check the path.")
    line, problem = _find_design(folder, number), _rebuild(folder, registry)
    with in_file(str(folder / "designs.jsonl")):
        features = list(problem.features(line["design"])) if problem else []
    degrees = _placement(problem, origin, folder) if features else None
    title = f"design-{line['id']}"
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
    for path in paths:
        if path.suffix.lower() == ".csv":
            axes = ("longitude", "latitude") if degrees else ("x", "y")
            rows = writers.rows(features, axes) or _design_rows(line["design"])
            header = sorted({key: None for row in rows for key in row}, key="wkt".__eq__)
            write_csv(path, header, ([row.get(key) for key in header] for row in rows))
        else:
            write = writers.kml if path.suffix.lower() == ".kml" else writers.geojson
            write_text(path, write(features, title, line["objectives"]))
    return paths


def _check_target(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: names no format. End it with {', '.join(FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: no such folder. Make it, or choose another.")
    if path.exists():
        raise InputError(f"{path}: already exists. Remove it, or choose another name.")


def _find_design(folder: Path, number: int | None) -> dict[str, Any]:
    count = 0
    try:
        if number is None:
            with (folder / "shortlist.csv").open(newline="", encoding="utf-8-sig") as file:
                number = next((int(row["id"]) for row in csv.DictReader(file)), 1)
        with (folder / "designs.jsonl").open(encoding="utf-8-sig") as file:
            for line in map(json.loads, filter(str.strip, file)):
                count += 1
                if line["id"] == number:
                    return {key: line[key] for key in ("id", "objectives", "design")}
    except (OSError, ValueError, KeyError, TypeError):
        fix = f"Write them with `sensorfront resume {folder}`."
        raise InputError(f"{folder}: its result files are missing or damaged. {fix}") from None
    fix = f"Give an id from 1 to {count}." if count else "The run found no feasible one."
    raise InputError(f"{folder}: has no design {number}. {fix}")


def _rebuild(folder: Path, registry: Registry) -> Problem[Any] | None:
    """The run's problem, from the journal's copy of its files; None if it has no features."""
    with Journal(folder / JOURNAL, read_only=True) as journal:
        facts, stored = journal.facts(), journal.inputs()
    options = dict(facts["study"]["problem"])
    name = options.pop("name")
    with in_file(str(folder)):
        if registry.load("problem", name).features is Problem.features:
            return None
        inputs = Inputs(seed=facts["seed"], files={key: content for key, _, content in stored})
        problem: Problem[Any] = instantiate("problem", name, options, inputs, registry)
    return problem


def _placement(
    problem: Problem[Any] | None, origin: Frame | None, folder: Path
) -> Callable[[Matrix], Matrix] | None:
    if problem is None or problem.geography is None or not problem.geography.placed:
        return origin.unproject if origin else None
    if origin:
        raise InputError(f"{folder}: its site is on the Earth already. Leave --origin out.")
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
