"""Which variables drive an objective, according to models that predict it well.

A search's designs are bunched, and a variable that does nothing drifts along with those that do.
So correlations among the designs mislead. Instead a model is fitted to them, and asked what happens
when one variable changes alone: Sobol's total effect, by Jansen's estimator.
"""

from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import ROUNDING_ERROR, Indices, Mask, Matrix, Vector
from sensorfront.results.influence.polynomial import Polynomial, fit
from sensorfront.results.influence.variables import Variable

_FEWEST_DESIGNS = 20
_MOST_DESIGNS = 400
_FOLDS, _NEIGHBOURHOODS = 5, 50
_DRAWS = {2_048: 0.05, 32_768: 0.15}
"""Numbers of made-up designs to try, each with the relative error allowed in their variance."""
_MOST_NUMBERS = 8_000_000
_MOST_ERROR, _NEGLIGIBLE_ERROR = 0.1, 0.001
"""On designs that a model has not seen, as a share of the objective's variance."""
_MOST_RANK_ERROR = 0.1
"""The same for ranks, or a model could pass by predicting a few huge values and nothing else."""
_MOST_DISAGREEMENT = 0.03
"""Between the models, over the whole ranges, as a share of the objective's variance."""
_MOST_CORRELATION = 0.9
"""Two variables that moved together more closely than this cannot be told apart."""


@dataclass(frozen=True, eq=False)
class Model:
    """A polynomial for an objective, or for its logarithm."""

    polynomial: Polynomial
    is_logarithm: bool

    def predict(self, features: Matrix) -> Vector:
        """The objective, for each row of features."""
        values = self.polynomial.predict(features)
        return _exp(values) if self.is_logarithm else values

    def change(self, old: Vector, before: Matrix, after: Matrix, changed: Mask) -> Vector:
        """How its `old` predictions change if the `changed` features take their values `after`."""
        change = self.polynomial.change(before, after, changed)
        return _exp(np.log(old) + change) - old if self.is_logarithm else change


@dataclass(frozen=True, eq=False)
class Explanation:
    """Models of one objective. Each was fitted without a different fifth of the designs."""

    models: list[Model]
    predictions: Matrix
    """A row for each model, and a column for each made-up design."""
    error: float
    """Their mean squared error on the designs that they had not seen."""
    variance: float
    """The objective's variance over the whole ranges."""

    @property
    def unexplained(self) -> float:
        """The error, as a share of the variance."""
        return self.error / self.variance

    @property
    def features(self) -> list[int]:
        """The features that the models use."""
        return sorted({f for model in self.models for term in model.polynomial.terms for f in term})


