"""A picture shows what the objectives count."""

import numpy as np
import pytest
import shapely

from plugins.layout.studies import FACILITY, batch, design, problem, write_grid
from sensorfront_layout import objectives
from sensorfront_layout.picture import LayoutPicture


def layers(model, points):
    panel, *_ = LayoutPicture(model, {}).draw(design(points), None)
    return {layer.name: layer for layer in (*panel.backdrop, *panel.layers)}


def test_the_gaps_are_the_uncovered_area_and_the_links_lead_to_the_relay():
    model, points = problem(installed=[[3, 3]]), [(0, 2), (-4, -4)]
    drawn = layers(model, points)
    coverage = objectives.coverage.function(batch(model, points))[0]
    assert drawn["uncovered"].shapes[0].area == pytest.approx(100 * (1 - coverage), rel=0.005)
    assert drawn["radio link"].paths.tolist() == [[[0, 2], [3, 3]], [[3, 3], [5, 5]]]
    assert drawn["reaches no relay"].xy.tolist() == [[-4, -4]]


def test_unwatched_rays_and_roads_are_marked():
    drawn = layers(problem(missions=[FACILITY], comm_range=9), [(0, 4)])
    wedges = shapely.union_all(drawn["unwatched ways out"].shapes)
    assert wedges.covers(shapely.MultiPoint([(0, -3), (4, 0.01), (-4, 4)]))
    assert wedges.disjoint(shapely.MultiPoint([(0, 2), (2, 4), (0, 0)]))
    (road,) = drawn["unwatched road"].paths
    assert road.equals(shapely.LineString(FACILITY["roads"][1]))


def test_a_shadow_is_drawn_behind_its_ridge(tmp_path):
    heights = np.zeros((20, 20))
    heights[12] = 50
    grid = write_grid(tmp_path / "ridge.asc", heights, 1)
    model = problem(tmp_path, field=None, terrain=grid, relays=[[10, 9]], sensing_range=6)
    shadow = layers(model, [(10, 10)])["out of range or out of sight"]
    _, south, _, north = shadow.extent
    rows = np.flatnonzero(~shadow.values.all(axis=1))
    seen = north - (rows + 0.5) * (north - south) / len(shadow.values)
    assert (seen.min(), seen.max()) == pytest.approx((4, 12.5), abs=0.4)
