"""A picture shows what the objectives count."""

import pytest

from plugins.clustered.reference import plain_delivery, plain_scores
from plugins.clustered.studies import problem
from sensorfront_clustered.picture import ClusteredPicture

DESIGN = {
    "nodes": [
        {"x": 30, "y": 10, "mode": "head"},
        {"x": 20, "y": 5, "mode": "high", "head": 0},
        {"x": 40, "y": 5, "mode": "low", "head": 0},
        {"x": 50, "y": 20, "mode": "head"},
        {"x": 85, "y": 3, "mode": "low", "head": None},
    ]
}
OPTIONS = {"nodes": 5, "size": [90, 60], "max_cluster_size": 1}


def draw(**options):
    field, bars = ClusteredPicture(problem(**OPTIONS | options), {}).draw(DESIGN, None)
    return {layer.name: layer for layer in (*field.backdrop, *field.layers)}, bars


def test_the_map_shows_discs_links_gaps_and_faults():
    layers, bars = draw()
    bare = layers["uncovered"].values
    assert bare.mean() == plain_scores(DESIGN, **OPTIONS)["uncovered"]
    assert bare[0].all()  # the first row is the top, where no sensor is
    assert layers["sensing range"].radius.tolist() == [20, 16]  # the third sensor has no head
    assert layers["high-range sensor"].xy.tolist() == [[20, 5]]
    assert layers["link"].paths.tolist() == [[[20, 5], [30, 10]], [[40, 5], [30, 10]]]
    assert layers["no head, or too many members"].xy.tolist() == [[30, 10], [85, 3]]
    assert bars.labels == ["(30, 10)", "(50, 20)", "no head"]
    assert bars.series == {"high range": [1, 0, 0], "low range": [1, 0, 1]}


def test_the_map_shows_the_way_to_the_relay():
    layers, _ = draw(reach_relay="hops", relay=[25, -5], fixed=[{"x": 85, "y": 3}])
    assert layers["route to the relay"].paths.tolist() == [
        [[30, 10], [25, -5]],
        [[50, 20], [30, 10]],
    ]
    assert layers["fixed"].xy.tolist() == [[85, 3]]


def test_the_map_marks_what_is_cut_off():
    options = {"reach_relay": "direct", "relay": [65, 25]}
    layers, _ = draw(**options)
    assert layers["cut off from the relay"].xy.tolist() == [[30, 10], [20, 5], [40, 5]]
    assert layers["route to the relay"].paths.tolist() == [[[50, 20], [65, 25]]]
    layers, _ = draw()
    unheard = layers["uncovered"].values | layers["sensed, but never reported"].values
    assert unheard.mean() == plain_delivery(DESIGN, **OPTIONS)["undelivered"]


def test_a_large_field_is_sampled():
    options = {"size": [1500, 900], "high_range": 700, "low_range": 300}
    bare = draw(**options)[0]["uncovered"].values
    assert bare.shape == (400, 400)
    expected = plain_scores(DESIGN, **OPTIONS | options)["uncovered"]
    assert bare.mean() == pytest.approx(expected, abs=0.002)