class Analysis:
    """Explains objectives by the variables of some designs."""

    def __init__(self, variables: list[Variable], designs: Matrix) -> None:
        self.designs, self._variables = designs, variables
        positions = [variable.position(variable.values(designs)) for variable in variables]
        self._rows, neighbourhoods = _spread_out(np.column_stack(positions))
        self._folds = neighbourhoods % _FOLDS
        self._is_tied = _tied([position[self._rows] for position in positions])
        features = [v.features(v.values(designs), v.values(designs)) for v in variables]
        self._features = np.column_stack(features)
        self._owners = np.repeat(np.arange(len(variables)), [own.shape[1] for own in features])
        # The best of n useless features gains about 2 ln n by chance. A higher degree is rarer.
        rarity = [
            np.arange(1, own.shape[1] + 1) ** 2 if v.range else np.full(own.shape[1], own.shape[1])
            for v, own in zip(variables, features, strict=True)
        ]
        self._prices = 2 * np.log((len(variables) + 1) * np.concatenate(rarity))
        self._made_up: dict[int, tuple[Matrix, Matrix]] = {}

    def explain(self, values: Vector) -> Explanation | None:
        """Model an objective, given its value for each design. None if no model can be trusted."""
        values = values[self._rows]
        size = np.abs(values).max(initial=0)
        if len(values) < _FEWEST_DESIGNS or not np.ptp(values) > ROUNDING_ERROR * size:
            return None
        values = values / size  # so that squares neither overflow nor vanish
        explanation = self._explain(values, is_logarithm=False)
        is_exact = explanation and explanation.unexplained < _NEGLIGIBLE_ERROR
        if not is_exact and values.min() > 0:  # products and powers are sums in logarithms
            both = filter(None, [explanation, self._explain(values, is_logarithm=True)])
            explanation = min(both, key=lambda found: found.error, default=None)
        if explanation is None or self._is_tied[self._owners[explanation.features]].any():
            return None
        return explanation

    def _explain(self, values: Vector, *, is_logarithm: bool) -> Explanation | None:
        features, targets = self._features[self._rows], np.log(values) if is_logarithm else values
        error, models, guesses = 0.0, [], np.empty(len(values))
        for fold in range(_FOLDS):
            unseen = self._folds == fold
            polynomial = fit(features[~unseen], self._owners, self._prices, targets[~unseen])
            models.append(Model(polynomial, is_logarithm))
            guesses[unseen] = models[-1].predict(features[unseen])
            misses = guesses[unseen] - values[unseen]
            error += float(misses @ misses) / len(values)
            if error >= _MOST_ERROR * values.var():
                return None
        if _rank_error(guesses, values) >= _MOST_RANK_ERROR:
            return None
        predictions = self._predict_everywhere(models)
        if predictions is None:
            return None
        variance = float(predictions.mean(axis=0).var())
        disagreement = predictions.var(axis=0).mean()
        if error >= _MOST_ERROR * variance or disagreement >= _MOST_DISAGREEMENT * variance:
            return None
        return Explanation(models, predictions, error, variance)

    def _predict_everywhere(self, models: list[Model]) -> Matrix | None:
        """Predict enough made-up designs to measure a variance, which a rare peak makes hard."""
        for count, tolerance in _DRAWS.items():
            if count * len(self._owners) > _MOST_NUMBERS:
                break
            predictions = np.array([model.predict(self._make_up(count)[0]) for model in models])
            squares = (predictions.mean(axis=0) - predictions.mean()) ** 2
            if squares.std() / np.sqrt(count) < tolerance * squares.mean():
                return predictions
        return None

    def _make_up(self, count: int) -> tuple[Matrix, Matrix]:
        """The features of designs whose variables are independent and even, in two orders."""
        if count not in self._made_up:
            rng, blocks = np.random.default_rng(0), []
            for variable in self._variables:
                tried = variable.values(self.designs)
                blocks.append(variable.features(tried, variable.draw(tried, count, rng)).T)
            drawn = np.ascontiguousarray(np.concatenate(blocks))
            self._made_up[count] = drawn.T, np.roll(drawn, 1, axis=1).T
        return self._made_up[count]

    def used_by(self, explanation: Explanation) -> list[Variable]:
        """The variables that appear in any of its models."""
        return [self._variables[at] for at in np.unique(self._owners[explanation.features])]

    def total_effect(self, explanation: Explanation, variables: list[Variable]) -> float:
        """The share of the variance that would go if these variables were held still."""
        changed = self._features_of(variables)
        before, after = self._make_up(explanation.predictions.shape[1])
        shares = [
            np.mean(model.change(old, before, after, changed) ** 2) / (2 * old.var() or 1)
            for model, old in zip(explanation.models, explanation.predictions, strict=True)
        ]
        return min(float(np.median(shares)), 1.0)

    def predict_with(
        self, explanation: Explanation, rows: Indices, variable: Variable, source: int
    ) -> Matrix:
        """What each model says of some designs, if a variable had its value in row `source`."""
        features = np.where(
            self._features_of([variable]), self._features[source], self._features[rows]
        )
        return np.array([model.predict(features) for model in explanation.models])

    def _features_of(self, variables: list[Variable]) -> Mask:
        return np.array([variable in variables for variable in self._variables])[self._owners]


def _rank_error(guesses: Vector, values: Vector) -> float:
    different, counts = np.unique(values, return_counts=True)
    ranks = counts.cumsum() - counts / 2
    guessed, actual = np.interp([guesses, values], different, ranks)
    return float(np.mean((guessed - actual) ** 2) / actual.var())


def _exp(values: Vector) -> Vector:
    """A wild model must fail its test, and not overflow."""
    return np.asarray(np.exp(values.clip(-100, 100)))


def _spread_out(positions: Matrix) -> tuple[Indices, Indices]:
    """Choose rows, each the farthest from those before, and put each in a neighbourhood.

    Neighbours are held out together, or a model would be tested on near copies of what it saw.
    """
    lengths = np.square(positions).sum(axis=1)
    gaps, neighbourhoods = np.full(len(positions), np.inf), np.zeros(len(positions), np.int64)
    rows = []
    for count in range(min(len(positions), _MOST_DESIGNS)):
        rows.append(row := int(gaps.argmax()))
        distances = lengths + lengths[row] - 2 * (positions @ positions[row])
        if count < _NEIGHBOURHOODS:
            neighbourhoods[distances < gaps] = count
        np.minimum(gaps, distances, out=gaps)
        if gaps.max() < 1e-9:  # the rest are copies
            break
    return np.array(rows), neighbourhoods[rows]


def _tied(positions: list[Matrix]) -> Mask:
    """Whether each variable moved closely with another."""
    owners = np.repeat(np.arange(len(positions)), [own.shape[1] for own in positions])
    centred = np.column_stack(positions)
    centred = centred - centred.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0) + 1e-12
    close = (np.abs(centred.T @ centred) > _MOST_CORRELATION) & (owners[:, None] != owners)
    return np.isin(np.arange(len(positions)), owners[close.any(axis=1)])
