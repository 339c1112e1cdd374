"""The models of a search: one for each objective and constraint, and one of where designs fail."""

import numpy as np

from sensorfront.api import Matrix, Space, Vector, non_dominated
from sensorfront_surrogate.features import Features
from sensorfront_surrogate.observations import Observations
from sensorfront_surrogate.output_model import OutputModel

_MOST_POINTS, _MOST_CONSTRAINTS = 320, 16
"""These bound the cost of a proposal."""
_MOST_FAILURES_BELIEVED = 64
_FAILURE_POWER = 8
"""A failure teaches the other models nothing, so the chance of an answer counts so many times."""
_DOUBT_WHILE_INFEASIBLE = 0.02


class Models:
    """Predicts the objectives of designs, and the chance that they are of use."""

    front: Matrix
    """The objectives of the best feasible designs, freed of noise, and of those believed."""

    def __init__(self, space: Space) -> None:
        self._features = Features(space)
        self._models: dict[str, OutputModel] = {}
        self._objectives: list[OutputModel] = []
        self._constraints: list[OutputModel] = []
        self._failure: OutputModel | None = None

    def update(self, seen: Observations, rng: np.random.Generator) -> None:
        """Learn from the evaluations, of which at least one has not failed, and drop beliefs."""
        rows = seen.informative(_MOST_POINTS, rng)
        answered, failed = rows[~seen.failed[rows]], rows[seen.failed[rows]]

        def learn(name: str, designs: Matrix, values: Vector) -> OutputModel:
            if name not in self._models:
                self._models[name] = OutputModel(self._features.variables)
            self._models[name].update(self._features(designs), values, len(seen))
            return self._models[name]

        designs = seen.designs[answered]
        self._objectives = [
            learn(f"objective {at}", designs, values)
            for at, values in enumerate(seen.objectives[answered].T)
        ]
        self._constraints = [
            learn(name, designs, _with_two_sides(values))
            for name, values in _constraints_to_model(seen.constraints[answered]).items()
        ]
        self._failure = None
        if len(failed):
            self._failure = learn("failure", seen.designs[rows], np.where(seen.failed[rows], 1, -1))
        # Else the models stay most in doubt where designs fail, and doubt attracts.
        for point in self._features(seen.designs[failed[-_MOST_FAILURES_BELIEVED:]]):
            for model in self._objectives:
                model.posterior.believe(point)

        denoised = seen.objectives.copy()
        denoised[answered] = self._typical(designs)
        contenders = denoised[
            np.union1d(rows[seen.feasible[rows]], np.flatnonzero(seen.ranks == 0))
        ]
        self.front = contenders[non_dominated(contenders)]

    def outcomes(self, designs: Matrix, draws: Matrix, *, wary: bool = False) -> Matrix:
        """Possible objectives, by objective, design and draw. `draws` are in standard deviations.

        A kernel with long lengths is sure even of places that no design has come near. `wary`
        adds a doubt that grows with the plain distance from the nearest design.
        """
        points, outcomes = self._features(designs), []
        gaps = self.gaps(designs) if wary else 0.0
        for model, normal in zip(self._objectives, draws, strict=True):
            mean, deviation = model.posterior.predict(points)
            deviation = np.hypot(deviation, model.spread * gaps)
            outcomes.append(model.warp.undo(mean[:, None] + deviation[:, None] * normal))
        return np.array(outcomes)

    def gaps(self, designs: Matrix) -> Vector:
        """The distance from each design to the nearest that is known or believed."""
        return self._objectives[0].posterior.gaps(self._features(designs))

    def log_chance(self, designs: Matrix) -> Vector:
        """The log of the chance that each design gives an answer, and meets the constraints."""
        points, total = self._features(designs), np.zeros(len(designs))
        # Where nothing seems possible, the least violation should win, not the greatest doubt.
        doubt = 0.0 if len(self.front) else _DOUBT_WHILE_INFEASIBLE
        for model in self._constraints:
            total += model.log_chance_met(points, doubt)
        if self._failure:
            total += _FAILURE_POWER * self._failure.log_chance_met(points)
        return total

    def believe(self, design: Vector) -> None:
        """Suppose that a design turns out as predicted, so that the next one goes elsewhere."""
        if self.log_chance(design[None])[0] > np.log(0.5):
            self.front = np.vstack([self.front, self._typical(design[None])])
        point = self._features(design[None])[0]
        for model in (*self._objectives, *self._constraints):
            model.posterior.believe(point)

    def _typical(self, designs: Matrix) -> Matrix:
        return self.outcomes(designs, np.zeros((len(self._objectives), 1)))[:, :, 0].T


def _constraints_to_model(constraints: Matrix) -> dict[str, Vector]:
    """Each constraint by a name. Of too many, those least often broken count as their worst."""
    by_breaches = np.argsort(-(constraints > 0).sum(axis=0), kind="stable")
    own, rest = by_breaches[:_MOST_CONSTRAINTS], by_breaches[_MOST_CONSTRAINTS:]
    columns = {f"constraint {at}": constraints[:, at] for at in own}
    if len(rest):
        spreads = np.abs(constraints[:, rest]).mean(axis=0)
        columns["other constraints"] = (constraints[:, rest] / np.where(spreads, spreads, 1)).max(1)
    return {name: values for name, values in columns.items() if values.any()}


def _with_two_sides(values: Vector) -> Vector:
    """A constraint that says 0 whenever it is met would seem to be met only half the time."""
    if values.min() != 0:
        return values
    return np.where(values > 0, values, -0.5 * np.median(values[values > 0]))
