"""A picture shows what the objectives count."""

import pytest

import sensorfront
from plugins.localization.studies import problem_of, random_study
from sensorfront_localization.picture import LocalizationPicture


def test_the_picture_shows_the_assignments_and_their_areas():
    study = random_study(1, 30, 20, size=100, reach=(40, 41), capacity=(2, 3), budget=30)
    (design,) = sensorfront.run(study).designs
    chart, close_up, sheet, bars = LocalizationPicture(problem_of(study), {}).draw(design, None)
    layers = {layer.role: layer for layer in chart.layers}
    assert len(layers["link"].paths) == 30
    seen = [t["area"] for t in design["targets"] if design["assignments"][t["name"]] and t["area"]]
    assert [shape.area for shape in layers["uncertainty"].shapes] == pytest.approx(seen, rel=0.03)
    assert layers["warning"].labels == [t["name"] for t in design["targets"] if t["penalty"]]
    assert close_up.layers[1].shapes[0].area == pytest.approx(max(seen), rel=1e-3)
    assert "15 worst localized of 20" in sheet.caption
    assert bars.series["targets in focus"][0] == 2
