"""MOGA's restarts, and the niches on the edges of a front."""

import numpy as np

import sensorfront
from sensorfront_moea.moga import niche_counts
from support import custom


def far_share(**options):
    """The share of the late designs that lie far from the single optimum."""
    seen = []

    def bowl(x):
        seen.extend(np.abs(x - 0.5).max(axis=1))
        return np.column_stack([np.abs(x - 0.5).sum(axis=1).round(1)] * 2)

    algorithm = {"name": "moga", "population": 20, "generations": 100, "novelty": False, **options}
    result = sensorfront.run(custom(bowl, algorithm=algorithm))
    assert result.objectives.tolist() == [[0, 0]]
    return np.mean(np.array(seen[len(seen) // 2 :]) > 0.2)


def test_a_stalled_population_is_started_anew():
    assert far_share(restart=5) > 3 * far_share(restart=0)


def test_a_design_on_an_edge_is_not_crowded_out_by_the_inside():
    points, ranks = np.array([[0.5], [0.4], [0.6], [9.0]]), np.zeros(4, np.int64)

    def kept(*edges):
        return np.isfinite(niche_counts(points, ranks, np.array(edges, np.uint8), 3))

    assert not kept(0, 0, 0, 0)[0]
    assert kept(1, 0, 0, 0)[0]
