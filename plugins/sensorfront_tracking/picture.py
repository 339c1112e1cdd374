"""How the report draws a design of `tracking`."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sensorfront.api import (
    Bars,
    Chart,
    Design,
    Discs,
    Layer,
    Lines,
    Map,
    Matrix,
    Panel,
    Picture,
    Points,
    Rows,
    listing,
)
from sensorfront_tracking.model import TRACK_FILE, TrackingProblem

_MOST_BARS = 12


class TrackingPicture(Picture[TrackingProblem]):
    """The sensors, the true and the estimated track, and the subset chosen at a step."""

    def __init__(self, problem: TrackingProblem, tables: Mapping[str, Rows]) -> None:
        super().__init__(problem, tables)
        sensors = problem.sensors
        self._log = tables.get(TRACK_FILE, [])
        self._truth = self._columns("true_x", "true_y")
        self._estimates = self._columns("estimate_x", "estimate_y")
        self._site: list[Layer] = [
            Lines([self._truth], role="truth", name="true track"),
            Lines([self._estimates], role="estimate", name="estimated track"),
            Points(sensors.positions, labels=sensors.names, role="idle", name="idle sensor"),
            Points([sensors.head], role="hub", name="cluster head"),
        ]
        bound = problem.options.bound_objective
        self._errors, bounds = self._roots_by_step("squared_error"), self._roots_by_step(bound)
        self._history: list[Layer] = [
            Lines(
                [bounds], role="sensor", name="√PCRLB" if bound == "pcrlb" else "√cautious bound"
            ),
            Lines([self._errors], role="estimate", name="error"),
        ]
        self._layers_by_step: dict[int, list[Layer]] = {}

    def draw(self, design: Design, step: int | None) -> Sequence[Panel]:
        sensors, step = self.problem.sensors, step or 1
        chosen = sensors.subset(design["sensors"], "sensors")
        limited = chosen & np.isfinite(sensors.ranges)
        # The step that an interrupted run had reached has no estimate yet.
        sights = [
            (at, to) for at in sensors.positions[chosen] for to in self._truth[step - 1 : step]
        ]
        layers = [
            Discs(sensors.positions[limited], sensors.ranges[limited], role="range", name="range"),
            Lines(np.reshape(sights, (-1, 2, 2)), role="link", name="line of sight"),
            Points(sensors.positions[chosen], role="sensor", name="chosen sensor"),
        ]
        site = Map(
            f"Step {step} of {self.problem.target.steps}",
            layers,
            backdrop=[*self._site, *self._step_layers(step)],
            unit="m" if self.problem.geography.geographic else "",
            caption=self._caption(design, step),
        )
        if len(self._log) < 2:
            return [site]
        history = Chart(
            "The run's error against the bound",
            [Points(self._errors[step - 1 : step], role="estimate", name="this step")],
            backdrop=self._history,
            x="step",
            y="distance (m)" if self.problem.geography.geographic else "distance",
            caption="The bound holds for the mean square over many runs, not for each run.",
        )
        return [site, history]

    def overview(self, designs: Iterable[Design]) -> Sequence[Panel]:
        if not self._log:
            return ()
        sensors, costs = self.problem.sensors, self._columns("step", "cost")
        queried = np.mean([sensors.from_cell(row["sensors"]) for row in self._log], axis=0)
        busiest = np.argsort(-queried, kind="stable")[:_MOST_BARS]
        return [
            Chart(
                "Cost of the queries",
                [Lines([costs], role="sensor")],
                x="step",
                y="cost",
                caption=f"The run cost {costs[:, 1].sum():,.6g} in all.",
            ),
            Bars(
                "The sensors queried most",
                [sensors.names[row] for row in busiest],
                {"share of the steps": queried[busiest].tolist()},
                unit="%",
                most=1,
            ),
        ]

    def acted_on(self, step: int) -> Design | None:
        if step > len(self._log):
            return None
        sensors = self.problem.sensors
        return {"sensors": sensors.named(sensors.from_cell(self._log[step - 1]["sensors"]))}

    def _columns(self, *names: str) -> Matrix:
        return np.array([[row[name] for name in names] for row in self._log]).reshape(
            -1, len(names)
        )

    def _roots_by_step(self, name: str) -> Matrix:
        """Rows of a step and the square root of a column at it."""
        steps, squares = self._columns("step", name).T
        return np.column_stack([steps, np.sqrt(squares)])

    def _step_layers(self, step: int) -> list[Layer]:
        """What all the designs of a step share."""
        if step not in self._layers_by_step:
            sensors = self.problem.sensors
            broken = sensors.positions[~sensors.in_service(step)]
            self._layers_by_step[step] = [
                Points(self._truth[step - 1 : step], role="truth", name="target"),
                Points(self._estimates[step - 1 : step], role="estimate", name="estimate"),
                Points(broken, role="warning", name="out of service"),
            ]
        return self._layers_by_step[step]

    def _caption(self, design: Design, step: int) -> str:
        names = f"Chosen: {listing(design['sensors'], most=12)}."
        if step > len(self._log):
            return names
        row = self._log[step - 1]
        unit = "\N{NO-BREAK SPACE}m" if self.problem.geography.geographic else ""
        whose = "these" if design == self.acted_on(step) else "another subset"
        error = f"{np.sqrt(row['squared_error']):.3g}{unit}"
        fallback = f" Here {row['fallback']}." if row["fallback"] else ""
        return f"{names} The run queried {whose}, and its estimate was off by {error}.{fallback}"
