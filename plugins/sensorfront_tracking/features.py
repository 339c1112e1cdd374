"""A design of `tracking` as shapes in the site's plane, for export."""

import numpy as np

from sensorfront.api import Feature, Mask, Rows
from sensorfront_tracking.site import Sensors


def features(sensors: Sensors, subset: Mask, log: Rows) -> list[Feature]:
    """The sensors of a subset, their links to the cluster head, and the run's two tracks."""
    found, links = [], []
    for row in np.flatnonzero(subset).tolist():
        name, position = sensors.names[row], sensors.positions[row]
        facts = {"cost": float(sensors.costs[row])}
        found.append(Feature("sensor", position, name=name, properties=facts))
        links.append(Feature("link", [position, sensors.head], name=f"{name} to cluster head"))
    found += [Feature("head", sensors.head, name="cluster head"), *links]
    for kind, column in (("true", "true"), ("estimated", "estimate")):
        if track := [(row[f"{column}_x"], row[f"{column}_y"]) for row in log]:
            shape = track if len(track) > 1 else track[0]
            found.append(Feature(f"{kind}_track", shape, name=f"{kind} track"))
    return found
