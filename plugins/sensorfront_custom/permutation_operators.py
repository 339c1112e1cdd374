"""Operators that keep a permutation one.

What matters in an order may be which items are neighbours (a tour), which come before which (a
schedule), or where each stands (an assignment). Each operator draws among moves for all three.
"""

from collections.abc import Iterator

import numpy as np

from sensorfront.api import Crossover, Matrix, Mutation, Sampling, Variables
from sensorfront_custom.variables import Permutation

Order = list[int]


def _permutations(blocks: list[str] | None, variables: Variables) -> Iterator[slice]:
    """Where each permutation lies among an operator's columns."""
    start = 0
    for coding in variables.problem.codings:
        if coding.block.kind == "integer" and (blocks is None or coding.name in blocks):
            if isinstance(coding, Permutation):
                yield slice(start, start + len(coding.block))
            start += len(coding.block)


def _orders(columns: Matrix) -> list[Order]:
    ranks: list[Order] = columns.argsort(axis=1, kind="stable").argsort(axis=1).tolist()
    return ranks


class PermutationSampling(Sampling):
    """Shuffle the items."""

    kinds = ("integer",)

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        designs = np.tile(variables.low, (count, 1))
        for columns in _permutations(self.blocks, variables):
            designs[:, columns] = rng.random(designs[:, columns].shape).argsort(axis=1)
        return designs


class PermutationCrossover(Crossover):
    """Keep the parents' neighbours, their order, or their places."""

    kinds = ("integer",)

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        one, other = first.copy(), second.copy()
        for columns in _permutations(self.blocks, variables):
            parents = zip(_orders(first[:, columns]), _orders(second[:, columns]), strict=True)
            for row, (mother, father) in enumerate(parents):
                cross = (_by_neighbours, _by_order, _by_place)[rng.integers(3)]
                one[row, columns] = cross(mother, father, rng)
                other[row, columns] = cross(father, mother, rng)
        return one, other


class PermutationMutation(Mutation):
    """Reverse a stretch, move a few items elsewhere, or swap two."""

    kinds = ("integer",)

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        mutants = designs.copy()
        for columns in _permutations(self.blocks, variables):
            for row, order in enumerate(_orders(designs[:, columns])):
                mutants[row, columns] = _moved(order, rng) if len(order) > 1 else order
        return mutants


def _stretch(length: int, rng: np.random.Generator) -> tuple[int, int]:
    """The start and the end of at least two items."""
    first, last = rng.integers(length), rng.integers(max(length - 1, 1))
    start, end = sorted((int(first), int(last + (last >= first))))
    return start, end + 1


def _moved(order: Order, rng: np.random.Generator) -> Order:
    (start, end), draw = _stretch(len(order), rng), rng.random()
    middle = order[start:end]
    if draw < 0.45:
        middle.reverse()
    elif draw < 0.8:
        count = int(rng.integers(1, min(len(middle), 4))) * int(rng.choice((-1, 1)))
        middle = middle[count:] + middle[:count]
    else:
        middle[0], middle[-1] = middle[-1], middle[0]
    return order[:start] + middle + order[end:]


def _by_order(mother: Order, father: Order, rng: np.random.Generator) -> Order:
    """A stretch of the mother, with the other items round it in the father's order."""
    start, end = _stretch(len(mother), rng)
    kept = set(mother[start:end])
    others = [item for item in father if item not in kept]
    return others[:start] + mother[start:end] + others[start:]


def _by_place(mother: Order, father: Order, rng: np.random.Generator) -> Order:
    """The mother, with swaps that give a stretch of it the father's items."""
    child, place = mother.copy(), {item: at for at, item in enumerate(mother)}
    start, end = _stretch(len(mother), rng)
    for at, item in enumerate(father[start:end], start):
        displaced, source = child[at], place[item]
        child[at], child[source] = item, displaced
        place[item], place[displaced] = at, source
    return child


def _by_neighbours(mother: Order, father: Order, rng: np.random.Generator) -> Order:
    """Edge recombination: go on to a neighbour in either parent, and in both if possible."""
    neighbours: list[Order] = [[] for _ in mother]
    for parent in (mother, father):
        for before, after in zip(parent, [*parent[1:], parent[0]], strict=True):
            neighbours[before].append(after)
            neighbours[after].append(before)
    ties = rng.random(len(mother)).tolist()
    child, left = [mother[0]], dict.fromkeys(mother[1:])

    def urgency(item: int) -> tuple[int, int, float]:
        ways_left = len({other for other in neighbours[item] if other in left})
        return -neighbours[child[-1]].count(item), ways_left, ties[item]

    while left:
        near = [item for item in neighbours[child[-1]] if item in left]
        child.append(min(near, key=urgency) if near else next(iter(left)))
        del left[child[-1]]
    return child
