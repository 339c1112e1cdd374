import numpy as np
import pytest
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

from sensorfront.api import Block, Space, Variables
from sensorfront_moea.crossover import SimulatedBinary, TwoPoint
from sensorfront_moea.mutation import FlipBit, Polynomial, Reset
from sensorfront_moea.sampling import RandomSampling

QUANTILES = [0.02, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.98]


class Holder:
    def __init__(self, block):
        self.space = Space(block)


def variables(block):
    space = Space(block)
    return Variables(Holder(block), space.low, space.high, space.discrete, space.step)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("eta", [1, 15, 30])
@pytest.mark.parametrize("parents", [(0.1, 0.4), (0.4, 0.1)])
def test_sbx_spreads_children_as_pymoos_does_either_way_round(rng, eta, parents):
    unit, count = variables(Block.real("x", 0, 1)), 40_000
    first, second = (np.full((count, 1), value) for value in parents)
    ours = np.concatenate(SimulatedBinary(eta=eta, rate=1).cross(first, second, unit, rng))
    ones = np.ones((count, 1))
    both = np.array([first, second])
    theirs = cross_sbx(both, unit.low, unit.high, eta * ones, ones, ones / 2, random_state=rng)
    assert np.allclose(np.quantile(ours, QUANTILES), np.quantile(theirs, QUANTILES), atol=0.012)
    half = SimulatedBinary(eta=eta).cross(first, second, unit, rng)[0]
    assert (half != first).mean() == pytest.approx(0.5, abs=0.01)


def test_polynomial_mutation_moves_values_as_pymoos_does(rng):
    unit, x = variables(Block.real("x", 0, 1)), np.full((40_000, 1), 0.1)
    ones = np.ones(len(x))
    theirs = mut_pm(x, unit.low, unit.high, 20 * ones, ones, False, random_state=rng)
    ours = Polynomial(rate=1).mutate(x, unit, rng)
    assert np.allclose(np.quantile(ours, QUANTILES), np.quantile(theirs, QUANTILES), atol=0.004)


def test_a_mutated_integer_moves_at_least_one_step(rng):
    moved = Polynomial(rate=1).mutate(
        np.full((500, 1), 2.0), variables(Block.integer("n", 0, 4)), rng
    )
    assert np.abs(moved - 2).min() >= 1


def test_one_bit_in_a_design_flips_on_average_and_a_pinned_one_never(rng):
    bits = variables(Block.binary("b", high=[0] + [1] * 20))
    flips = FlipBit().mutate(np.zeros((20_000, 21)), bits, rng).mean(axis=0)
    assert flips[0] == 0
    assert np.allclose(flips[1:], 1 / 20, atol=0.006)


def test_reset_and_sampling_give_every_choice_alike(rng):
    choice = variables(Block.choice("c", 4))
    reset = Reset(rate=1).mutate(np.ones((9000, 1)), choice, rng)
    assert np.allclose(np.bincount(reset.ravel().astype(int)), [3000, 0, 3000, 3000], atol=150)
    sampled = RandomSampling().sample(8000, choice, rng)
    assert np.allclose(np.bincount(sampled.ravel().astype(int)), 2000, atol=150)


def test_two_point_crossover_swaps_one_stretch(rng):
    zeros, bits = np.zeros((300, 9)), variables(Block.binary("b", count=9))
    first, second = TwoPoint().cross(zeros, zeros + 1, bits, rng)
    assert (first + second == 1).all()
    assert ((first != np.roll(first, 1, axis=1)).sum(axis=1) == 2).all()
