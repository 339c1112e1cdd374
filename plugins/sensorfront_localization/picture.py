"""How the report draws a design of `localization`."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sensorfront.api import (
    Areas,
    Bars,
    Design,
    Discs,
    Indices,
    Lines,
    Map,
    Mask,
    Matrix,
    Panel,
    Picture,
    Points,
    Role,
    Sheet,
)
from sensorfront_localization.features import sensors_by_target, uncertainty
from sensorfront_localization.model import LocalizationProblem

_MOST_ROWS = 15


class LocalizationPicture(Picture[LocalizationProblem]):
    """Draws which sensors focus on which targets, and where each target may be."""

    def draw(self, design: Design, step: int | None) -> Sequence[Panel]:
        maps = [self._map(design), *self._close_up(design)]
        return [*maps, self._targets(design), self._sensors(design)]

    def _map(self, design: Design) -> Map:
        site, options = self.problem.site, self.problem.options
        own_sensors = sensors_by_target(site, design["assignments"])
        pairs = [
            (point, site.sensor_points[own])
            for point, own in zip(site.target_points, own_sensors, strict=True)
        ]
        areas = [uncertainty(*pair, options.range_error, 96) for pair in pairs]
        links = [(sensor, target) for target, sensors in pairs for sensor in sensors]
        short = np.array([len(own) < options.min_sensors for own in own_sensors])
        used = np.array([sensor["used"] > 0 for sensor in design["sensors"]])
        too_few = f"target with under {options.min_sensors} sensors"
        layers = [
            Areas([area for area in areas if area], role="uncertainty", name="area of uncertainty"),
            Lines(np.reshape(links, (-1, 2, 2)), role="link", name="assignment"),
            _points(site.sensor_points, site.sensors, ~used, "idle", "idle sensor"),
            _points(site.sensor_points, site.sensors, used, "sensor", "sensor"),
            _points(site.target_points, site.targets, ~short, "target", "target"),
            _points(site.target_points, site.targets, short, "warning", too_few),
        ]
        return Map(
            "Assignments",
            layers,
            extent=self._extent,
            unit="m" if site.geography.geographic else "",
            caption=f"{np.count_nonzero(~short)} of {len(short)} targets have at least "
            f"{options.min_sensors} sensors. {used.sum()} of {len(used)} sensors are in use.",
        )

    def _close_up(self, design: Design) -> list[Map]:
        """The largest area, which on the whole site is often a speck."""
        site, error = self.problem.site, self.problem.options.range_error
        own_sensors = sensors_by_target(site, design["assignments"])
        pairs = zip(design["targets"], own_sensors, strict=True)
        worst = int(np.argmax([target["area"] if own else 0.0 for target, own in pairs]))
        name, own = site.targets[worst], own_sensors[worst]
        offsets = site.offsets(np.array(own, np.int64), np.full(len(own), worst))
        if not (area := uncertainty(np.zeros(2), offsets, error, 512)):
            return []
        corners = np.reshape(area.bounds, (2, 2))
        middle, half = corners.mean(axis=0), 0.9 * np.ptp(corners, axis=0).max()
        (west, south), (east, north) = middle - half, middle + half
        layers = [
            Discs(offsets, (1 + error) * np.hypot(*offsets.T), role="range", name="sensor's disc"),
            Areas([area], role="uncertainty", name="area of uncertainty"),
            Lines(np.stack([offsets, 0 * offsets], axis=1), role="link"),
            Points(offsets, labels=[site.sensors[at] for at in own], role="sensor"),
            Points([(0, 0)], labels=[name], role="target"),
        ]
        return [
            Map(
                f"The largest area: {name}",
                layers,
                extent=(west, south, east, north),
                unit="m" if site.geography.geographic else "",
                caption="The target may be anywhere in the area common to its sensors' discs. "
                "It stands at (0, 0).",
            )
        ]

    @cached_property
    def _extent(self) -> tuple[float, float, float, float]:
        """The targets and the sensors that can reach one, so that all designs share a view."""
        site = self.problem.site
        near = site.sensor_points[np.unique(self.problem.network.sensor)]
        points = np.vstack([site.target_points, near if len(near) else site.sensor_points])
        margin = 0.05 * np.ptp(points, axis=0).max() or 1.0
        (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
        return west, south, east, north

    def _targets(self, design: Design) -> Sheet:
        targets = design["targets"]
        unit = " (m²)" if self.problem.site.geography.geographic else ""
        shown = _rows_to_show([target["area"] + target["penalty"] for target in targets])
        rows = [
            {
                "target": target["name"],
                "sensors": ", ".join(design["assignments"][target["name"]]) or "none",
                f"area{unit}": _format_area(target["area"]),
                f"penalty{unit}": _format_area(target["penalty"]),
            }
            for target in (targets[at] for at in shown)
        ]
        return Sheet("Targets", rows, caption=_sample_note(shown, targets, "worst localized"))

    def _sensors(self, design: Design) -> Bars:
        sensors = design["sensors"]
        shown = _rows_to_show([sensor["used"] for sensor in sensors])
        # A capacity beyond the number of targets is no limit, and would flatten the bars.
        limits = [sensors[at]["capacity"] for at in shown]
        return Bars(
            "Use of capacity",
            [sensors[at]["name"] for at in shown],
            {"targets in focus": [sensors[at]["used"] for at in shown]},
            caps=[limit if limit <= len(design["targets"]) else None for limit in limits],
            cap_name="capacity",
            caption=_sample_note(shown, sensors, "busiest"),
        )


def _points(points: Matrix, names: list[str], chosen: Mask, role: Role, name: str) -> Points:
    labels = [names[at] for at in np.flatnonzero(chosen)]
    return Points(points[chosen], labels=labels, role=role, name=name)


def _format_area(area: float) -> str:
    return f"{area:,.0f}" if area >= 1000 else f"{area:.4g}"


def _rows_to_show(amounts: Sequence[float]) -> Indices:
    """All rows in their own order if they are few, and else those with the largest amounts."""
    if len(amounts) <= _MOST_ROWS:
        return np.arange(len(amounts))
    return np.argsort(np.negative(amounts), kind="stable")[:_MOST_ROWS]


def _sample_note(shown: Indices, entries: Sequence[object], which: str) -> str:
    if len(shown) == len(entries):
        return ""
    return f"The {len(shown)} {which} of {len(entries)}. designs.jsonl has them all."
