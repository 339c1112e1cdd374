"""Each operator does what it says."""

import numpy as np

from plugins.common import variables
from plugins.tracking.studies import problem_of, study
from sensorfront_tracking.operators import RandomSubset


def test_sampling_gives_every_size_and_only_sensors_in_service():
    stage = next(problem_of(study(outages=[{"sensor": "S2"}])).stages())
    subsets = RandomSubset().sample(500, variables(stage), np.random.default_rng(0))
    assert subsets.any(axis=0).tolist() == [True, False, True, True, True, True]
    empty, *counts = np.bincount(subsets.sum(axis=1).astype(int))
    assert (empty, len(counts)) == (0, 5)
    assert counts[0] > 2 * counts[-1]
