"""The PCRLB against Stone Soup's `PCRBMetric`, which shares no code with it.

Stone Soup takes each bearing's information at the true position, and we take its mean over the
filter's cloud. So the two agree where the cloud is small beside the distances to the sensors.
"""

from datetime import datetime, timedelta

import numpy as np
import pytest
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.metricgenerator.pcrbmetric import PCRBMetric
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.types.state import GaussianState

from plugins.tracking.studies import rows, study, track_of

RING = [(-60, -40), (150, -30), (160, 140), (-50, 150), (40, -90)]


def stone_soups_bounds(problem, track):
    start, states = datetime(2020, 1, 1), [(0, problem["start"])]
    states += [(row["time"], [row["true_x"], 0, row["true_y"], 0]) for row in track]
    path = GroundTruthPath(
        [GroundTruthState(state, timestamp=start + timedelta(seconds=at)) for at, state in states]
    )
    motion = [ConstantVelocity(problem["process_noise"])] * 2
    noise = np.array([[np.radians(problem["bearing_sigma_deg"]) ** 2]])
    metric = PCRBMetric(
        prior=GaussianState(problem["start"], np.diag(np.square(problem["start_sigma"]))),
        transition_model=CombinedLinearGaussianTransitionModel(motion),
        measurement_model=Cartesian2DToBearing(ndim_state=4, mapping=(0, 2), noise_covar=noise),
        # It takes `[:, i]` for a sensor's position, which must come out as a column.
        sensor_locations=np.array([[[s[axis]] for s in problem["sensors"]] for axis in "xy"]),
    )
    manager = MultiManager([metric])
    manager.add_data({"groundtruth_paths": {path}})
    return metric.compute_metric(manager)[0].value["position_RMSE"][1:]


@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize(("seed", "sensors", "dt"), [(0, 5, 1.0), (1, 3, 0.5), (2, 2, 1.0)])
def test_both_bounds_agree_with_stone_soup_where_no_sensor_is_close(seed, sensors, dt, scale):
    """The cloud is up to 4% of the distances, times `scale`. The difference shrinks with it."""
    policy = {"name": "schedule", "sensors": [[row["name"] for row in rows(RING[:sensors])]]}
    noise = {
        "bearing_sigma_deg": 2 * scale,
        "process_noise": 0.5 * scale**2,
        "start_sigma": [sigma * scale for sigma in (1.5, 0.5, 1.5, 0.5)],
    }
    tables = study(RING[:sensors], steps=15, dt=dt, policy=policy, bound="cautious", **noise)
    track = track_of(tables, seed)
    theirs = stone_soups_bounds(tables["problem"], track)
    for name in ("pcrlb", "cautious_bound"):
        assert np.sqrt([row[name] for row in track]) == pytest.approx(theirs, rel=0.04 * scale)
