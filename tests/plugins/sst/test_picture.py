"""A picture shows what the objectives count."""

import pytest

from plugins.sst.studies import design
from sensorfront.api import LoadedStudy
from sensorfront_sst.picture import SstPicture


@pytest.fixture
def picture():
    return SstPicture(LoadedStudy("example:sst").problem, {})


def test_time_is_summed_by_region_and_under_each_cap(picture):
    _, bars = picture.draw(design("A 0.2 survey, C 0.3 tracking, K 0.5 survey"), None)
    times = dict(zip(bars.labels, zip(*bars.series.values(), strict=True), strict=True))
    assert times["Europe"] == (0.2, 0.3)
    assert times["Europe, survey"] == (0.2, 0)
    assert times["Network, survey"] == (0.7, 0)
    assert bars.caps[-4:] == [1, 2, 1, 2]


def test_the_overview_ranks_telescopes_by_how_often_they_are_on_the_front(picture):
    (bars,) = picture.overview([design("A 0.2 survey, C 0.3 tracking"), design("C 0.2 survey")])
    assert bars.labels[:2] == ["C · Europe", "A · Europe"]
    assert [shares[:3] for shares in bars.series.values()] == [[0.5, 0.5, 0], [0.5, 0, 0]]
