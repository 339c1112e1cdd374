"""Operators that keep a subset's size within its bounds."""

from collections.abc import Iterator

import numpy as np

from sensorfront.api import Crossover, Indices, Mask, Matrix, Mutation, Sampling, Variables
from sensorfront_custom.variables import Subset

_RESIZE_SHARE = 0.5
"""The share of mutations that add or drop an item, where the size may vary."""


def _subsets(blocks: list[str] | None, variables: Variables) -> Iterator[tuple[slice, int, int]]:
    """Where each subset lies among an operator's columns, and its least and greatest size."""
    start = 0
    for coding in variables.problem.codings:
        if coding.block.kind == "binary" and (blocks is None or coding.name in blocks):
            count = len(coding.block)
            sizes = (coding.least, coding.most) if isinstance(coding, Subset) else (0, count)
            yield slice(start, start + count), *sizes
            start += count


def _pick(allowed: Mask, counts: Indices, rng: np.random.Generator) -> Mask:
    """So many of the allowed items of each row, at random."""
    picked = np.zeros(allowed.shape, np.bool_)
    for row in np.flatnonzero(counts):
        items = np.flatnonzero(allowed[row])
        picked[row, rng.permutation(items)[: counts[row]]] = True
    return picked


class SubsetSampling(Sampling):
    """Draw a size, and then so many items."""

    kinds = ("binary",)

    def sample(self, count: int, variables: Variables, rng: np.random.Generator) -> Matrix:
        designs = np.zeros((count, len(variables.low)))
        for columns, least, most in _subsets(self.blocks, variables):
            sizes = rng.integers(least, most + 1, count)
            designs[:, columns] = _pick(designs[:, columns] == 0, sizes, rng)
        return designs


class SubsetCrossover(Crossover):
    """Keep the items that both parents have, and deal out the others."""

    kinds = ("binary",)

    def cross(
        self, first: Matrix, second: Matrix, variables: Variables, rng: np.random.Generator
    ) -> tuple[Matrix, Matrix]:
        one, other = first.copy(), second.copy()
        for columns, _, _ in _subsets(self.blocks, variables):
            mother, father = first[:, columns] > 0, second[:, columns] > 0
            shared, disputed = mother & father, mother ^ father
            dealt = _pick(disputed, (mother & disputed).sum(axis=1), rng)
            one[:, columns], other[:, columns] = shared | dealt, shared | (disputed & ~dealt)
        return one, other


class SubsetMutation(Mutation):
    """Swap one item for another or, where the size may vary, add or drop one."""

    kinds = ("binary",)

    def mutate(self, designs: Matrix, variables: Variables, rng: np.random.Generator) -> Matrix:
        mutants = designs.copy()
        for columns, least, most in _subsets(self.blocks, variables):
            chosen, draws = designs[:, columns] > 0, rng.random(len(designs))
            sizes = chosen.sum(axis=1)
            grows = (sizes < most) & ((draws < _RESIZE_SHARE / 2) | (sizes == 0))
            is_full = sizes == chosen.shape[1]
            shrinks = (sizes > least) & ~grows & ((draws > 1 - _RESIZE_SHARE / 2) | is_full)
            swaps = ~grows & ~shrinks & (sizes > 0) & ~is_full
            added = _pick(~chosen, (grows | swaps).astype(np.int64), rng)
            dropped = _pick(chosen, (shrinks | swaps).astype(np.int64), rng)
            mutants[:, columns] = (chosen | added) & ~dropped
        return mutants
