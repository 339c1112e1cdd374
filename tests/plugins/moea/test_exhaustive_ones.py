"""Listing only the designs with so many ones."""

import itertools

import numpy as np
import pytest

import sensorfront
from support import UNVERIFIED, custom

BITS = {"name": "take", "type": "binary", "count": 6}
LEVEL = {"name": "level", "type": "integer", "low": 2, "high": 4}


def listed(variables, **options):
    seen = []

    def function(x):
        seen.extend(map(tuple, x.tolist()))
        return np.zeros((len(x), 2))

    result = sensorfront.run(
        custom(
            function, variables, algorithm={"name": "exhaustive", **options}, evaluator=UNVERIFIED
        )
    )
    assert result.record["cache_hits"] == 0
    return sorted(seen)


@pytest.mark.parametrize(
    ("options", "counts"),
    [({"ones": 2}, [2]), ({"ones": 0}, [0]), ({"ones": [1, 6, 1, 9]}, [1, 6]), ({}, range(7))],
)
def test_each_design_with_so_many_ones_is_listed_once(options, counts):
    every = itertools.product([2, 3, 4], *[[0, 1]] * 6)
    assert listed([LEVEL, BITS], **options) == [row for row in every if sum(row[1:]) in counts]


def test_the_pairs_of_a_space_too_large_to_list_whole():
    wide = [{**BITS, "count": 140}]
    assert len(listed(wide, ones=2)) == 140 * 139 // 2
    with pytest.raises(sensorfront.InputError, match="set ones to a small count"):
        listed(wide)


@pytest.mark.parametrize(
    ("variables", "message"), [([BITS], "from 0 to 6"), ([LEVEL], "there are none")]
)
def test_a_count_that_fits_nothing_is_refused(variables, message):
    with pytest.raises(sensorfront.InputError, match=rf"algorithm\.ones: .*{message}"):
        listed(variables, ones=7)
