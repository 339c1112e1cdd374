"""A design of `localization` as shapes in the site's plane, for export and the picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from sensorfront.api import Design, Feature, Matrix
from sensorfront_localization.site import Site


def sensors_by_target(site: Site, assignments: Mapping[str, Sequence[str]]) -> list[list[int]]:
    """The numbers of each target's sensors."""
    numbers = {name: at for at, name in enumerate(site.sensors)}
    return [[numbers[name] for name in assignments.get(target, ())] for target in site.targets]


def uncertainty(target: Matrix, sensors: Matrix, range_error: float, corners: int) -> Any:
    """The area common to the discs, each with so many corners; None if it has no extent."""
    radii = (1 + range_error) * np.hypot(*(sensors - target).T)
    discs = shapely.buffer(shapely.points(sensors), radii, quad_segs=corners // 4)
    common = shapely.intersection_all(discs)
    return common if isinstance(common, shapely.Polygon) and not common.is_empty else None


def features(site: Site, design: Design, range_error: float) -> list[Feature]:
    """The sensors, targets, assignments and areas of uncertainty of a decoded design."""
    found = []
    for at, (name, entry) in enumerate(zip(site.sensors, design["sensors"], strict=True)):
        facts = {"used": entry["used"], "capacity": entry["capacity"]}
        facts["range"] = float(site.range[at])
        if site.price is not None:
            facts["price"] = float(site.price[at])
        found.append(Feature("sensor", site.sensor_points[at], name=name, properties=facts))
    own_sensors = sensors_by_target(site, design["assignments"])
    for point, entry, own in zip(site.target_points, design["targets"], own_sensors, strict=True):
        name, names = entry["name"], [site.sensors[at] for at in own]
        facts = {"sensors": ", ".join(names), "area": entry["area"], "penalty": entry["penalty"]}
        found.append(Feature("target", point, name=name, properties=facts))
        for sensor, start in zip(names, site.sensor_points[own], strict=True):
            ends = {"sensor": sensor, "target": name}
            label = f"{sensor} to {name}"
            found.append(Feature("assignment", [start, point], name=label, properties=ends))
        if shape := uncertainty(point, site.sensor_points[own], range_error, 256):
            found.append(Feature("uncertainty", shape, name=name, properties=facts))
    return found
