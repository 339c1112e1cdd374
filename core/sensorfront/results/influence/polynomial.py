"""Fits a sum of a few products of features, chosen one at a time from very many.

With polynomials as the features, this is a sparse polynomial chaos expansion.
"""

import math
from dataclasses import dataclass

import numpy as np

from sensorfront.base.arrays import Indices, Mask, Matrix, Vector

Term = tuple[int, ...]
"""The features that are multiplied, each of a different variable. With none, it is the constant."""

_MOST_TERMS, _ROWS_FOR_A_TERM = 60, 2
_CLOSE_ENOUGH = 1e-4
"""The share of the variance that may be left unexplained."""
_PATIENCE = 4
"""Terms may pay only together, so this many are added past the best model before giving up."""
_FINALISTS = 16
_MOST_PAIRED = 40
"""With more variables than this, only those that matter alone are tried in products."""


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A weighted sum of terms."""

    terms: list[Term]
    weights: Vector

    def predict(self, features: Matrix) -> Vector:
        """Its value for each row of features."""
        return _columns(features, self.terms) @ self.weights

    def change(self, before: Matrix, after: Matrix, changed: Mask) -> Vector:
        """How its value changes if only the `changed` features take their values `after`."""
        difference = np.zeros(len(before))
        for term, weight in zip(self.terms, self.weights, strict=True):
            if any(changed[feature] for feature in term):
                old = math.prod(before[:, f] for f in term)
                new = math.prod((after if changed[f] else before)[:, f] for f in term)
                difference += weight * (new - old)
        return difference


def fit(features: Matrix, owners: Indices, prices: Vector, values: Vector) -> Polynomial:
    """Add terms while they explain more than chance would, then drop those no longer needed.

    Each feature has its variable in `owners`. A term must lower the logarithm of the squared error
    by the `prices` of its features, over the number of rows.
    """
    features, prices = np.asfortranarray(features), prices / len(values)
    mean = values.mean()
    values = values - mean
    floor = _CLOSE_ENOUGH * len(values) * values.var()
    terms = _grow(_Candidates(features, owners, prices), values, floor)
    columns = _columns(features, terms)
    term_prices = np.array([prices[list(term)].sum() for term in terms])
    products, moments = columns.T @ columns, columns.T @ values
    kept = np.arange(len(terms))
    while True:
        inverse = np.linalg.inv(products[np.ix_(kept, kept)])
        weights = inverse @ moments[kept]
        error = max(values @ values - weights @ moments[kept], floor)
        surplus = weights**2 / inverse.diagonal() - error * np.expm1(term_prices[kept])
        if len(kept) == 1 or surplus[1:].min() > 0:
            weights[0] += mean
            return Polynomial([terms[at] for at in kept], weights)
        kept = np.delete(kept, 1 + surplus[1:].argmin())


def _grow(candidates: "_Candidates", values: Vector, floor: float) -> list[Term]:
    """Choose terms greedily, each for what it adds to those before."""
    rows, terms = len(values), [Term()]
    most = min(_MOST_TERMS, rows // _ROWS_FOR_A_TERM)
    basis = np.empty((most, rows))  # orthonormal, and spanning the terms
    basis[0], residual = rows**-0.5, values
    profit, best_profit, best_count = 0.0, 0.0, 1
    while (error := residual @ residual) > floor and len(terms) < min(most, best_count + _PATIENCE):
        finalists, prices = candidates.most_like(residual)
        columns, known = _columns(candidates.features, finalists), basis[: len(terms)]
        fresh = columns - known.T @ (known @ columns)
        sizes = np.square(fresh).sum(axis=0)
        is_new = sizes > 1e-6 * np.square(columns).sum(axis=0)
        if not is_new.any():
            break
        errors = error - (residual @ fresh) ** 2 / np.where(is_new, sizes, 1)
        gains = np.log(error / np.maximum(errors, floor))
        winner = int(np.where(is_new, gains / prices, -1).argmax())
        direction = basis[len(terms)] = fresh[:, winner] / np.sqrt(sizes[winner])
        residual = residual - direction * (direction @ residual)
        terms.append(finalists[winner])
        candidates.add_parents([finalists[winner], *((f,) for f in finalists[winner])])
        profit += gains[winner] - prices[winner]
        if profit > best_profit:
            best_profit, best_count = profit, len(terms)
    return terms[:best_count]


class _Candidates:
    """Every product of a parent, which is a simpler term, and a feature of another variable."""

    def __init__(self, features: Matrix, owners: Indices, prices: Vector) -> None:
        self.features, self._squares = features, features**2
        self._owners, self._prices = owners, prices
        self._parents: list[Term] = []
        self._columns = np.empty((0, len(features)))
        self._scales = np.empty((0, len(owners)))
        """Makes products comparable whatever their size and price; 0 for one not allowed."""
        simplest = np.unique(owners, return_index=True)[1].tolist()
        self.add_parents([(), *((f,) for f in simplest if len(simplest) <= _MOST_PAIRED)])

    def add_parents(self, terms: list[Term]) -> None:
        terms = [term for term in dict.fromkeys(terms) if term not in self._parents]
        if not terms:
            return
        columns = _columns(self.features, terms).T
        scales = 1 / np.sqrt(columns**2 @ self._squares + 1e-12)
        for row, term in zip(scales, terms, strict=True):
            row /= np.sqrt(self._price(term) + self._prices)
            for feature in term:
                row[self._owners == self._owners[feature]] = 0
        self._parents += terms
        self._columns = np.concatenate([self._columns, columns])
        self._scales = np.concatenate([self._scales, scales])

    def most_like(self, residual: Vector) -> tuple[list[Term], Vector]:
        """The few products that best match what is still unexplained, and their prices."""
        likeness = np.abs((self._columns * residual) @ self.features * self._scales).ravel()
        best = np.argpartition(-likeness, min(_FINALISTS, len(likeness) - 1))[:_FINALISTS]
        places = (divmod(int(at), len(self._owners)) for at in np.sort(best) if likeness[at] > 0)
        terms = [tuple(sorted((*self._parents[parent], feature))) for parent, feature in places]
        return terms, np.array([self._price(term) for term in terms])

    def _price(self, term: Term) -> float:
        return float(sum(self._prices[feature] for feature in term))


def _columns(features: Matrix, terms: list[Term]) -> Matrix:
    columns = np.ones((len(terms), len(features)))
    for column, term in zip(columns, terms, strict=True):
        for feature in term:
            column *= features[:, feature]
    return columns.T
