"""A picture shows what the objectives count."""

import pytest

import sensorfront
from plugins.tracking.studies import problem_of, study, track_of
from sensorfront_tracking.picture import TrackingPicture


def test_the_picture_shows_a_step_and_opens_on_what_was_queried():
    tables = study(outages=[{"sensor": "S2", "first": 2, "last": 2}], policy="knee")
    track = track_of(tables)
    picture = TrackingPicture(problem_of(tables), {"track.csv": track})
    assert picture.acted_on(2) == {"sensors": track[1]["sensors"].split()}
    panel, _ = picture.draw({"sensors": ["S1", "S3"]}, 2)
    layers = {layer.name: layer for layer in (*panel.backdrop, *panel.layers)}
    assert layers["chosen sensor"].xy.tolist() == [[0, 0], [55, 70]]
    assert layers["out of service"].xy.tolist() == [[60, 5]]
    assert layers["target"].xy.tolist() == [[track[1]["true_x"], track[1]["true_y"]]]
    assert layers["estimate"].xy.tolist() == [[track[1]["estimate_x"], track[1]["estimate_y"]]]


@pytest.mark.parametrize("step", [1, 3])
def test_a_run_stopped_within_a_step_is_still_drawn(tmp_path, monkeypatch, step):
    monkeypatch.setattr("sensorfront.search.loop._PROGRESS_SECONDS", -1)

    def stop(progress):
        if progress.step == step and progress.evaluations > 1:  # the first design is infeasible
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sensorfront.run(study(), out=tmp_path, on_progress=stop)
    assert f"Step {step} of 4" in (tmp_path / "report.html").read_text("utf-8")
